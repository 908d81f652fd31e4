#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The pager and its servers: room, faults on the way, and what is left behind.

# shellcheck source=selftests/lib/pager.sh
. "${0%/*}/../lib/pager.sh"

# start_waiting COMMAND...: 8 MiB in 2, all paged once, which go on when "resume" is called.
start_waiting() {
	rm -f "$TMP/go" "$TMP/out"
	mkfifo "$TMP/go"
	"$@" --local 2M --stats -- paged waiting 8M <"$TMP/go" >"$TMP/out" 2>"$TMP/err" &
	program=$!
	exec {go}>"$TMP/go"
	wait_until 20 grep -qs ready "$TMP/out"
}

# resume STATUS
resume() {
	local status=0

	exec {go}>&-
	wait "$program" || status=$?
	cat "$TMP/err"
	assert_eq "$status" "$1" "the program's status"
}

start_proxy() {
	mkdir "$TMP/faults"
	fault-proxy 127.0.0.1:7000 "$SERVER" "$TMP/faults" &
	servers[7000]=$!
	wait_until 10 server_is_empty 127.0.0.1:7000
	PROXIED=(rswap run --key-file "$TMP/key" --server 127.0.0.1:7000)
}

test_servers_fill_in_order() {
	start_server 7002 4M
	start_server 7003 64M
	start_waiting rswap run --key-file "$TMP/key" --server 127.0.0.1:7002 \
		--server 127.0.0.1:7003 --server "$SERVER"
	assert_eq "$(server_figure used_bytes 127.0.0.1:7002)" $((4 << 20)) "bytes on the first"
	assert_ge "$(server_figure used_bytes 127.0.0.1:7003)" $((2 << 20)) "bytes on the second"
	server_is_empty "$SERVER" || fail "the third has a session"
	resume 0
}

test_a_program_that_fits_takes_nothing() {
	local before

	before=$(<"$TMP/7001.log")
	"${RUN[@]}" --local 64M -- paged reading 8M
	assert_eq "$(<"$TMP/7001.log")" "$before" "the server's log"
	"${RUN[@]}" --local 2M -- paged reading 8M
	assert_has "$(<"$TMP/7001.log")" reserved
}

# The program has 4 MiB, and its allocator some for itself.
test_full_servers_give_enomem() {
	local mib

	start_server 7002 16M
	mib=$(rswap run --key-file "$TMP/key" --server 127.0.0.1:7002 --local 16M -- paged exhaustion 4M)
	assert_ge "$mib" 16 "MiB allocated"
	assert_le "$mib" 28 "MiB allocated"
}

test_memory_is_freed_however_it_ends() {
	local signal pids

	for signal in KILL SEGV; do
		start_waiting "${RUN[@]}"
		assert_ge "$(server_figure used_bytes)" $((6 << 20)) "bytes on the server"
		kill "-$signal" "$program"
		resume $((128 + $(kill -l "$signal")))
		wait_until 10 server_is_empty
	done

	# As a batch system ends a job: the guard goes too. It has the program's environment.
	start_waiting env "MARK=$TMP" "${RUN[@]}" --timeout 1s
	mapfile -t pids < <(grep -lsz "^MARK=$TMP$" /proc/[0-9]*/environ | cut -d / -f 3)
	assert_eq "${#pids[@]}" 2 processes
	kill -STOP "${pids[@]}"
	kill -KILL "${pids[@]}"
	resume 137
	wait_until 10 server_is_empty
}

test_faults_on_the_way() {
	local fault

	start_proxy
	for fault in request-data reply-header reply-data reply-cut reply-twice; do
		touch "$TMP/faults/$fault"
		"${PROXIED[@]}" --local 2M -- paged threads 4M
		[[ ! -e $TMP/faults/$fault ]] || fail "$fault never struck"
	done
}

test_an_outage() {
	start_proxy
	start_waiting "${PROXIED[@]}"
	stop_server 7000
	exec {go}>&-
	wait_until 10 grep -q 'handle_userfault' "/proc/$program/wchan"
	fault-proxy 127.0.0.1:7000 "$SERVER" "$TMP/faults" &
	servers[7000]=$!
	wait "$program"
	assert_ge "$(stat_of reconnects "$TMP/err")" 1 reconnects
}

test_no_wrong_byte_is_read() {
	local option

	start_proxy
	for option in --no-prefetch --encrypt; do
		start_waiting "${PROXIED[@]}" "$option"
		touch "$TMP/faults/rot"
		resume 1
		assert_has "$(<"$TMP/err")" '127.0.0.1:7000 keeps returning a corrupt page'
		rm "$TMP/faults/rot"
	done
}

test_encryption_hides_the_pages() {
	local option seen=()

	start_proxy
	for option in --no-prefetch --encrypt; do
		: >"$TMP/faults/record"
		seq -f 'a secret of the program, %0100g' 40000 |
			"${PROXIED[@]}" --local 2M "$option" -- sort -S 20M >/dev/null
		seen+=("$(grep -ac 'a secret' "$TMP/faults/record" || true)")
		assert_ge "$(stat -c %s "$TMP/faults/record")" $((2 << 20)) "bytes written"
	done
	assert_ge "${seen[0]}" 1 "secrets seen in the clear"
	assert_eq "${seen[1]}" 0 "secrets seen with --encrypt"
}

test_a_server_lost_for_good() {
	start_waiting "${RUN[@]}" --timeout 1s
	stop_server 7001
	resume 1
	assert_has "$(<"$TMP/err")" "lost $SERVER for longer than the timeout"

	start_server 7001 64M
	start_waiting "${RUN[@]}"
	stop_server 7001
	start_server 7001 64M {go}>&-
	resume 1
	assert_has "$(<"$TMP/err")" "$SERVER has lost this program's pages"
}

ktap_run test_servers_fill_in_order test_a_program_that_fits_takes_nothing \
	test_full_servers_give_enomem test_memory_is_freed_however_it_ends test_faults_on_the_way \
	test_an_outage test_no_wrong_byte_is_read test_encryption_hides_the_pages \
	test_a_server_lost_for_good
