# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the suites that stall swap while the whole guest is short of memory.
# The suite itself is the operator, whose shell has no page in swap.

# shellcheck source=selftests/lib/pool.sh
. "${BASH_SOURCE[0]%/*}/pool.sh"

OPERATOR=/sys/fs/cgroup/rswap-operator

# Pages stay in the cgroup that they were made in, so the suite starts anew.
if [[ $RSWAP_HOST && $(</proc/self/cgroup) != *"${OPERATOR##*/}" ]]; then
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$OPERATOR"
	echo 0 >"$OPERATOR/memory.swap.max"
	echo "$$" >"$OPERATOR/cgroup.procs"
	exec "$0" "$@"
fi

# Writes are refused on purpose. A read must never fail.
expect_refused_writes() {
	TROUBLE='|Call Trace|Read-error on swap'
}

# start_growing MIB: a job with no limit, which checks its memory when it has it all. Sets $grower.
# shellcheck disable=SC2034 # the suites read it
start_growing() {
	mkdir -p "$CGROUP-grower"
	(echo "$BASHPID" >"$CGROUP-grower/cgroup.procs" && exec sweep --read-only "$1M") >/dev/null &
	grower=$!
}

grower_kib() {
	awk '/^(RssAnon|VmSwap)/ { all += $2 } END { print all }' "/proc/$grower/status"
}

# The link goes while a job that is larger than the machine grows.
stall_a_grower() {
	start_growing $(($(ram_mib) + 30))
	wait_until 120 at_least written_pages $(($(figure written_pages) + 2048))
	link_down
	wait_until 20 figure_is state stalled
}

# A job that meets one of its own pages in swap before it has grown is one that merely waits.
hold_a_grower() {
	local try

	for try in 1 2 3 4 5; do
		stall_a_grower
		wait_until 30 grower_sleeps
		grep -q do_swap_page "/proc/$grower/stack" || return 0
		kill "$grower"
		link_up
		wait "$grower" || true
		wait_until 60 figure_is state ok
	done
	fail "no job was held for growing, in $try tries"
}

grower_sleeps() {
	local before

	before=$(grower_kib)
	sleep 1
	(($(grower_kib) == before)) && grep -q 'do_swap_page\|rswap_submit_' "/proc/$grower/stack"
}

# Each of these takes memory, and none is in the cache.
operator_works() {
	echo 1 >/proc/sys/vm/drop_caches
	rswap show "$NAME" --json | jq -e .state
	ip address show
	sweep 4M
}
