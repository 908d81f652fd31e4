#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 224M
#
# A worker that waits for a swap device holds nothing that others need.
#
#   rswap: the server is stopped, and reads queue up without end
#   nbd:   the server is stopped, and whoever submits sleeps for a place in the queue
#   dm:    on top of nbd; it fails writes, or takes them all and ends none

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

NBD=/dev/nbd0
NBD_PORT=17929
MAPPED=rswap-selftest
WRITE_ERROR=17

start_nbd() {
	[[ ! -e /sys/block/${NBD##*/}/pid ]] || skip "$NBD is in use"
	modprobe nbd nbds_max=1
	# In the foreground, nbdkit 1.32 ends when its parent does.
	remote nbdkit --pidfile "$SHARED/nbd.pid" --ipaddr "$HOST" --port "$NBD_PORT" memory 256M \
		>"$SHARED/server.log"
	wait_until 20 remote test -s "$SHARED/nbd.pid"
	daemons[server]=$(remote cat "$SHARED/nbd.pid")
	nbd-client "$HOST" "$NBD_PORT" "$NBD" -name swap -swap -block-size 4096
	connected=1
	mkswap "$NBD"
}

swap_on_nbd() {
	start_nbd
	swapon --priority 32766 "$NBD"
	other_swap=$NBD
}

# swap_on_dm TARGET...
swap_on_dm() {
	start_nbd
	modprobe dm-flakey
	dm create "$MAPPED" --table "0 $((256 * 2048)) $*"
	mapped=1
	swapon --priority 32766 "/dev/mapper/$MAPPED"
	other_swap=/dev/mapper/$MAPPED
}

stall() {
	if [[ $connected ]]; then
		echo 4 >"/sys/block/${NBD##*/}/queue/nr_requests"
		echo 4 >"/sys/block/${NBD##*/}/queue/max_sectors_kb"
	fi
	remote kill -STOP "${daemons[server]}"
}

end_stall() {
	remote kill -CONT "${daemons[server]}"
}

# Called first in the teardown.
mend() {
	[[ $connected ]] || return 0
	end_stall
	[[ ! $mapped ]] || dm resume "$MAPPED"
	[[ ! -d $CGROUP ]] || echo 1 >"$CGROUP/cgroup.kill"
	[[ ! $other_swap ]] || swapoff "$other_swap"
	if [[ $zram ]]; then
		swapoff /dev/zram0
		wait_until 20 put_into /sys/block/zram0/reset 1
		rmmod zram
	fi
	[[ ! $mapped ]] || wait_until 20 dm remove "$MAPPED"
	nbd-client -d "$NBD"
}

# 16 MiB is 4096 pages.
one_job() {
	memjob_start a 16M
	tell a write 0 100
}

page_all_out() {
	call page-out "$1" a - $(($(ram_mib) << 20))
}

# has_ended out|in|bg
has_ended() {
	call status 0 a
	((!got[$1_running]))
}

waits_for_rswap() {
	worker_is_in rswap_submit_bio || has_ended out
}

# On a slow machine the server is given up meanwhile, and the worker's writes are refused.
test_removal_during_page_out() {
	TROUBLE='|Call Trace|Read-error on swap'
	swap_on 256M
	memjob_start a 64M
	tell a write 0 100
	freeze a
	stall
	page_all_out 8
	wait_until 20 waits_for_rswap
	remove_job a
}

test_removal_during_page_out_to_nbd() {
	swap_on_nbd
	one_job
	freeze a
	stall
	page_all_out 8
	wait_until 20 worker_is_in blk_mq_get_tag
	remove_job a
	worker_is_in memory_reclaim
}

test_controller_goes_during_background_writing() {
	swap_on_nbd
	one_job
	stall
	call bg-start 0 a
	wait_until 20 worker_is_in blk_mq_get_tag
	in_time 20 put_into "$CGROUP/cgroup.subtree_control" -memory
	in_time 20 use_a_cgroup
	worker_is_in memory_reclaim
	end_stall
	tell a read 0 100
}

has_reads_in_flight() {
	grep -qs '^ *[1-9]' "/sys/block/$NAME/inflight" "/sys/block/${NBD##*/}/inflight"
}

has_no_address_space() {
	(($(<"$CGROUP/a/memory.swap.current") < 16 << 20))
}

# stalled_page_in [shared]: to change its cpuset takes the job's mmap_lock, under cgroup_mutex.
stalled_page_in() {
	memjob_start a 32M "$@"
	tell a write 0 100
	evict a && thaw a
	# With this, it has the pages that it needs to exit.
	tell a read 0 1
	freeze a
	echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control
	echo +cpuset >"$CGROUP/cgroup.subtree_control"
	mkdir "$CGROUP/b"
	echo 0 >"$CGROUP/b/cpuset.cpus"
	freeze b

	stall
	call page-in 8 - a
	wait_until 20 has_reads_in_flight
	[[ ! $connected ]] || wait_until 20 worker_is_in blk_mq_get_tag
	in_time 20 put_into "$CGROUP/b/cgroup.procs" "${memjob_pid[a]}"
	in_time 20 put_into "$CGROUP/a/cgroup.procs" "${memjob_pid[a]}"
	! has_ended in || fail "the page-in has not waited"
}

# The memory of a killed job is free at once, but for the pages that are being read.
killed_during_page_in() {
	stalled_page_in
	kill_job a
	wait_until 20 has_no_address_space
	remove_job a
}

test_page_in() {
	swap_on 256M
	killed_during_page_in
}

test_page_in_from_nbd() {
	swap_on_nbd
	killed_during_page_in
	worker_is_in blk_mq_get_tag
}

# The job's first pages fill zram, which is read in the fault itself.
test_page_in_from_zram_and_nbd() {
	need_unloaded zram
	swap_on_nbd
	modprobe zram || skip "needs zram"
	echo 6500K >/sys/block/zram0/disksize
	mkswap /dev/zram0
	swapon --priority 32767 /dev/zram0
	zram=1
	killed_during_page_in
}

test_page_in_of_shared_memory() {
	swap_on 256M
	stalled_page_in shared
	end_stall
	call status 1 a
	assert_eq "${got[in_cause]}" 0 cause
	thaw a
	tell a resident 0 100
	assert_eq "$REPLY" 8192 "pages mapped"
	tell a read 0 100
}

# outlives_timeout [shared]: nobody waits for the pages of a frozen job, so their reads do not fail.
outlives_timeout() {
	swap_on 256M --timeout 2s
	memjob_start a 16M "$@"
	tell a write 0 100
	evict a
	stall
	call page-in 8 - a
	# That takes longer than the timeout.
	wait_until 20 figure_is state stalled
	end_stall
	wait_until 30 figure_is state ok
	call status 1 a
	assert_eq "${got[in_cause]}" 0 cause
	thaw a
	tell a read 0 100
}

test_page_in_outlives_a_timeout() {
	outlives_timeout
}

test_shared_memory_outlives_a_timeout() {
	outlives_timeout shared
}

test_timeout_holds_for_a_fault_behind_page_in() {
	local status=0

	TROUBLE='|Call Trace'
	swap_on 256M --timeout 2s
	one_job
	evict a && thaw a
	tell a read 0 1
	stall
	call page-in 8 - a
	wait_until 20 has_reads_in_flight
	(tell a read 0 100) &>/dev/null &
	wait_until 20 grep -qv '^0' "/sys/block/$NAME/rswap/io_errors"
	end_stall
	wait "${memjob_pid[a]}" || status=$?
	unset 'memjob_pid[a]'
	assert_eq "$(kill -l "$status")" BUS "the job's end"
}

test_stalled_page_in_gives_way() {
	swap_on 256M
	stalled_page_in
	in_time 20 switch a b --paging ai
	is_thawed b
}

# interrupted COMMAND...: it waits in the module until it gets a signal.
interrupted() {
	local status=0

	"$@" >/dev/null 2>"$TMP/error" &
	wait_until 20 waits_in_module $!
	kill $!
	wait $! || status=$?
	assert_eq "$status" 1 "status of $*"
	grep signal "$TMP/error"
}

test_signals_end_every_wait() {
	swap_on_nbd
	one_job
	memjob_start b 1M
	evict a
	stall
	call page-in 8 - a
	wait_until 20 worker_is_in blk_mq_get_tag

	interrupted gang-call page-in 0 - "$CGROUP/a"
	interrupted gang-call status 1 "$CGROUP/a"
	call bg-start 0 a
	interrupted gang-call bg-stop 0 "$CGROUP/a"
	interrupted gang-call select-out 0 "$CGROUP/a" -
	interrupted gang-call page-out 0 "$CGROUP/a" - 4096
	interrupted rswap gang switch --out "$CGROUP/b" --in "$CGROUP/a"
	is_thawed a

	end_stall
	tell a read 0 100
}

# Left to itself, the kernel would go through the job 17 times for each request.
test_writes_that_fail() {
	local before

	TROUBLE='|Call Trace'
	swap_on_dm flakey "$NBD" 0 0 3600 1 error_writes
	one_job
	freeze a
	before=$(vmstat pswpout)
	page_all_out 0
	note "$(($(vmstat pswpout) - before)) writes for 4096 pages"
	assert_eq "${got[out_cause]}" "$WRITE_ERROR" cause
	assert_le $(($(vmstat pswpout) - before)) $((20 * 4096)) writes

	thaw a
	call bg-start 1 a
	assert_eq "${got[bg_cause]}" "$WRITE_ERROR" "cause of background writing"
	tell a read 0 100
}

test_writes_that_do_not_end() {
	swap_on_dm linear "$NBD" 0
	one_job
	freeze a
	dm suspend --nolockfs --noflush "$MAPPED"
	page_all_out 0
	assert_eq "${got[out_cause]}" "$WRITE_ERROR" cause

	dm resume "$MAPPED"
	page_all_out 0
	assert_le "$(job_pages a)" 500 "pages left once the writes end"
	thaw a
	tell a read 0 100
}

tests=(test_removal_during_page_out_to_nbd test_page_in_from_nbd test_signals_end_every_wait
	test_writes_that_fail)
[[ $RSWAP_BRIEF ]] || tests+=(test_removal_during_page_out
	test_controller_goes_during_background_writing test_page_in test_page_in_of_shared_memory
	test_page_in_from_zram_and_nbd test_stalled_page_in_gives_way test_writes_that_do_not_end
	test_page_in_outlives_a_timeout test_shared_memory_outlives_a_timeout
	test_timeout_holds_for_a_fault_behind_page_in)
ktap_run "${tests[@]}"
