#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 256M
#
# Events that harm nobody raise no alarm.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

restart_the_only_server() {
	local before

	before=$(figure restarts)
	remote_stop s0
	serve 0
	wait_until 20 figure_is restarts $((before + 1))
	wait_until 20 server_is 0 up
}

all_is_well() {
	figure_is state ok && figure_is reason "" && figure_is lost_pages 0
}

test_restart_with_nothing_swapped_out() {
	attach_pool 1 48M --swapon --encrypt
	get 0 1 >"$TMP/header"
	restart_the_only_server
	wait_until 20 all_is_well
	holds header 0

	swapoff "$DEV"
	swapon "$DEV"
	swapoff "$DEV"
	printf '%s\n' "size = 48M" "server = $SERVER" "key-file = $KEY" "encrypt = yes" >"$TMP/conf"
	rswap up "$NAME" --config "$TMP/conf"
	restart_the_only_server
	job_start
	job_ends_well
}

# The kernel keeps the slots of pages that were in flight when their job ended, until it reclaims.
reclaim_what_the_job_left() {
	wait_until 20 grep -qx ' *0  *0' "/sys/block/$NAME/inflight"
	echo "$JOB_LIMIT" 2>/dev/null >"$CGROUP/memory.reclaim" || true
}

# Before Linux 6.15, each CPU keeps the last slots that it freed, and does not tell the device.
test_restart_after_the_jobs_have_ended() {
	local cpu cpus

	cpus=$(nproc)
	attach_pool 1 48M --swapon
	for ((cpu = 0; cpu < cpus; cpu++)); do
		taskset -pc "$cpu" "$BASHPID" >/dev/null
		job_start
		job_ends_well
		reclaim_what_the_job_left
	done
	restart_the_only_server
	wait_until 20 all_is_well
}

test_discarded_header_is_gone() {
	attach_pool 1 8M
	mkswap --quiet "$DEV"
	restart_the_only_server
	blkdiscard -f "$DEV"
	get 0 1 | cmp - <(head -c 4096 /dev/zero)
}

# Server 0 is a slow source, so pages are freed while they are on their way.
test_job_ends_during_a_drain() {
	local drain

	start_proxy
	under_load 1
	kill -STOP "$job"
	serve 1 2M
	rswap add "$NAME" "$(address_of 1)"
	serve 2
	arm slow
	rswap add "$NAME" "$(address_of 2)" --no-wait
	rswap drain "$NAME" "$PROXY" &
	drain=$!
	wait_until 20 at_least repair_done_pages 300
	kill -KILL "$job"
	wait "$drain"
	assert_eq "$(figure checksum_errors)" 0 "checksum errors"
}

# overtaken COMMAND...: it changes page 0 while the answer to a read of that is held up.
overtaken() {
	local reader

	arm reply-late
	get 0 1 >/dev/null &
	reader=$!
	wait_until 20 struck reply-late
	"$@"
	arm go-on
	wait "$reader"
	assert_eq "$(figure checksum_errors)" 0 "checksum errors"
}

test_read_that_races_a_change() {
	start_proxy
	attach_pool 1 8M
	noise old 1
	noise new 1
	put old 0
	overtaken put new 0
	overtaken blkdiscard -f "$DEV"
}

ktap_run test_restart_with_nothing_swapped_out test_restart_after_the_jobs_have_ended \
	test_discarded_header_is_gone test_job_ends_during_a_drain test_read_that_races_a_change
