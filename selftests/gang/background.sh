#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 224M
#
# Background writing.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

STOPPED=8 REWRITTEN=20

# switch_writes yes|no: sets $written, and $least to the fewest pages seen resident.
switch_writes() {
	local before

	memjob_start a "$SIZE"
	tell a write 0 100
	least=$PAGES
	got[bg_running]=0
	[[ $1 == no ]] || call bg-start 0 a
	while ((got[bg_running])); do
		tell a write 0 25
		tell a resident 0 100
		((REPLY >= least)) || least=$REPLY
		call status 0 a
	done
	tell a write 0 25
	tell a resident 0 100
	assert_ge "$REPLY" $((PAGES * 99 / 100)) "pages resident at the end"

	before=$(vmstat pswpout)
	evict a
	written=$(($(vmstat pswpout) - before))
	thaw a
	tell a read 0 30
	memjobs_end
}

test_background_writing() {
	local written control least

	prepare_machine 66
	switch_writes no
	control=$written
	switch_writes yes
	note "the switch wrote $written pages; the control $control;" \
		"never fewer than $least of $PAGES resident"
	assert_le $((2 * written + 1)) "$control" "twice the pages written"
	assert_ge "$least" $((PAGES * 9 / 10)) "pages resident meanwhile"
}

test_little_is_read_back() {
	need_gang
	swap_on 256M
	memjob_start a 64M
	tell a write 0 100
	call bg-start 1 a
	note "$(figure written_pages) pages were written, and $(figure read_pages) read"
	assert_eq "${got[bg_cause]}" 0 cause
	assert_ge "$(figure written_pages)" 16000 "pages written"
	assert_le "$(figure read_pages)" 1600 "pages read"

	echo "Nor is a job gone through that is clean"
	call bg-start 1 a
	assert_le "${got[bg_pages]}" 4096 "pages that it has moved"
	tell a read 0 100
	assert_le "$REPLY" 16 "major faults"
}

has_filled() {
	(($(job_pages a) > 16384))
}

test_it_stands_down_for_a_job_that_rewrites() {
	need_gang
	swap_on 256M
	memjob_start a 4K
	inside a sweep --passes 100000 --until "$TMP/stop" 64M &
	wait_until 60 has_filled
	call bg-start 1 a
	note "it wrote $(figure written_pages) of 16384 pages"
	assert_eq "${got[bg_cause]}" "$REWRITTEN" cause
	assert_le "$(figure written_pages)" 9000 "pages written"
	touch "$TMP/stop"
	wait $!
}

# turn COMMAND...: "a" has one, with background writing and then that command.
turn() {
	switch b a
	call bg-start 1 a
	tell a "$@"
	switch a b
}

test_it_rests_after_a_turn_in_vain() {
	need_gang
	swap_on 256M
	memjob_start a 16M
	memjob_start b 1M
	tell a write 0 100
	turn write 0 100
	assert_ge "${got[bg_pages]}" 4000 "pages in the first turn"
	turn read 0 100
	assert_eq "${got[bg_cause]} ${got[bg_pages]}" "$REWRITTEN 0" "cause and pages in the next"
	turn read 0 100
	assert_eq "${got[bg_cause]}" 0 "cause after the rest"
}

# The server is stopped in the first step, and let go once the stop has been asked for.
test_a_stop_waits_for_one_step() {
	need_gang
	swap_on 512M
	memjob_start a 96M
	tell a write 0 100
	remote kill -STOP "${daemons[server]}"
	call bg-start 0 a
	wait_until 20 grep -qs ' [1-9][0-9]*$' "/sys/block/$NAME/inflight"
	gang-call bg-stop 0 "$CGROUP/a" >"$TMP/result" &
	wait_until 20 waits_in_module $!
	remote kill -CONT "${daemons[server]}"
	wait $!
	grep "bg_cause=$STOPPED" "$TMP/result"
	assert_le "$(figure written_pages)" 4096 "pages written"
	tell a read 0 100
}

ktap_run test_background_writing test_little_is_read_back test_it_rests_after_a_turn_in_vain \
	test_it_stands_down_for_a_job_that_rewrites test_a_stop_waits_for_one_step
