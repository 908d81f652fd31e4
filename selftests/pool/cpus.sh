#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: no
# memory: 384M
# cpus: 8
# append: preempt=full
#
# Many CPUs, and tasks that may be preempted anywhere.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"
# shellcheck source=selftests/lib/trace.sh
. "${0%/*}/../lib/trace.sh"

mend() {
	stop_trace
}

test_groups_of_cpus_have_their_own_lanes() {
	local cpu

	[[ $RSWAP_HOST && $(nproc) == 8 ]] || skip "needs a guest of 8 CPUs"
	echo 0 >/sys/module/rswap/parameters/prefetch
	attach_pool 1 8M
	noise data 1
	put data 0
	start_trace send
	for ((cpu = 0; cpu < 8; cpu++)); do
		taskset -c "$cpu" dd if="$DEV" of=/dev/null bs=4K count=1 iflag=direct status=none
	done
	assert_eq "$(figure connections)" 8 connections
	assert_eq "$(events | sed -n 's/^send .* read .* channel=//p' | xargs)" "0 0 0 0 5 5 5 5" lanes
}

# A job on each CPU, under one limit. None ends before 100 MiB have come back.
ranks() {
	local cpu pids=() pid orders=(address shuffled) enough

	enough=$(($(figure read_pages) + 100 * 256))
	rm -f "$TMP/enough"
	for ((cpu = 0; cpu < 8; cpu++)); do
		limited 24M taskset -c $((cpu % $(nproc))) sweep --passes 10000 --until "$TMP/enough" \
			--order "${orders[cpu % 2]}" 8M &
		pids+=($!)
	done
	wait_until 120 at_least read_pages "$enough"
	touch "$TMP/enough"
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
}

test_ranks_swap_at_once() {
	attach_pool 2 128M --copies 2
	mkswap --quiet "$DEV"
	swapon --priority 32767 "$DEV"
	ranks
	assert_eq "$(figure io_errors) $(figure checksum_errors)" "0 0" "I/O and checksum errors"
}

# With swap, the share would depend on the order in which the kernel happens to reclaim.
test_each_of_many_readers_is_foreseen() {
	local reader pids=() pid readers=12 pages=1024

	attach_pool 1 128M
	noise data $((readers * pages))
	put data 0
	for ((reader = 0; reader < readers; reader++)); do
		dd if="$DEV" of=/dev/null bs=4K skip=$((reader * pages)) count="$pages" iflag=direct \
			status=none &
		pids+=($!)
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
	note "$(figure prefetch_hits) of $((readers * pages)) pages foreseen"
	assert_ge $(($(figure prefetch_hits) * 100 / (readers * pages))) 75 "percent foreseen"
}

test_ranks_swap_encrypted_with_resets() {
	attach_pool 1 128M --encrypt
	mkswap --quiet "$DEV"
	swapon --priority 32767 "$DEV"
	with_resets ranks
}

# Where tasks were preempted, by the module's or TCP's innermost function that says anything.
preemptions() {
	awk '/sched_switch/ { seen = 0 }
		!seen && $1 == "=>" && $2 ~ /^(rswap_|tcp_sendmsg|_*release_sock)/ { print $2; seen = 1 }' \
		"$TRACING/trace" | sed 's/[.+].*//'
}

# One that had run out of its quota there would keep that from all others until the next period.
test_no_task_is_preempted_with_what_others_need() {
	local rival

	attach_pool 1 64M --encrypt
	truncate -s $((512 * 4)) "$TMP/versions"
	start_trace
	echo 4096 >"$TRACING/buffer_size_kb"
	echo 1 >"$TRACING/options/stacktrace"
	echo 'prev_comm == "walk" && prev_state & 256' >"$TRACING/events/sched/sched_switch/filter"
	echo 1 >"$TRACING/events/sched/sched_switch/enable"

	taskset -c 0 chrt --fifo 1 timeout 10m bash -c 'while :; do read -rt 0.0007; done' <> <(:) &
	rival=$!
	taskset -c 0 walk "$DEV" "$TMP/versions" write seed 1
	taskset -c 0 walk "$DEV" "$TMP/versions" read seed 2
	taskset -c 0 walk "$DEV" "$TMP/versions" read seed 2
	kill "$rival"
	echo 0 >"$TRACING/tracing_on"

	preemptions | sort | uniq -c | tee "$TMP/places"
	(($(preemptions | wc -l) >= 50)) || skip "this kernel does not preempt its own code"
	! grep -E ' tcp_|_sock|send_(locked|rest|frame)|crypt_run|_fetch_|_fill' "$TMP/places" ||
		fail "a task was preempted there"
}

ktap_run test_groups_of_cpus_have_their_own_lanes test_ranks_swap_at_once \
	test_each_of_many_readers_is_foreseen test_ranks_swap_encrypted_with_resets \
	test_no_task_is_preempted_with_what_others_need
