#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 256M
#
# Where pages go: by capacity, after an add, and after a drain.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

# reserved NUMBER...: in MiB.
reserved() {
	local i sizes=()

	for i; do
		sizes+=($(($(ask "$i" reserved_bytes) >> 20)))
	done
	echo "${sizes[*]}"
}

reserved_is() {
	[[ $(reserved "${@:2}") == "$1" ]]
}

test_filled_by_free_capacity() {
	serve 0 40M
	serve 1 20M
	serve 2 100M
	NAME=rswap1 attach 20M
	attach_pool 3 35M
	assert_eq "$(reserved 0 1 2)" "25 5 25"
	noise data 8960
	put data 0
	holds data 0
	answers 2 used_bytes $((25 << 20))
}

test_tight_fit() {
	serve 0 100M
	serve 1 7M
	serve 2 13M
	refused 1 'room for a device of 20 MiB with' attach_pool 3 21M --copies 2
	assert_eq "$(reserved 0 1 2)" "0 0 0"
	attach_pool 3 20M --copies 2
	assert_eq "$(reserved 0 1 2)" "20 7 13"
	rswap detach "$NAME"

	# The last region is short, and only so does it fit.
	remote_stop s1
	serve 1 5000K
	rswap attach "$NAME" --size 5000K --key-file "$KEY" --server "$(address_of 1)"
	noise data 1250
	put data 0
	holds data 0
}

test_refusals() {
	start_proxy
	serve 0
	serve 1 16M
	refused 1 'already' rswap attach "$NAME" --size 8M --key-file "$KEY" --copies 2 \
		--server "$SERVER" --server "$PROXY"
	refused 1 "$(address_of 2).*refused" rswap attach "$NAME" --size 8M --key-file "$KEY" \
		--server "$SERVER" --server "$(address_of 2)"
	refused 1 'no device' rswap add "$NAME" "$SERVER"

	attach_pool 1 64M
	noise data 4
	put data 0
	refused 1 'already' rswap add "$NAME" "$SERVER"
	refused 1 'refused' rswap add "$NAME" "$(address_of 2)"
	refused 1 'not a server of' rswap drain "$NAME" "$(address_of 2)"
	refused 1 'too few servers' rswap drain "$NAME" "$PROXY"

	rswap add "$NAME" "$(address_of 1)"
	refused 1 'lack room for 48 MiB' rswap drain "$NAME" "$PROXY"
	figure_is role member
	assert_le "$(reserved 1)" 1 "MiB on the small server"
	holds data 0
}

test_add_and_drain_under_load() {
	under_load 1
	serve 1
	rswap add "$NAME" "$(address_of 1)"
	wait_until 20 reserved_is "24 24" 0 1

	# With one copy, each server in turn is emptied, restarted and added again.
	TERM=xterm script -qec "rswap drain $NAME $SERVER" /dev/null >"$TMP/terminal"
	grep -a 'no longer uses' "$TMP/terminal"
	assert_eq "$(ask 0 sessions) $(reserved 1)" "0 48"
	remote_stop s0
	job_goes_on
	serve 0
	rswap add "$NAME" "$SERVER"
	rswap drain "$NAME" "$(address_of 1)"
	remote_stop s1
	job_ends_well
	assert_ok_throughout
}

# Of 48 MiB. Regions that were being copied may count for both servers in a plan.
has_about_half() {
	local mib=$(($(ask "$1" used_bytes) >> 20))

	((mib >= 22 && mib <= 26))
}

test_progress_and_calling_off() {
	local terminal

	start_proxy
	attach_pool 2 48M
	noise data 12288
	put data 0
	arm slow
	TERM=xterm script -qefc "rswap drain $NAME $PROXY" /dev/null >"$TMP/terminal" &
	terminal=$!
	wait_until 20 grep -qaE 'draining \[#+ +\] [1-9][0-9]?%' "$TMP/terminal"
	rswap show "$NAME" | grep -E 'copying +[0-9]+%, .* left'
	figure_is role draining

	rswap add "$NAME" "$PROXY" --no-wait
	disarm slow
	wait "$terminal" && fail "the drain has not said that it was called off"
	grep -a 'do not stop it' "$TMP/terminal"
	wait_until 60 figure_is reason ""
	wait_until 20 has_about_half 0
	holds data 0
}

