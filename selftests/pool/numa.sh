#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: no
# memory: 384M
# append: numa=fake=2
#
# A machine of two nodes, one of which has no memory left. The CPUs are node 0's.

# shellcheck source=selftests/lib/stall.sh
. "${0%/*}/../lib/stall.sh"
# shellcheck source=selftests/lib/numa.sh
. "${0%/*}/../lib/numa.sh"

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

ktap_run test_job_goes_on_when_another_node_has_memory
