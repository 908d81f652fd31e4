#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 256M
# timeout: 15min
#
# Servers and paths that are slow, and not dead. "make bench" has what they cost.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

# Two copies of 8 MiB.
attach_filled() {
	attach_pool 2 8M --copies 2
	noise data 2048
	put data 0
}

# Page by page.
read_all() {
	dd if="$DEV" bs=4K iflag=direct status=none | cmp - "$TMP/data"
}

# has_share ID LEAST MOST: in percent of one reading of the device.
has_share() {
	local own all

	own=$(figure_of "$1" read_pages) all=$(figure read_pages)
	read_all
	own=$(($(figure_of "$1" read_pages) - own)) all=$(($(figure read_pages) - all))
	echo "server $1: $own pages of $all"
	((own * 100 >= $2 * all && own * 100 <= $3 * all))
}

# reads_until COMMAND...
reads_until() {
	read_all
	"$@"
}

test_reads_are_spread() {
	attach_filled
	wait_until 30 has_share 1 25 75
}

test_delayed_server_is_left_and_named() {
	attach_filled
	shape_one 0 delay 100ms
	wait_until 60 reads_until figure_is reason "$SERVER is slow"
	has_share 0 0 5
	rswap show "$NAME" --json | jq -e '.state == "ok" and [.servers[].slow] == [1, 0]'
	rswap metrics | grep -x "rswap_link_slow{.*$SERVER.*} 1"
	rswap doctor >"$TMP/doctor" || true
	grep "$SERVER is slow: a read takes" "$TMP/doctor"

	unshape
	wait_until 60 reads_until figure_is reason ""
	wait_until 30 has_share 0 25 75
}

test_lossy_server_is_left_and_named() {
	attach_filled
	shape_one 1 loss 10%
	wait_until 120 reads_until reason_has "$(address_of 1) is slow"
	has_share 1 0 20
}

one_read_is_late() {
	get 0 1 >/dev/null
	at_least late_reads 1
}

# The read does not wait until its connection is given up.
test_frozen_server_holds_up_no_read() {
	local connections

	attach_filled
	connections=$(figure connections)
	signal_server STOP 0
	wait_until 10 one_read_is_late
	figure_is connections_up "$connections"
	read_all
}

test_slow_copy_is_left_to_repair() {
	under_load 2 --copies 2
	shape_one 0 rate 2mbit
	wait_until 20 reason_has "$SERVER is slow; copies are being rebuilt"

	# At 2 Mbit/s, a pass would take half a minute.
	job_goes_on
	job_goes_on
	wait_until 60 at_least repaired_pages 1
	assert_eq "$(logged_changes | sed -n '/^degraded/,$p' | wc -l)" 1 "changes since it fell behind"

	unshape
	wait_until 120 figure_is reason ""
	remote_stop s1
	job_ends_well
	assert_eq "$(figure checksum_errors)" 0 "pages that came wrong or stale"
}

# written_more PAGES: waits for so many more. The job must be alive.
written_more() {
	wait_until 60 job_has_written $(($(figure written_pages) + $1))
}

job_has_written() {
	job_report && at_least written_pages "$1"
}

# Reads stay quick, so the job rewrites faster than the second copy takes it.
test_slow_copy_kills_no_job() {
	local rate

	JOB_SIZE=32M JOB_LIMIT=8M
	under_load 2 --copies 2
	for rate in 20 8 2; do
		shape_one 1 rate "${rate}mbit"
		written_more 10000
		unshape
		wait_until 120 figure_is reason ""
	done
	job_ends_well
}

test_pool_that_is_slow_as_a_whole_has_no_slow_server() {
	local path

	under_load 3 --copies 2
	for path in "delay 60ms 10ms:500" "rate 10mbit:1500"; do
		# shellcheck disable=SC2086
		shape limit 10000 ${path%:*}
		written_more "${path#*:}"
		unshape
	done
	job_ends_well
	assert_eq "$(logged_changes)" "" "changes of state"
}

# The job's processor is taken from it for 80 ms at a time, and the workers' too.
test_busy_client_has_no_slow_server() {
	local cpu hogs=()

	under_load 2 --copies 2
	for ((cpu = 0; cpu < $(nproc); cpu++)); do
		chrt --fifo 50 stress-ng --quiet --taskset "$cpu" --cpu 1 --cpu-load 70 \
			--cpu-load-slice 80 --timeout 12 &
		hogs+=($!)
	done
	wait "${hogs[@]}"
	job_ends_well
	assert_eq "$(logged_changes)" "" "changes of state"
}

reconnected() {
	at_least reconnects "$1"
}

# The port of a connection that has carried no pages.
idle_port() {
	ss -Htni "dport = :$PORT" | paste - - |
		sed -n 's/^[^:]*:\([0-9]*\) .* bytes_sent:\([0-9]*\) .*/\2 \1/p' | sort -n |
		awk 'NR == 1 { print $2 }'
}

# A deep queue, made so that it cannot drain: what a new connection sends takes 2 s, while
# those that are there move pages.
queue_new_connections() {
	local port

	shape_one 0 delay 2s
	tc qdisc add dev eth0 parent 1:1 netem rate 2mbit limit 10000
	for port; do
		tc filter add dev eth0 parent 1: protocol ip prio 1 u32 \
			match ip sport "$port" 0xffff flowid 1:1
	done
}

# The handshake has three steps, and so takes longer than a server may be silent.
test_redial_in_a_queue_is_no_silence() {
	local writer ports start

	attach_pool 1 8M
	mapfile -t ports < <(ss -Htn "dport = :$PORT" | awk '{ sub(/.*:/, "", $4); print $4 }')
	queue_new_connections "${ports[@]}"
	fio --name queue --filename "$DEV" --rw write --direct 1 --ioengine libaio --bs 16k \
		--iodepth 4 --output /dev/null &
	writer=$!
	wait_until 20 at_least written_pages 64
	now && start=$REPLY
	ss -K -tn "sport = :$(idle_port)" >/dev/null
	wait_until 30 reconnected 1
	now && assert_ge $((REPLY - start)) 600 "hundredths of a second for the redial"
	unshape
	wait "$writer"
	assert_eq "$(logged_changes)" "" "changes of state"
}

# small_packets_only in|out COMMAND...: the command waits, and the state stays true meanwhile.
small_packets_only() {
	local command

	LARGER_THAN=1000 cut_off 0 "$1"
	"${@:2}" &
	command=$!
	wait_until 30 reason_has "check the MTU"
	wait_until 30 reconnected $(($(figure reconnects) + 1))
	figure_is state stalled
	assert_eq "$(logged_changes | tail -n 2 | cut -d: -f1 | xargs)" "stalled stalled" states
	reason_has "$SERVER is reached by small packets only"
	reconnect
	wait "$command"
	wait_until 20 figure_is state ok
}

test_path_that_drops_large_packets() {
	attach_pool 1 8M
	noise data 16
	small_packets_only out put data 0
	small_packets_only in holds data 0
	assert_eq "$(logged_changes | cut -d: -f1 | uniq | xargs)" "stalled ok stalled ok" states
}

tests=(test_reads_are_spread test_delayed_server_is_left_and_named
	test_frozen_server_holds_up_no_read test_slow_copy_is_left_to_repair
	test_pool_that_is_slow_as_a_whole_has_no_slow_server test_path_that_drops_large_packets)
[[ $RSWAP_BRIEF ]] || tests+=(test_lossy_server_is_left_and_named test_slow_copy_kills_no_job
	test_busy_client_has_no_slow_server test_redial_in_a_queue_is_no_silence)
ktap_run "${tests[@]}"
