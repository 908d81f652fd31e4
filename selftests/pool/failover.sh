#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 256M
#
# Servers that are lost under load, where another has the pages too.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

events_match_the_log() {
	logged_changes | diff - "$TMP/events" >"$TMP/difference"
}

# Ends the job with only server $1 left of two.
rests_on() {
	wait_until 60 figure_is state ok
	remote_stop "s$((1 - $1))"
	job_ends_well
	assert_eq "$(figure checksum_errors)" 0 "pages that came wrong or stale"
}

test_one_killed_and_then_another() {
	: >"$TMP/events"
	# shellcheck disable=SC2016
	busybox uevent busybox sh -c '[ -z "$RSWAP_STATE" ] ||
		echo "$RSWAP_STATE${RSWAP_REASON:+: }$RSWAP_REASON"' >>"$TMP/events" &
	repair_after 600000
	under_load 3 --copies 2

	remote_stop s0
	wait_until 20 figure_is state degraded
	reason_has "$SERVER cannot be reached"
	job_goes_on
	repair_after 0
	wait_until 60 figure_is state ok
	assert_eq "$(ask 1 reserved_bytes) $(ask 2 reserved_bytes)" "$((48 << 20)) $((48 << 20))"

	remote_stop s1
	wait_until 20 reason_has "no other server has room"
	job_ends_well
	rswap show "$NAME" --json | jq -e '.state == "degraded" and .repaired_pages > 0 and
		[.servers[].state] == ["down", "down", "up"]'

	(wait_until 10 events_match_the_log) || fail "$(<"$TMP/difference")"
	assert_eq "$(logged_changes | uniq -d)" "" "lines that repeat"
	assert_eq "$(logged_changes | cut -d: -f1 | uniq | xargs)" "degraded ok degraded" states
}

# It keeps its old pages, which the job has rewritten by the time it is back.
test_frozen() {
	under_load 2 --copies 2
	signal_server STOP 0
	wait_until 20 reason_has "$SERVER does not answer"
	job_goes_on
	job_goes_on
	signal_server CONT 0
	rests_on 0
	assert_eq "$(figure restarts)" 0 restarts
}

test_restarted_empty() {
	under_load 2 --copies 2
	remote_stop s0
	serve 0
	wait_until 20 figure_is restarts 1
	rests_on 0
	assert_le "$(figure repaired_pages)" 4200 "pages copied, for a job of 4096"
}

test_restarted_with_less_room() {
	serve 2 30M
	under_load 3 --copies 2
	repair_after 0
	remote_stop s1
	serve 1 20M
	wait_until 20 figure_is state degraded
	wait_until 60 figure_is reason ""
	remote_stop s0
	job_ends_well
}

test_cut_off() {
	local ways

	under_load 3 --copies 2
	repair_after 600000
	for ways in "0 in" "1 out" "2 in out"; do
		# shellcheck disable=SC2086
		cut_off $ways
		wait_until 20 server_is "${ways%% *}" down
		job_goes_on
		reconnect
		wait_until 60 figure_is state ok
	done
	job_ends_well
}

copying() {
	at_least repair_left_pages 1
}

# Server 0 is the only source, and a slow one. Server 2 is lost while it gets its copies.
test_lost_during_a_repair() {
	start_proxy
	under_load 2 --copies 2
	arm slow
	remote_stop s1
	repair_after 0
	serve 2
	serve 3
	rswap add "$NAME" "$(address_of 2)" --no-wait
	wait_until 20 copying
	remote_stop s2
	copying || figure_is state degraded
	disarm slow
	rswap add "$NAME" "$(address_of 3)"
	wait_until 60 figure_is state ok
	remote_stop s0
	job_ends_well
}

# The link is narrow, so the drain of server 0 is under way when server 1 is lost.
test_lost_during_a_drain() {
	local drain

	under_load 4 --copies 2
	repair_after 0
	shape rate 20mbit limit 10000
	rswap drain "$NAME" "$SERVER" &
	drain=$!
	wait_until 20 copying
	remote_stop s1
	reason_has "draining $SERVER"
	unshape
	wait "$drain"
	wait_until 60 figure_is state ok
	remote_stop s0 s2
	job_ends_well
}

test_spoiled_frames() {
	local fault

	start_proxy
	under_load 2 --copies 2
	for fault in reply-{data,header,cut,unasked,twice} request-{data,extent}; do
		arm "$fault"
		wait_until 20 struck "$fault"
	done
	assert_ge "$(figure protocol_errors)" 3 "protocol errors"

	arm lose-writes
	wait_until 60 at_least checksum_errors 100
	disarm lose-writes
	job_ends_well
}

# Page 0 is asked of the first server first.
test_wrong_copy_is_mended() {
	start_proxy
	attach_pool 2 8M --copies 2
	noise old 3
	noise new 3
	put old 0
	arm lose-writes
	put new 0
	disarm lose-writes

	holds new 0
	wait_until 20 figure_is repaired_pages 3
	wait_until 20 figure_is state ok
	remote_stop s1
	holds new 0
	assert_eq "$(figure checksum_errors)" 6 "checksum errors, of a read and its repeat"
}

test_late_read_goes_to_the_other_copy() {
	start_proxy
	attach_pool 2 8M --copies 2
	noise data 3
	put data 0
	arm reply-late
	holds data 0
	struck reply-late
	assert_eq "$(figure late_reads) $(figure state)" "1 ok"
}

# The timeout is shorter than it takes to give the frozen server up.
test_short_timeout_fails_no_write_that_has_a_home() {
	attach_pool 2 8M --copies 2 --timeout 2s
	noise data 2048
	signal_server STOP 1
	put data 0
	holds data 0
}

ktap_run test_one_killed_and_then_another test_frozen test_restarted_empty \
	test_restarted_with_less_room test_cut_off test_lost_during_a_repair \
	test_lost_during_a_drain test_spoiled_frames test_wrong_copy_is_mended \
	test_late_read_goes_to_the_other_copy test_short_timeout_fails_no_write_that_has_a_home
