#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 384M
# append: numa=fake=2
#
# Each page returns to the node that it left. The CPUs, and so the caller, are node 0's.

# shellcheck source=selftests/lib/numa.sh
. "${0%/*}/../lib/numa.sh"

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

# confine JOB NODES
confine() {
	echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP/$1"
	echo +cpuset >"$CGROUP/cgroup.subtree_control"
	echo "$2" >"$CGROUP/$1/cpuset.mems"
}

# pages_on JOB NODE: of its anonymous memory.
pages_on() {
	awk -v key="N$2" '$1 == "anon" { for (i = 2; i <= NF; i++)
		if (split($i, pair, "=") == 2 && pair[1] == key) print pair[2] / 4096 }' \
		"$CGROUP/$1/memory.numa_stat"
}

# is_in_place JOB MOST: no more than so many of its pages are absent, or on another node.
is_in_place() {
	tell "$1" moved 0 100
	assert_le "$REPLY" "$2" "pages of $1 that are not where they were"
}

# Node 0 has room for all that goes out, and that is of no use to them.
test_jobs_take_turns_on_one_node() {
	local job turn paging=('so,ao,ai' 'so,ao,ai' ai 'ao,ai') jobs=(b a)

	need_two_nodes
	swap_on 512M
	fill_node_1 64 c
	PAGES=$((44 * 256))
	for job in a b; do
		confine "$job" 1
		memjob_start "$job" 44M
	done
	tell a write 0 100
	tell a mark 0 100
	switch a b
	tell b write 0 100
	wait_until 60 is_whole b
	tell b mark 0 100

	for turn in 0 1 2 3; do
		job=${jobs[1 - turn % 2]}
		switch "${jobs[turn % 2]}" "$job" --paging "${paging[turn]}" --json >"$TMP/json"
		is_in_place "$job" $((PAGES / 100))
		assert_eq "$(pages_on "$job" 0)" 0 "pages outside the cpuset"
		jq -e --argjson some $((PAGES / 3)) '.in.pages > $some and .in.cause == 0' "$TMP/json"
		tell "$job" write 0 100
	done
}

# spread_job [WORD...]: "a" has pages on both nodes, and no policy says which.
spread_job() {
	memjob_start a 25600K "$@"
	[[ $* == *interleave* ]] || { tell a near1 && tell a write 10 45 && tell a near0; }
	tell a write 0 100
	tell a anywhere
	tell a mark 0 100
}

test_each_page_returns_to_its_node() {
	local words

	need_two_nodes
	swap_on 256M
	for words in private interleave shared; do
		spread_job "$words"
		evict a
		call page-in 0 - a
		thaw a
		# The kernel reads shared memory with its neighbours in swap, wherever those were.
		is_in_place a "$([[ $words == shared ]] && echo 480 || echo 64)"
		tell a read 0 100
		memjobs_end
	done
}

test_background_writing_moves_no_page() {
	need_two_nodes
	swap_on 256M
	spread_job interleave
	call bg-start 1 a
	assert_ge "${got[bg_pages]}" 6000 "pages written"
	is_in_place a 32
	tell a read 0 100
}

test_full_node() {
	need_two_nodes
	swap_on 256M
	confine a 1
	memjob_start a 64M
	tell a write 0 100
	evict a
	fill_node_1 24
	# So kswapd makes no room either.
	echo max | tee "$CGROUP/memory.min" >"$CGROUP/a/memory.min"

	call page-in 0 - a
	assert_eq "${got[in_cause]} $(pages_on a 0)" "12 0" "cause, and pages outside the cpuset"

	echo "Once the job may use the other node, the rest goes there"
	confine a 0-1
	call page-in 0 - a
	assert_eq "${got[in_cause]}" 0 cause
	assert_ge $(($(pages_on a 0) + $(pages_on a 1))) 16384 "pages in RAM"
	thaw a
	tell a read 0 100
}

test_cpuset_changes_meanwhile() {
	need_two_nodes
	swap_on 256M
	confine a 0
	memjob_start a 16M
	tell a write 0 100
	evict a
	confine a 1
	call page-in 0 - a
	assert_ge "$(pages_on a 1)" 4096 "pages on the new node"
	thaw a
	tell a read 0 100
}

ktap_run test_jobs_take_turns_on_one_node test_each_page_returns_to_its_node \
	test_background_writing_moves_no_page test_page_in_keeps_to_a_bound_node test_full_node \
	test_cpuset_changes_meanwhile
