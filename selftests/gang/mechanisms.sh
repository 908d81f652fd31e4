#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12+alone
# memory: 224M
#
# The mechanisms, in page counts, against controls. page-out.sh has "ao", and background.sh "bg".

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

# take_turn NUMBER PAGING: raises $lost to the share, in thousandths, that the incoming job loses.
take_turn() {
	local jobs=(b a) resident stolen
	local in=${jobs[$1 % 2]} out=${jobs[1 - $1 % 2]}

	switch "$out" "$in" --paging "$2"
	resident=$(job_pages "$in")
	stolen=$(job_stat "$in" pgsteal)
	tell "$in" write 0 100
	stolen=$((($(job_stat "$in" pgsteal) - stolen) * 1000 / resident))
	lost=$((stolen > lost ? stolen : lost))
	assert_ge "$(job_pages "$out")" 1000 "pages that the outgoing job has left"
}

# MGLRU may happen to keep to the right job for a whole turn. So the control goes on
# until it has not, and "so" takes as many turns.
test_selective_page_out() {
	local lost=0 control turn turns=0

	# "so" may keep an eighth of RAM free, and the outgoing job must have pages left even then.
	prepare_machine 60
	two_jobs ordered
	while ((lost < 100 && turns < 4)); do
		take_turn $((++turns)) none
	done
	control=$lost lost=0
	memjobs_end

	two_jobs ordered
	for ((turn = 1; turn <= turns; turn++)); do
		take_turn "$turn" so
	done
	memjobs_end
	note "lost $lost of 1000 resident pages; the control $control, in $turns turns"
	assert_le "$lost" 19 "thousandths lost"
	assert_ge "$control" 100 "thousandths lost in the control"
}

# MADV_PAGEOUT passes over a page that is on no LRU list just then: one that is being migrated, or
# that waits in another CPU's batch. A compaction empties those batches.
last_quarter_is_out() {
	echo 1 >/proc/sys/vm/compact_memory
	tell a pageout 75 100
	tell a resident 75 100
	((REPLY == 0))
}

# turn_faults PAGING: sets $faults to those of "a", whose last quarter is cold.
turn_faults() {
	memjob_start a "$SIZE" shuffled
	tell a write 0 100
	wait_until 20 last_quarter_is_out
	evict a
	memjob_start b "$SIZE"
	tell b write 0 100
	switch b a --paging "$1"
	tell a write 0 75
	faults=$REPLY
	tell a resident 75 100
	assert_eq "$REPLY" 0 "cold pages that are mapped"
	assert_le "$(job_pages a)" $((PAGES * 80 / 100)) "pages in RAM"
	memjobs_end
}

test_adaptive_page_in() {
	local faults control

	prepare_machine 66
	turn_faults ao
	control=$faults
	turn_faults ao,ai
	note "$faults major faults; the control $control"
	assert_le $((faults * 50 + 1)) "$control" "50 times the major faults"
}

# With no page-out to make room, it takes that from a job that is frozen, or else from kswapd.
test_page_in_alone() {
	local missing

	prepare_machine 66
	two_jobs ordered
	freeze b
	missing=$((PAGES - $(job_stat a anon) / 4096))
	assert_ge "$missing" $((2 * $(spare_pages))) "pages missing"
	call page-in 0 - a
	assert_ge "${got[in_pages]}" "$missing" "pages fetched"
	assert_eq "${got[in_cause]}" 0 cause
	thaw a
	tell a read 0 100

	switch a b --paging ai --json | jq -e '.in.cause == 0 and .in.skipped == 0 and .out.pages == 0'
	tell b read 0 100
	assert_le "$REPLY" $((PAGES / 200)) "major faults"
}

test_page_in_beside_a_running_job() {
	need_remote_server
	prepare_machine 66
	memjob_start a "$SIZE"
	tell a write 0 100
	evict a
	memjob_start b "$SIZE"
	tell b write 0 100
	call page-in 0 - a
	assert_ge "${got[in_pages]}" "$PAGES" "pages fetched"
	thaw a
	tell a read 0 100
}

# Under half of the job fits, so there is no second pass to make up for the first.
test_page_in_waits_for_room() {
	need_remote_server
	prepare_machine 66
	memjob_start a "$SIZE"
	tell a write 0 100
	evict a
	memjob_start b $((PAGES * 4 * 6 / 5))K
	tell b lock 0 100
	call page-in 0 - a
	assert_eq "${got[in_cause]}" 12 "cause"
	assert_ge "${got[in_pages]}" "$PAGES" "pages fetched"
	assert_le "${got[in_pages]}" $((PAGES * 11 / 10)) "pages fetched"
	assert_eq "$(oom_kills)" 0 "OOM kills"
}

test_whole_switch() {
	local turn faults jobs=(b a)

	prepare_machine 66
	two_jobs shuffled
	for turn in 0 1 2; do
		switch "${jobs[turn % 2]}" "${jobs[1 - turn % 2]}" --json >"$TMP/json"
		# At once: a program that starts here is a burst that "so" need not keep up with.
		tell "${jobs[1 - turn % 2]}" write 0 100
		faults=$REPLY
		is_frozen "${jobs[turn % 2]}"
		jq -e --argjson some $((PAGES / 4)) '.out.pages > $some and .in.pages > $some and
			.in.skipped == 0 and .in.cause == 0 and .out.cause == 0' "$TMP/json"
		echo "so far, kswapd has taken $(vmstat pgsteal_kswapd) pages"
		assert_le "$faults" $((PAGES / 200)) "major faults"
	done
}

# With a working set that is said to be small, all that the page-in gets is what "so" keeps free.
test_page_in_makes_do_with_little_room() {
	local turn jobs=(a b)

	need_gang
	swap_on 256M
	limited 24M true
	memjob_start a 16M
	memjob_start b 16M
	for turn in 0 1 2 3; do
		tell "${jobs[turn % 2]}" write 0 100
		switch "${jobs[turn % 2]}" "${jobs[1 - turn % 2]}" --working-set 4K --json |
			jq -e '.in.skipped == 0 and .in.cause == 0'
	done
}

# With the server stopped, no page can have moved when the job starts.
test_streaming() {
	prepare_machine 66
	memjob_start a 32M
	memjob_start b 1M
	tell a write 0 100
	evict a
	remote kill -STOP "${daemons[server]}"
	switch b a --stream --json | jq -e .in.running
	is_thawed a
	remote kill -CONT "${daemons[server]}"
	call status 1 a
	tell a resident 0 100
	assert_eq "$REPLY" 8192 "pages that streamed in"
}

test_next_job_is_fetched_if_memory_allows() {
	prepare_machine 66
	memjob_start a 1M
	memjob_start b 1M
	memjob_start c 16M
	tell c write 0 100
	evict c
	switch a b --next "$CGROUP/c"
	call status 1 c
	assert_ge "$(job_stat c anon)" $((16 << 20)) "bytes fetched early"
	is_frozen c

	evict c
	memjob_start d $((($(spare_pages) - 1000) * 4))K
	tell d write 0 100
	call page-in 16 - c
	assert_eq "${got[in_cause]}" "$NO_ROOM" "cause"
	assert_eq "$(job_stat d pgsteal)" 0 "pages that the running job lost"
}

ktap_run test_selective_page_out test_adaptive_page_in test_page_in_alone \
	test_page_in_beside_a_running_job test_page_in_waits_for_room test_whole_switch test_streaming \
	test_page_in_makes_do_with_little_room test_next_job_is_fetched_if_memory_allows
