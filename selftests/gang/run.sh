#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 224M
#
# The schedulers: "rswap gang run", and the example.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

no_tree() {
	[[ ! $(find /sys/fs/cgroup -name 'rswap-gang.*') ]]
}

# status_of COMMAND...
status_of() {
	local status=0

	"$@" >&2 || status=$?
	echo "$status"
}

# Sets $JOB to one that lasts until the test has seen enough, on a machine of any speed.
lasting() {
	JOB=(sweep --passes 100000 --until "$TMP/stop" "$@")
}

# paged FROM TO: the scheduler has logged that switch, with pages going both ways.
paged() {
	grep -qsE "job $1 to job $2: [1-9][0-9]* MiB out .* [1-9][0-9]* MiB in" "$TMP/log"
}

# Called first in the teardown.
mend() {
	[[ ! -e $TMP/log ]] || cat "$TMP/log"
}

test_jobs_take_turns() {
	prepare_machine 66
	lasting "$SIZE"
	confined a rswap gang run --quantum 500ms --trace "$TMP/trace" -- "${JOB[@]}" ::: \
		"${JOB[@]}" --order shuffled ::: sweep 1M 2>"$TMP/log" &
	wait_until 60 paged 1 2
	wait_until 60 paged 2 1
	touch "$TMP/stop"
	wait $!
	no_tree

	assert_ge "$(tail -n 1 "$TMP/trace" | cut -d, -f2)" $((PAGES * 2)) "KiB paged in"
	rswap gang plot "$TMP/trace" | grep -e '--paging so,ao,ai,bg'
}

test_statuses() {
	local run=(rswap gang run --quantum 1s --paging none --)

	rmmod rswap
	assert_eq "$(status_of "${run[@]}" true ::: sh -c 'exit 7' ::: false)" 7
	assert_eq "$(status_of "${run[@]}" sh -c 'kill -USR1 $$' ::: true)" 138
	assert_eq "$(status_of "${run[@]}" true ::: no-such-program)" 127
	assert_eq "$(echo words | "${run[@]}" cat)" words
	# shellcheck disable=SC2016
	"${run[@]}" sh -c 'mkdir "/sys/fs/cgroup$(cut -d: -f3 /proc/self/cgroup | tail -n 1)/step"'
	refused 1 trace rswap gang run --quantum 1s --trace /nonexistent/trace -- touch "$TMP/ran"
	[[ ! -e $TMP/ran ]]
	no_tree
}

# start_sleepers NAME [WRAPPER...]: two jobs that stay until told to go, one of them frozen.
start_sleepers() {
	# shellcheck disable=SC2016
	local job='trap "exit 3" TERM; touch "$0"; until [ -e "$0.go" ]; do sleep 0.2; done; rm "$0"'

	"${@:2}" rswap gang run --quantum 300ms -- setsid sh -c "$job" "$TMP/$1.1" ::: \
		setsid sh -c "$job" "$TMP/$1.2" &
	wait_until 20 test -e "$TMP/$1.1" -a -e "$TMP/$1.2"
}

test_signals_are_passed_on() {
	start_sleepers a
	kill $!
	wait $! && fail "the jobs have ended well"
	assert_eq $? 3 status
	no_tree
}

test_killed_outright() {
	start_sleepers a
	assert_eq "$(pgrep -fc "^rswap gang run.*$TMP")" 1 "processes that look like the scheduler"
	kill -KILL $!
	wait $! || true
	rmmod rswap
	touch "$TMP"/a.{1,2}.go
	wait_until 20 no_tree
	[[ ! -e $TMP/a.1 && ! -e $TMP/a.2 ]]
}

# Another process shares the scheduler's cgroup, so the jobs' cgroups lie outside it.
test_killed_with_its_cgroup() {
	mkdir "$CGROUP"
	(
		echo "$BASHPID" >"$CGROUP/cgroup.procs"
		start_sleepers a
		touch "$TMP/started"
		wait
	) &
	wait_until 20 test -e "$TMP/started"
	echo 1 >"$CGROUP/cgroup.kill"
	touch "$TMP"/a.{1,2}.go
	wait_until 20 no_tree
	[[ ! -e $TMP/a.1 && ! -e $TMP/a.2 ]]
}

