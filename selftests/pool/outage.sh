#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 256M
#
# With no copy in reach: waiting, giving up, and having no memory meanwhile.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"
# shellcheck source=tools/bench/lib/memjobs.sh
. "$ROOT/tools/bench/lib/memjobs.sh"

# The block layer, nbd and NVMe give a request 30 s.
OUTAGE_S=${RSWAP_OUTAGE_S:-35}

test_longer_than_any_timeout() {
	local end

	under_load 1
	cut_off 0 in out
	end=$((SECONDS + OUTAGE_S))
	wait_until 20 figure_is state stalled
	sleep $((end - SECONDS))
	figure_is state stalled
	reconnect
	job_goes_on
	job_ends_well
}

# logged_at REGEX: in hundredths of a second, by the kernel's own stamp on the first such line.
logged_at() {
	kernel_log | sed -En "/$1/{s/^\[ *([0-9]+)\.([0-9]{2}).*/\1\2/p;q}" | grep .
}

# The server counts as down after 5 s, and each dial takes as long. Neither ends the wait.
test_timeout_comes_at_its_time() {
	local start stalled failed status=0

	TROUBLE='|Call Trace'
	under_load 1 --timeout 7s
	echo max >"$CGROUP/memory.max"
	kill -STOP "$job"
	signal_server STOP 0

	echo 'the job goes on' >/dev/kmsg
	start=$(logged_at 'goes on')
	kill -CONT "$job"
	wait_until 20 at_least io_errors 1
	wait_until 20 logged_at 'Read-error|Write-error'
	stalled=$(logged_at stalled) failed=$(logged_at 'Read-error|Write-error')
	assert_ge $((failed - start)) 650 "hundredths of a second before the error"
	assert_le $((failed - stalled)) 450 "hundredths of a second of the first dial"
	wait "$job" || status=$?
	assert_eq "$status" $((128 + $(kill -l BUS))) "status of the job"
	signal_server CONT 0
}

# Server 0 has answered, and dies while server 1 is being waited for.
test_write_outlives_its_only_answer() {
	attach_pool 2 8M --copies 2
	noise data 1
	signal_server STOP 1
	put data 0 &
	wait_until 20 figure_is written_pages 1
	remote_stop s0
	wait_until 20 figure_is state stalled
	serve 0
	wait $!
	wait_until 20 figure_is restarts 1
	holds data 0
}

# squeeze JOB
squeeze() {
	echo 8M 2>/dev/null >"$CGROUP/$1/memory.reclaim" || true
	(($(awk '$1 == "anon" || $1 == "shmem" || $1 == "swapcached" { all += $2 } END { print all }' \
		"$CGROUP/$1/memory.stat") < 256 << 10))
}

# The pages of "b" lie between the lost ones of "a", and readahead for shared memory goes by slots.
test_a_lost_page_spares_its_neighbours() {
	TROUBLE='|Call Trace'
	attach_pool 1 4M --swapon
	memjob_start a 3200K
	tell a write 0 100
	wait_until 20 squeeze a
	tell a comb 0 100
	wait_until 20 squeeze a
	remote_stop s0
	serve 0
	wait_until 20 at_least lost_pages 300

	memjob_start b 1600K shared
	tell b write 0 100
	wait_until 20 squeeze b
	tell b read 0 100
	assert_ge "$(figure io_errors)" 1 "reads that met a lost page"
	memjobs_end
}

# Server 1 has all but page 64, and server 0 is silent. Reads in bulk are gathered into one.
test_a_page_out_of_reach_spares_its_neighbours() {
	repair_after 600000
	attach_pool 2 8M --copies 2 --timeout 3s
	noise data 128
	noise page 1
	put data 0
	cut_off 1 in out
	wait_until 20 server_is 1 down
	put page 64
	signal_server STOP 0
	reconnect
	wait_until 20 server_is 0 down
	wait_until 20 server_is 1 up

	fio --name read --filename "$DEV" --direct 1 --ioengine libaio --size 512k --iodepth 128 \
		--iodepth_batch_submit 128 --continue_on_error all --output-format json \
		--output "$TMP/fio.json" || true
	assert_eq "$(grep -oP '"total_err" : \K\d+' "$TMP/fio.json")" 1 "reads that have failed"
	signal_server CONT 0
}

blocked_tasks() {
	ps -e -o stat=,comm= | awk '/^D/ && $2 !~ /^kworker.*(events|mm_percpu)/'
}

nothing_blocked() {
	[[ ! $(blocked_tasks) ]]
}

test_all_gone_for_good() {
	local swapoff

	TROUBLE='|Call Trace'
	under_load 2 --copies 2
	remote_stop s0 s1
	wait_until 20 figure_is state stalled
	# swapoff charges each page that it reads to the job, which has nowhere to put another.
	echo max >"$CGROUP/memory.max"
	get 0 1 >/dev/null &
	swapoff "$DEV" &
	swapoff=$!
	wait_until 20 grep -q '^State:.D' "/proc/$swapoff/status"

	rswap detach "$NAME" --force
	wait "$job" && fail "the job has ended well"
	wait "$swapoff" || swapoff "$DEV"
	wait
	wait_until 20 nothing_blocked
	wait_until 20 rmmod rswap
}

# Neighbouring regions lie on different servers. The one that answers is far, so its writes fill
# the window.
test_stall_refuses_no_write_that_has_a_home() {
	TROUBLE='|Call Trace|Read-error on swap'
	attach_pool 2 64M --swapon
	memjob_start a 16M
	tell a write 0 100
	cut_off 1 in out
	wait_until 20 figure_is state stalled
	shape_one 0 delay 50ms
	tell a pageout 0 100
	assert_le "$(figure refused_pages)" 2500 "pages refused, of 4,096"
	assert_ge "$(figure refused_pages)" 1500 "pages refused, of 4,096"
	unshape
	reconnect
	tell a read 0 100
}

# No cgroup limit: the whole machine has no free memory.
fill_the_machine() {
	need_remote_server
	JOB_SIZE=$(($(ram_mib) - 10))M JOB_LIMIT=max
	attach_pool 2 512M --copies 2 --swapon "$@"
	job_start
}

test_no_free_memory() {
	local before

	# In a stall, reclaim has its writes refused. The job's end shows that no other has failed.
	TROUBLE='|Call Trace|Read-error on swap'
	fill_the_machine --encrypt

	# With both frozen, nothing is freed until a dial has succeeded. This script may be
	# swapped out itself, so the host ends the outage, once the console tells of it.
	kill -USR1 "$job"
	# shellcheck disable=SC2016
	remote bash -c 'stalls() { grep -ac "rswap0: stalled" "$RSWAP_CONSOLE"; }
		before=$(stalls)
		kill -STOP "$@"
		until (($(stalls) > before || SECONDS > 60)); do sleep 0.2; done
		kill -CONT "$@"' - "${daemons[@]}"
	wait_until 60 figure_is state ok
	logged_changes | grep ^stalled
	remote_stop s1
	serve 1

	before=$(figure written_pages)
	shape delay 5ms 2ms loss 2% rate 100mbit limit 10000
	wait_until 120 at_least written_pages $((before + 4096))
	unshape
	wait_until 120 figure_is state ok
	job_ends_well
}

ktap_run test_longer_than_any_timeout test_timeout_comes_at_its_time \
	test_write_outlives_its_only_answer test_a_lost_page_spares_its_neighbours \
	test_a_page_out_of_reach_spares_its_neighbours \
	test_all_gone_for_good test_stall_refuses_no_write_that_has_a_home test_no_free_memory
