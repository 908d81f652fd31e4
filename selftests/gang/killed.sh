#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 224M
#
# "rswap gang switch" does not get to its thaw. run.sh has the same for "rswap gang run".

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

# A switch from "b" to "a" will wait, with both frozen, for pages that do not come.
stalled_jobs() {
	swap_on 256M
	memjob_start a 4M
	memjob_start b 1M
	tell a write 0 100
	evict a
	remote kill -STOP "${daemons[server]}"
}

# survives HOW [SIGNAL]: the switch that is $! is struck while it pages, and is made nonetheless.
survives() {
	wait_until 20 waits_in_module $!
	! one_runs a b || fail "a job runs during the switch"
	strike_switch $! "$@"
	wait_until 20 is_thawed a
	is_frozen b
	wait_until 20 no_guard
	[[ $2 != STOP ]] || kill -CONT $!
	wait $! && fail "the switch has ended well"
	freeze a && thaw b
}

test_killed_while_paging() {
	local blow

	stalled_jobs
	ulimit -c 0
	for blow in process "process SEGV" "process USR1" "process STOP" group cgroup; do
		echo "the blow: $blow"
		start_switch b a
		# shellcheck disable=SC2086 # it has two words
		survives $blow
	done
	remote kill -CONT "${daemons[server]}"
	thaw a
	tell a read 0 100
}

# As in a container, the top of the cgroup tree takes no process.
test_killed_where_the_root_is_closed() {
	stalled_jobs
	mkdir "$CGROUP/caller" "$TMP/top"
	(
		echo "$BASHPID" >"$CGROUP/caller/cgroup.procs"
		# shellcheck disable=SC2016
		exec unshare -m sh -ec 'mount --bind "$0" "$1"; umount -l /sys/fs/cgroup
			exec rswap gang switch --out "$1/b" --in "$1/a"' "$CGROUP" "$TMP/top"
	) &
	wait_until 20 waits_in_module $!
	grep -q . "$CGROUP/rswap-guard.$!/cgroup.procs"
	survives cgroup
}

waits_for_freeze() {
	! is_thawed b && grep -qs do_sys_poll "/proc/$1/stack"
}

# A process that waits for a page does not freeze, and the switch gives it two seconds.
test_signal_before_the_paging() {
	local switcher

	stalled_jobs
	remote kill -CONT "${daemons[server]}"
	tell b write 0 100
	evict b && thaw b
	tell b resident 0 1
	remote kill -STOP "${daemons[server]}"
	echo "read 0 100" >&"${memjob_in[b]}"
	wait_until 20 grep -q do_swap_page "/proc/${memjob_pid[b]}/stack"

	start_switch b a
	switcher=$!
	wait_until 20 waits_for_freeze "$switcher"
	kill "$switcher"
	wait_until 20 is_thawed a
	wait "$switcher" && fail "the switch has ended well"
	no_guard
}

ktap_run test_killed_while_paging test_killed_where_the_root_is_closed test_signal_before_the_paging
