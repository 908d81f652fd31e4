#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 224M
#
# "rswap gang follow", on cgroups that are frozen as Slurm does it, but have other names.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"
# shellcheck source=selftests/lib/abi.sh
. "$ROOT/selftests/lib/abi.sh"

CGROUP=/sys/fs/cgroup/selftest_slurmstepd.scope
A=sEKNKTV3WPV500/step_0/user B=other/deep

start_follower() {
	rswap gang follow "$@" 2>>"$TMP/log" &
	follower=$!
	wait_until 20 grep -qs . "$TMP/log"
}

mend() {
	[[ ! -e $TMP/log ]] || cat "$TMP/log"
}

# told REGEX: and forgets all so far.
told() {
	wait_until 60 grep -Eq "$1" "$TMP/log"
	cat "$TMP/log"
	: >"$TMP/log"
}

# gang_total FILE
gang_total() {
	echo "$(<"/sys/class/misc/rswap-control/gang/$1")"
}

# comes_back OUT IN: most of the job is in RAM again before it touches a page.
comes_back() {
	told "switch from ${1%%/*} to ${2%%/*}: .* [1-9][0-9]+ MiB in"
	tell "$2" resident 0 100
	assert_ge "$REPLY" $((PAGES * 9 / 10)) "resident pages of $2"
	tell "$2" write 0 100
}

# total_exceeds FILE NUMBER
total_exceeds() {
	(($(gang_total "$1") > $2))
}

test_switches_in_each_order() {
	local switches

	start_follower --quantum 1s
	told 'waiting for slurmd'
	prepare_machine 66
	memjob_start "$A" "$SIZE"
	tell "$A" write 0 100
	told following
	freeze "$A"
	told "${A%%/*} is suspended"
	memjob_start "$B" "$SIZE"
	tell "$B" write 0 100
	wait_until 60 is_whole "$B"

	echo "Frozen, then thawed"
	freeze "$B"
	thaw "$A"
	comes_back "$B" "$A"
	wait_until 30 total_exceeds background_pages 0

	echo "Stopped by a signal, and frozen only later"
	switches=$(gang_total switches)
	kill -STOP "${memjob_pid[$A]}"
	thaw "$B"
	# The freeze has to follow within 10 s, however long the paging takes.
	wait_until 10 total_exceeds switches "$switches"
	freeze "$A"
	comes_back "$A" "$B"

	echo "Thawed while the other still runs"
	kill -CONT "${memjob_pid[$A]}"
	thaw "$A"
	told "${A%%/*} resumes"
	freeze "$B"
	told "switch from ${B%%/*} to|is suspended"
	tell "$A" write 0 100
	freeze "$A"
	thaw "$B"
	comes_back "$A" "$B"
	assert_ge "$(gang_total switches)" 3 switches
	assert_ge "$(gang_total out_pages)" $((PAGES / 2)) "pages out"
	assert_ge "$(gang_total in_pages)" $((PAGES / 2)) "pages in"
}

# yields JOB RUNNING
yields() {
	call status 0 "$CGROUP/$1"
	[[ ${got[out_running]} == "$2" ]]
}

test_no_page_out_outlives_it() {
	swap_on 64M
	memjob_start a 4M
	tell a write 0 100
	freeze a
	start_follower --root "$CGROUP"
	wait_until 20 yields a 1
	kill "$follower"
	wait "$follower"
	wait_until 20 yields a 0

	start_follower --root "$CGROUP"
	wait_until 20 yields a 1

	echo "Nor does one on a job that is stopped at a switch, and never frozen"
	memjob_start b 4M
	tell b write 0 100
	told 'switch from a to b'
	kill -STOP "${memjob_pid[b]}"
	thaw a
	wait_until 20 yields b 1
	wait_until 30 yields b 0
	kill -KILL "$follower"
	refused 1 'not a cgroup v2' rswap gang follow --root /etc
	refused 1 'root' setpriv --reuid 1 rswap gang follow
}

# The follower's patience is what is tested, so the test has to outlast it.
test_suspend_grace_time() {
	swap_on 64M
	memjob_start a 4M
	memjob_start b 4M
	freeze b
	echo 'PreemptParameters=youngest_first,Suspend_Grace_Time=600' >"$TMP/slurm.conf"
	SLURM_CONF=$TMP/slurm.conf start_follower --root "$CGROUP"
	wait_until 20 yields b 1
	kill -STOP "${memjob_pid[a]}"
	thaw b
	wait_until 20 yields a 1
	sleep 12
	yields a 1

	echo 'PreemptParameters=suspend_grace_time=1' >"$TMP/slurm.conf"
	wait_until 30 yields a 0
}

test_json_of_a_switch() {
	memjob_start a 1M
	memjob_start b 1M
	assert_fields switch "$(switch a b --json)"
}

ktap_run test_json_of_a_switch test_switches_in_each_order test_no_page_out_outlives_it \
	test_suspend_grace_time
