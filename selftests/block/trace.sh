#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 256M
#
# The tracepoints, as tracefs prints them.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"
# shellcheck source=selftests/lib/trace.sh
. "${0%/*}/../lib/trace.sh"

# Called first in the teardown.
mend() {
	stop_trace
}

has_event() {
	events | grep -qx "$1"
}

test_a_write_and_a_fault() {
	start_server
	attach 8M --streams 1
	noise data 2
	start_trace submit send reply end
	put data 300
	get 301 1 >/dev/null
	assert_eq "$(events)" "$(
		cat <<-EOT
			submit $NAME write page=300 count=2
			send $NAME write page=300 count=2 server=0 channel=2
			reply $NAME write page=300 count=2 server=0 err=0
			end $NAME write page=300 count=2 fault=0 err=0
			submit $NAME read page=301 count=1
			send $NAME read page=301 count=1 server=0 channel=0
			reply $NAME read page=301 count=1 server=0 err=0
			end $NAME read page=301 count=1 fault=1 err=0
		EOT
	)"
}

test_prefetch() {
	start_server
	attach 8M
	noise data 512
	put data 0
	start_trace prefetch prefetch_hit
	dd if="$DEV" of=/dev/null bs=4K count=256 iflag=direct status=none
	assert_ge "$(figure prefetch_hits)" 100 hits
	assert_eq "$(events | grep -c '^prefetch_hit ')" "$(figure prefetch_hits)" "traced hits"
	assert_eq "$(events | awk '$1 == "prefetch" { fetched[$3] } !($3 in fetched)')" "" \
		"hits on pages that were not fetched"
}

test_changes_of_state() {
	start_server
	attach 8M
	start_trace target_state state
	remote_stop server
	wait_until 20 has_event "state $NAME state=stalled reason=$SERVER .*"
	has_event "target_state $NAME server=0 state=down slow=0"
	start_server
	wait_until 20 has_event "state $NAME state=ok reason="
	has_event "target_state $NAME server=0 state=up slow=0"
}

# stages_of JOB KIND
stages_of() {
	events | awk -v job="job=$(stat -c %i "$CGROUP/$1")" -v kind="$2" \
		'$2 == job && $3 == kind { print $4 }' | xargs
}

test_phases_of_a_switch() {
	prepare_machine 5
	memjob_start a 4M
	memjob_start b 1M
	tell a write 0 100
	evict a
	start_trace gang_switch gang_task
	switch b a --paging ao,ai
	has_event "gang_switch out=$(stat -c %i "$CGROUP/b") in=$(stat -c %i "$CGROUP/a") flags=0x6"
	assert_eq "$(stages_of b out)" "queued running prepared done"
	assert_eq "$(stages_of a in)" "queued running prepared done"
	has_event "gang_task .* in done pages=1[0-9][0-9][0-9] cause=0"
}

ktap_run test_a_write_and_a_fault test_prefetch test_changes_of_state test_phases_of_a_switch
