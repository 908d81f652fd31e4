#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 224M
#
# What a user is told: the summary of "gang run", and the jobs in "top" and the metrics.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"
# shellcheck source=selftests/lib/abi.sh
. "$ROOT/selftests/lib/abi.sh"

SCOPE=node1_slurmstepd.scope

has_switched() {
	(($(grep -cs 'switch from' "$TMP/log" || true) >= 4))
}

# run_pair OPTION...: two jobs that do not fit together take some turns, and a third fails.
run_pair() {
	local job=(sweep --passes 100000 --until "$TMP/stop" 24M) status=0

	need_gang
	swap_on 256M
	ln -s "$(type -P sweep)" "$TMP/my \"solver\""
	limited 32M rswap gang run --quantum 300ms "$@" -- "$TMP/my \"solver\"" "${job[@]:1}" ::: \
		"${job[@]}" ::: sh -c 'exit 7' >"$TMP/out" 2>"$TMP/log" &
	wait_until 120 has_switched
	touch "$TMP/stop"
	wait $! || status=$?
	cat "$TMP/log" "$TMP/out"
	assert_eq "$status" 7 status
}

# The summary follows what the jobs have printed.
check_summary() {
	sed -n '/^{/,$p' "$TMP/out" >"$TMP/json"
	jq -e '[.jobs[] | [.name, .status]] == [["my \"solver\"", 0], ["sweep", 0], ["sh", 7]]' "$TMP/json"
	jq -e '.switches >= 4 and ([.jobs[].turns] | add) == .switches + 1' "$TMP/json"
	jq -e '.time_us - ([.jobs[] | .running_us + .switch_us] | add) | fabs < 100' "$TMP/json"
	jq -e '.jobs[0] | .pages_in > 500 and .pages_out > 500' "$TMP/json"
}

test_summary_as_json() {
	run_pair --json
	check_summary
	jq -e '.jobs[0].switch_us > 0 and .advised_quantum_ms > .quantum_ms' "$TMP/json"
	grep 'of the quantum; make it longer' "$TMP/log"
	assert_fields run "$(<"$TMP/json")"
}

test_summary_without_paging() {
	run_pair --json --paging none
	check_summary
	jq -e '.jobs[0].fault_us > 0' "$TMP/json"
}

test_summary_as_a_table() {
	rswap gang run --quantum 1h -- true ::: false 2>"$TMP/log" || true
	cat "$TMP/log"
	grep -E '^  1  true +[0-9.]+ [a-zµ]+ .* 0$' "$TMP/log"
	grep -E '^  2  false .* 1$' "$TMP/log"
	! grep quantum "$TMP/log" || fail "it finds an hour too short"
}

# is_called JOB COMMAND
is_called() {
	grep -qs "^$2" "/proc/$(head -n 1 "$CGROUP/$1/cgroup.procs")/cmdline"
}

# slurm_step JOB NUMBER: a daemon and a user's process, as Slurm 26.05 names and places them.
slurm_step() {
	mkdir -p "$CGROUP/$1"/step_0/{slurm,user/task_1}
	# shellcheck disable=SC2016
	inside "$1/step_0/slurm" bash -c 'exec -a "slurmstepd: [$0.0]" sleep 600' "$2" &
	inside "$1/step_0/user/task_1" setpriv --reuid daemon sleep 600 &
	wait_until 20 is_called "$1/step_0/slurm" slurmstepd
	wait_until 20 is_called "$1/step_0/user/task_1" sleep
}

look() {
	rswap top --json --interval 300ms | tee "$TMP/json"
}

# job_is NAME FILTER
job_is() {
	jq -e --arg name "$1" ".jobs[] | select(.name == \$name) | $2" "$TMP/json"
}

test_slurm_jobs_go_by_number_and_user() {
	local sluid=$SCOPE/sEKNKTV3WPV500

	need_gang
	swap_on 256M
	memjob_start "$SCOPE/job_77/step_0/user" 1M
	memjob_start "$sluid/step_0/user/task_0" 16M
	mkdir "$CGROUP/$SCOPE/system"
	echo +memory >"$CGROUP/$SCOPE/cgroup.subtree_control"
	slurm_step "$sluid" 3385
	tell "$sluid/step_0/user/task_0" write 0 100
	freeze "$sluid/step_0/user"
	call page-out 0 "$CGROUP/$sluid" - $(($(ram_mib) << 20))

	look
	job_is 3385 '.slurm_job == 3385 and .user == "daemon" and .frozen and .swap_bytes > 16e6'
	job_is 77 '.user == "root" and .swap_bytes == 0 and (.frozen | not) and .last_switch == null'
	jq -e '[.jobs[] | select(.cgroup | contains("slurmstepd"))] | length == 2' "$TMP/json"
	rswap top --count 1 --interval 100ms | grep -E '^3385 +daemon +frozen '
	rswap metrics | grep -E '^rswap_job_swap_bytes\{name="3385",user="daemon",.* [0-9]{8}$'

	echo "The daemon's title is in swap, and the server does not answer"
	call page-out 0 "$CGROUP/$sluid" - $(($(ram_mib) << 20))
	remote kill -STOP "${daemons[server]}"
	in_time 20 rswap metrics
	remote kill -CONT "${daemons[server]}"
}

suffers() {
	look
	job_is 'a"b' '.major_faults_per_second > 0 and .stall_permille > 0'
}

test_a_job_that_suffers() {
	swap_on 256M
	memjob_start 'a"b' 4K
	echo 12M >"$CGROUP/a\"b/memory.max"
	inside 'a"b' sweep --passes 100000 --until "$TMP/stop" 24M &
	wait_until 60 suffers
	rswap metrics | grep -E '^rswap_job_memory_stall_seconds_total\{name="a\\"b",.* [0-9.]*[1-9]'
	touch "$TMP/stop"
	wait $!
}

test_a_switch_is_counted_once() {
	need_gang
	swap_on 256M
	memjob_start a 16M
	memjob_start b 1M
	tell a write 0 100
	evict a
	call select-out 0 b a
	call page-out 0 b a
	call page-in 0 - a
	call switch 7 b a
	look
	jq -e '.switches == 1' "$TMP/json"
	job_is a '.switches == 1 and (.last_switch | .in_bytes > 16e6 and .time_us > 0 and now - .time < 600)'
	assert_fields top "$(jq '.jobs |= map(select(.name == "a") | .slurm_job = 1)' "$TMP/json")"
	rswap metrics | grep -E '^rswap_job_switches_total\{name="a",.* 1$'

	switch a b
	switch b a
	look
	jq -e '.switches == 3' "$TMP/json"
}

test_switch_to_an_empty_cgroup() {
	need_gang
	memjob_start a 1M
	mkdir "$CGROUP/b"
	assert_eq "$(switch a b 2>&1 >/dev/null)" "" warnings
}

ktap_run test_summary_as_json test_summary_without_paging test_summary_as_a_table \
	test_slurm_jobs_go_by_number_and_user test_a_job_that_suffers test_a_switch_is_counted_once \
	test_switch_to_an_empty_cgroup
