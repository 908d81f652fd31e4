#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: no
# memory: 384M
# append: numa=fake=2
#
# A machine of two nodes, one of which has no memory left. The CPUs are node 0's.

# shellcheck source=selftests/lib/stall.sh
. "${0%/*}/../lib/stall.sh"
# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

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

# fill_node_1 MIB: "b" locks all but so much of it.
fill_node_1() {
	memjob_start b "$(($(free_mib 1) - $1))M" node1
	# The exit of a process reads its list of futexes, and in a stall would wait for that page.
	echo 0 >"$CGROUP/b/memory.swap.max"
	tell b lock 0 100
}

# bound_pages NODE: of the range of "a" that is bound to node 1.
bound_pages() {
	awk -v key="N$1" '$2 == "bind:1" { for (i = 3; i <= NF; i++)
		if (split($i, pair, "=") == 2 && pair[1] == key) total += pair[2] }
		END { print total + 0 }' "/proc/${memjob_pid[a]}/numa_maps"
}

test_page_in_keeps_to_a_bound_node() {
	need_two_nodes
	swap_on 256M
	memjob_start a 64M node1
	tell a write 0 100
	evict a
	call page-in 0 - a
	assert_eq "$(bound_pages 0) $(bound_pages 1)" "0 16384" "pages on the nodes"

	evict a
	fill_node_1 24
	# So kswapd makes no room either.
	echo max | tee "$CGROUP/memory.min" >"$CGROUP/a/memory.min"
	call page-in 0 - a
	assert_eq "$(bound_pages 0)" 0 "pages on the wrong node"
	echo 1 >"$CGROUP/b/cgroup.kill"
	thaw a
	tell a read 0 100
}

grower_waits() {
	grep -qs rswap_submit_ "/proc/$grower/stack"
}

# grower_is_let_go KIB: it has grown beyond that, unless it has met one of its pages in swap.
grower_is_let_go() {
	(($(grower_kib) > $1 + 1024)) || grep -q do_swap_page <<<"$(head -n 5 "/proc/$grower/stack")"
}

test_job_goes_on_when_another_node_has_memory() {
	local held

	need_two_nodes
	expect_refused_writes
	attach_pool 1 512M --swapon
	fill_node_1 48
	hold_a_grower
	# It keeps what it draws from the headroom.
	mkfifo "$TMP/gate"
	# shellcheck disable=SC2016
	bash -c 'printf -v text %3000000s ""; echo >"$1"; exec sleep 100' bash "$TMP/gate" &
	read -r <"$TMP/gate"
	sweep 4M

	grower_waits
	held=$(grower_kib)
	echo 1 >"$CGROUP/b/cgroup.kill"
	wait_until 30 grower_is_let_go "$held"
	link_up
	wait_until 30 figure_is state ok
	kill "$grower"
}

ktap_run test_page_in_keeps_to_a_bound_node test_job_goes_on_when_another_node_has_memory
