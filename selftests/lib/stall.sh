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

# Each of these takes memory, and none is in the cache.
operator_works() {
	echo 1 >/proc/sys/vm/drop_caches
	rswap show "$NAME" --json | jq -e .state
	ip address show
	sweep 4M
}
