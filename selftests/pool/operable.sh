#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 256M
# timeout: 15min
#
# A stall costs only those who need the pages.

# shellcheck source=selftests/lib/stall.sh
. "${0%/*}/../lib/stall.sh"

GRACE_S=30

swap_in_pool() {
	need_remote_server
	expect_refused_writes
	attach_pool 2 512M --copies 2 --swapon
}

# A small job with most of its pages out, which the kernel would choose to kill.
start_waiter() {
	job_start
	echo 1000 >"/proc/$job/oom_score_adj"
	kill -STOP "$job"
	echo max >"$CGROUP/memory.max"
}

# The OOM killer's report is expected, so the log is read from here on.
after_the_kill() {
	LOG_MARK+=" after the kill"
	echo "$LOG_MARK" >/dev/kmsg
}

test_operator_ends_the_stall() {
	local mib

	swap_in_pool
	start_waiter
	stall_a_grower
	kill -CONT "$job"
	operator_works
	# The cache may have had room for all that. Go on until reclaim has to write.
	for ((mib = 6; mib <= 40 && !$(figure refused_pages); mib += 2)); do
		sweep "${mib}M"
	done
	kill -0 "$grower"
	assert_ge "$(figure refused_pages)" 1 "pages refused"
	link_up
	wait "$grower"
	job_ends_well
}

# It is born in the stall, in a cgroup that may swap, and reclaim goes over its pages too.
test_ordinary_shell_works() {
	swap_in_pool
	stall_a_grower
	mkdir -p "$CGROUP"
	# shellcheck disable=SC2016
	(echo "$BASHPID" >"$CGROUP/cgroup.procs" && exec bash -ec '
		printf -v text "%1000000s" ""
		echo 4M >"$1/memory.reclaim" || true
		grep -E "^VmSwap:\s+[1-9]" /proc/$$/status
		for round in 1 2 3; do
			text+=$(head -c 400000 /dev/zero | tr "\0" x)
			ip address show >/dev/null
		done
		ip link set eth0 up' bash "$CGROUP")
	wait_until 30 figure_is state ok
	kill "$grower"
}

# The hog may not swap, so it is never held back, and takes all that there is.
test_who_keeps_allocating_dies_after_the_grace() {
	local kills start status=0

	swap_in_pool
	start_waiter
	kills=$(oom_kills)
	link_down
	kill -CONT "$job"
	wait_until 20 figure_is state stalled
	now && start=$REPLY

	sweep "$(ram_mib)M" || status=$?
	now
	after_the_kill
	assert_eq "$status" $((128 + $(kill -l KILL))) "status of the hog"
	assert_ge $((REPLY - start)) $(((GRACE_S - 1) * 100)) "hundredths of a second before the kill"
	assert_eq "$(oom_kills)" $((kills + 1)) kills
	operator_works
	link_up
	job_ends_well
}

test_device_that_is_no_swap_any_more_holds_nothing_back() {
	local start status=0

	swap_in_pool
	job_start
	job_ends_well
	swapoff "$DEV"
	link_down
	wait_until 20 figure_is state stalled
	now && start=$REPLY

	sweep "$(ram_mib)M" || status=$?
	now
	after_the_kill
	assert_eq "$status" $((128 + $(kill -l KILL))) "status of the hog"
	assert_le $((REPLY - start)) $(((GRACE_S - 5) * 100)) "hundredths of a second before the kill"
	link_up
}

# The operator needs more than is left. The job that grew has made it so, and pays.
test_grower_makes_room_for_the_operator() {
	local status=0

	swap_in_pool
	start_waiter
	hold_a_grower
	kill -CONT "$job"
	sweep "$(($(ram_mib) / 3))M"
	after_the_kill
	# Even to end, it needs a page.
	link_up
	wait "$grower" || status=$?
	assert_eq "$status" $((128 + $(kill -l KILL))) "status of the grower"
	job_ends_well
}

# To read another's memory charges the page to that one's cgroup, which is full.
test_looking_at_a_job_does_not_kill_it() {
	local address reader

	swap_in_pool
	job_start
	address=$(awk '/^[0-9a-f]+-/ { split($1, range, "-") }
		/^Swap:/ && $2 > 4096 { print range[2]; exit }' "/proc/$job/smaps")
	link_down
	wait_until 20 figure_is state stalled
	dd if="/proc/$job/mem" of=/dev/null bs=4K count=1 skip=$((0x$address / 4096 - 600)) &
	reader=$!
	wait_until 60 waits_or_has_killed "$reader"
	link_up
	wait "$reader"
	job_ends_well
}

# It stays in one sleep of the driver's, or on a page.
waits_or_has_killed() {
	local before

	before=$(figure refused_pages)
	sleep 1
	! kill -0 "$job" || { grep -q '^State:.D' "/proc/$1/status" && figure_is refused_pages "$before"; }
}

test_timeout_counts_from_the_start_of_the_stall() {
	local start

	attach_pool 1 8M --timeout 8s
	noise data 1
	put data 0
	signal_server STOP 0
	refused 1 'Input/output error' get 0 1

	# Each of these would take the whole timeout, if it had one of its own.
	now && start=$REPLY
	refused 1 'Input/output error' get 0 1
	refused 1 'Input/output error' put data 1
	now
	assert_le $((REPLY - start)) 790 "hundredths of a second for two more errors"
	signal_server CONT 0
	wait_until 20 figure_is state ok
	holds data 0
}

tests=(test_operator_ends_the_stall test_ordinary_shell_works
	test_who_keeps_allocating_dies_after_the_grace test_looking_at_a_job_does_not_kill_it
	test_timeout_counts_from_the_start_of_the_stall)
[[ $RSWAP_BRIEF ]] || tests+=(test_grower_makes_room_for_the_operator
	test_device_that_is_no_swap_any_more_holds_nothing_back)
ktap_run "${tests[@]}"
