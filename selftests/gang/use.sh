#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 224M
#
# Page-in fetches what the job used in its last turn, in the order of use.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

# 25600 KiB is 6400 pages, 64 to the percent. Its first turn is over, and its second has begun.
second_turn() {
	need_gang
	swap_on 256M
	memjob_start a 25600K "$@"
	tell a write 0 100
	next_turn
}

next_turn() {
	evict a
	call page-in 0 - a
	thaw a
}

# has_mapped FROM TO PAGES
has_mapped() {
	tell a resident "$1" "$2"
	assert_eq "$REPLY" "$3" "pages mapped from $1% to $2%"
}

only_what_was_used() {
	second_turn "$1"
	has_mapped 0 100 6400
	tell a read 10 25
	next_turn
	has_mapped 10 25 960
	tell a resident 0 100
	assert_le "$REPLY" 1000 "pages mapped"

	echo "What it takes up again is fetched again"
	tell a write 50 100
	next_turn
	has_mapped 50 100 3200
	has_mapped 30 45 0
	tell a read 0 100
}

test_only_what_was_used() {
	only_what_was_used private
}

test_the_same_of_shared_memory() {
	only_what_was_used shared
}

test_pages_that_never_left_count_too() {
	need_gang
	swap_on 256M
	memjob_start a 25600K
	memjob_start b 1M
	tell a write 0 100
	switch a b
	switch b a
	tell a read 0 20
	next_turn
	has_mapped 0 100 1280
}

# Its reclaim clears the accessed bits by which the record goes.
test_background_writing_hides_no_use() {
	second_turn
	tell a write 0 50
	call bg-start 1 a
	next_turn
	has_mapped 0 100 3200
}

test_nor_does_other_reclaim() {
	local kept

	second_turn
	tell a write 0 100
	echo 4M >"$CGROUP/a/memory.reclaim"
	tell a resident 0 100
	kept=$REPLY
	next_turn
	has_mapped 0 100 "$kept"
}

# fetch_a_third: with room for no more.
fetch_a_third() {
	evict a
	echo 11M >"$CGROUP/a/memory.max"
	call page-in 0 - a
	echo max >"$CGROUP/a/memory.max"
	thaw a
}

# The pauses are the job's own: its uses must be further apart than the samples.
test_in_the_order_of_use() {
	local range

	second_turn
	for range in "60 100" "0 60"; do
		sleep 1
		tell a read "$range"
	done
	sleep 1
	fetch_a_third
	has_mapped 0 50 0
	tell a resident 60 100
	assert_ge "$REPLY" 1200 "pages mapped of those that it used first"
}

# It is stopped in the middle of its third round.
test_a_round_goes_on_where_it_was() {
	local range

	second_turn
	for range in "0 50" "50 100" "0 50" "50 100" "0 50"; do
		sleep 2
		tell a read "$range"
	done
	sleep 0.5
	fetch_a_third
	has_mapped 0 40 0
	tell a resident 50 100
	assert_ge "$REPLY" 1200 "pages mapped of those that are next"
}

huge_mib() {
	echo $(($(job_stat a anon_thp) >> 20))
}

huge_turn() {
	evict a
	wait_until 20 compacted 16
	switch b a
}

start_huge_job() {
	need_gang
	allow_huge_pages
	swap_on 256M
	wait_until 20 compacted 16
	memjob_start a 25600K huge
	memjob_start b 1M
	tell a write 0 100
}

test_huge_pages_come_back_huge() {
	local before

	start_huge_job
	before=$(huge_mib)
	assert_ge "$before" 16 "MiB in huge pages"
	huge_turn
	assert_eq "$(huge_mib)" "$before" "MiB in huge pages after a switch"

	echo "Background writing splits them, but only until the next switch"
	tell a write 0 100
	call bg-start 1 a
	huge_turn
	assert_eq "$(huge_mib)" "$before" "MiB in huge pages after background writing"

	echo "To be made huge is no use"
	tell a read 0 24
	huge_turn
	has_mapped 40 100 0
	assert_ge "$(huge_mib)" 4 "MiB in huge pages of the part that it used"
	tell a read 0 100
}

test_huge_pages_that_a_fork_has_shared_are_not_copied() {
	start_huge_job
	assert_ge "$(huge_mib)" 16 "MiB in huge pages"
	evict a && thaw a
	tell a fork
	switch b a
	has_mapped 0 100 6400
	assert_le "$(job_pages a)" 7400 "pages of the job"
	tell a join
}

ktap_run test_only_what_was_used test_the_same_of_shared_memory test_pages_that_never_left_count_too \
	test_background_writing_hides_no_use test_nor_does_other_reclaim test_in_the_order_of_use \
	test_a_round_goes_on_where_it_was test_huge_pages_come_back_huge \
	test_huge_pages_that_a_fork_has_shared_are_not_copied
