# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the suites for a machine of two nodes.

# shellcheck source=selftests/lib/gang.sh
. "${BASH_SOURCE[0]%/*}/gang.sh"

NODES=/sys/devices/system/node

need_two_nodes() {
	need_remote_server
	[[ -d $NODES/node1 && ! -d $NODES/node2 ]] || skip "needs two NUMA nodes"
	sync && echo 3 >/proc/sys/vm/drop_caches
}

# free_mib NODE
free_mib() {
	awk '$3 == "MemFree:" { print int($4 / 1024) }' "$NODES/node$1/meminfo"
}

# fill_node_1 MIB [JOB]: that job, or "b", locks all but so much of it.
fill_node_1() {
	local job=${2:-b}

	memjob_start "$job" "$(($(free_mib 1) - $1))M" node1
	# The exit of a process reads its list of futexes, and in a stall would wait for that page.
	echo 0 >"$CGROUP/$job/memory.swap.max"
	tell "$job" lock 0 100
}