test_giving_up_a_dead_server() {
	attach_pool 2 8M
	noise data 512
	put data 0
	repair_after 0
	remote_stop s1
	wait_until 20 figure_is state stalled
	refused 1 'only copy of 1 MiB' rswap drain "$NAME" "$(address_of 1)"

	# Writes find a new home by themselves.
	noise new 1
	put new 256
	holds new 256

	rswap drain "$NAME" "$(address_of 1)" --force
	assert_eq "$(figure state) $(figure lost_pages)" "degraded 255"
	refused 1 'Input/output error' get 257 1
	get 0 256 | cmp -n $((256 * 4096)) - "$TMP/data"
	blkdiscard -f "$DEV"
	figure_is state ok
}

# The proxy's address leads to it again just when the direct one has been silent.
test_server_under_two_addresses() {
	start_proxy
	attach_pool 1 8M
	remote_stop proxy s0
	serve 0
	wait_until 20 figure_is state stalled
	repair_after 0
	rswap add "$NAME" "$SERVER"
	wait_until 20 figure_is state ok
	noise data 2048
	put data 0

	cut_off 0 in out
	wait_until 20 server_is 1 down
	rmdir "$SHARED/faults"
	start_proxy
	wait_until 20 reason_has "also there under another address"
	reconnect
	holds data 0
}

# The read is split at the border of two regions, and its good part ends last.
test_good_part_hides_no_error() {
	start_proxy
	attach_pool 2 8M
	noise data 2
	arm lose-writes
	put data 255
	signal_server STOP 1
	refused 1 'Input/output error' get 255 2 >/dev/null &
	wait_until 20 figure_is io_errors 1
	signal_server CONT 1
	wait $!
}

test_sixty_four_servers() {
	local port options=()

	# shellcheck disable=SC2016
	read -ra pids < <(remote bash -c 'for port in {18001..18065}; do
		"$0" start "$1/many.$port" "$2" --listen "$3:$port" --size 4M --no-auth
	done | xargs' "$ROOT/tools/bench/lib/daemon" "$SHARED" "$ROOT/build/bin/rswapd" "$HOST")
	for port in {18001..18065}; do
		daemons[$port]=${pids[port - 18001]}
		options+=(--server "$HOST:$port")
	done
	: >"$SHARED/many.log"

	refused 2 'the most is 64' rswap attach "$NAME" --size 16M "${options[@]}"
	rswap attach "$NAME" --size 16M --copies 4 --streams 1 "${options[@]:2}"
	refused 1 'has 64 servers' rswap add "$NAME" "$HOST:18001"
	noise data 4096
	put data 0
	remote_stop 18002 18003 18004
	holds data 0
}

test_crashed_client() {
	serve 0 64M --lease 6s
	serve 1 64M
	attach_pool 2 60M --copies 2
	noise data 100
	put data 0

	# As in a crash, no server hears of it.
	nft "table inet rswap_selftest { chain out { type filter hook postrouting priority 0; drop; }; }"
	is_cut=true
	refused 0 'out of reach' rswap detach "$NAME" --force
	reconnect
	wait_until 30 answers 0 reserved_bytes 0
	answers 0 used_bytes 0

	# The same device takes its room back, and no other does.
	NAME=rswap1 refused 1 'room for a device of 4 MiB' attach_pool 2 60M --copies 2
	answers 1 used_bytes $((100 * 4096))
	attach_pool 2 60M --copies 2
	assert_eq "$(ask 1 sessions) $(ask 1 used_bytes)" "1 0"
}

ktap_run test_filled_by_free_capacity test_tight_fit test_refusals test_add_and_drain_under_load \
	test_progress_and_calling_off test_giving_up_a_dead_server test_server_under_two_addresses \
	test_good_part_hides_no_error test_sixty_four_servers test_crashed_client