# Alone in its cgroup, the scheduler moves to a leaf beside the jobs.
test_killed_with_its_leaf() {
	start_sleepers a limited max
	echo 1 >"$(echo "$CGROUP"/rswap-gang.*)/scheduler/cgroup.kill"
	touch "$TMP"/a.{1,2}.go
	wait_until 20 no_tree
	[[ ! -e $TMP/a.1 && ! -e $TMP/a.2 ]]
}

# The jobs have sessions of their own, and so outlive it.
test_killed_with_its_group() {
	start_sleepers a setsid
	kill -KILL -- -$!
	touch "$TMP"/a.{1,2}.go
	wait_until 20 no_tree
	[[ ! -e $TMP/a.1 && ! -e $TMP/a.2 ]]
}

test_two_schedulers() {
	local first

	prepare_machine 66
	lasting $((PAGES * 2))K
	confined a rswap gang run --quantum 300ms -- "${JOB[@]}" ::: "${JOB[@]}" 2>"$TMP/first" &
	first=$!
	confined b rswap gang run --quantum 400ms --stream -- "${JOB[@]}" ::: "${JOB[@]}" \
		2>"$TMP/second" &
	wait_until 60 grep -qs 'job 2 to job 1' "$TMP/second"
	wait_until 60 grep -qs ' [1-9][0-9]* MiB in' "$TMP/first"
	touch "$TMP/stop"
	wait "$first"
	wait $!
	no_tree
}

test_inside_a_limited_cgroup() {
	swap_on 256M
	lasting 28M
	limited 40M rswap gang run --quantum 300ms -- "${JOB[@]}" ::: "${JOB[@]}" 2>"$TMP/log" &
	wait_until 60 paged 1 2
	touch "$TMP/stop"
	wait $!
	no_tree
	assert_eq "$(<"$CGROUP/cgroup.subtree_control")" "" "controllers left on"
}

# systemd-run is a stand-in here, which does what the real one does for a scope.
test_asks_systemd_for_a_scope() {
	[[ ! -e /run/systemd/system ]] || skip "the real systemd runs"
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP"
	cat >"$TMP/systemd-run" <<-EOT
		#!/bin/sh
		[ "\$2" != --version ] || exit 0
		echo "\$*" >"$TMP/asked"
		echo \$\$ >"$CGROUP/cgroup.procs"
		while [ "\$1" != -- ]; do shift; done
		shift && exec "\$@"
	EOT
	chmod +x "$TMP/systemd-run"

	# shellcheck disable=SC2016
	PATH=$TMP:$PATH unshare -m sh -c 'mount -t tmpfs none /run && mkdir -p /run/systemd/system &&
		exec "$@"' sh rswap gang run --quantum 1s -- cat /proc/self/cgroup ::: true >"$TMP/where"
	grep -e '--scope .*Delegate=yes --expand-environment=no' "$TMP/asked"
	grep "^0::/${CGROUP##*/}/rswap-gang.*/job1" "$TMP/where"
}

test_example_scheduler() {
	assert_le "$(wc -l <"$ROOT/Documentation/example-scheduler.c")" 99 lines
	prepare_machine 66
	two_jobs ordered
	# For its turn. Background writing would leave out what it does not use, and so make the room.
	tell a read 0 100 &
	"$ROOT/build/helpers/example-scheduler" 1 2 "$CGROUP/b" "$CGROUP/a" | tee "$TMP/log"
	wait $!
	assert_eq "$(grep -cE '^[0-9]{4,} pages out, [0-9]{4,} in' "$TMP/log")" 2 "switches that paged"
	tell b read 0 100
	assert_le "$REPLY" $((PAGES / 200)) "major faults"
}

ktap_run test_jobs_take_turns test_statuses test_signals_are_passed_on test_killed_outright \
	test_killed_with_its_cgroup test_killed_with_its_leaf test_killed_with_its_group \
	test_two_schedulers test_inside_a_limited_cgroup test_asks_systemd_for_a_scope test_example_scheduler
