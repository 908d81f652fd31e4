#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: no
# memory: 512M
# cpus: 8
#
# Jobs that are paged by several workers at once.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

TRACING=/sys/kernel/tracing

# Called first in the teardown.
mend() {
	[[ ! -e $TRACING/set_event ]] || echo >"$TRACING/set_event"
}

# count_submitters COMMAND...: sets $writers and $readers to how many tasks submitted such pages.
count_submitters() {
	mountpoint --quiet "$TRACING" || mount -t tracefs tracefs "$TRACING"
	echo >"$TRACING/trace"
	echo rswap:rswap_submit >"$TRACING/set_event"
	"$@"
	echo >"$TRACING/set_event"
	read -r writers readers < <(awk '/kworker.* rswap_submit:/ { pages[$7, $1] += substr($9, 7) }
		END { for (key in pages) if (pages[key] >= 1024) tasks[substr(key, 1, 4)]++
			print tasks["writ"] + 0, tasks["read"] + 0 }' "$TRACING/trace")
}

# has_all JOB RANKS: as is_whole().
has_all() {
	tell_ranks "$1" "$2" read 0 100
	tell_ranks "$1" "$2" resident 0 100
	((REPLY == 32768))
}

# take_turns RANKS KIB: two jobs of 128 MiB.
take_turns() {
	local job rank writers readers

	need_gang
	swap_on 1G
	limited 160M true
	for job in a b; do
		for ((rank = 0; rank < $1; rank++)); do
			memjob_start "$job/$rank" "$2K"
		done
		[[ $job == a ]] || switch a b
		tell_ranks "$job" "$1" write 0 100
	done
	wait_until 60 has_all b "$1"

	count_submitters switch b a
	note "$writers workers paged out, and $readers in"
	assert_ge "$writers" 3 "workers that paged out"
	assert_ge "$readers" 3 "workers that paged in"
	tell_ranks a "$1" write 0 100
	assert_le "$REPLY" 320 "major faults"

	switch a b --json | jq -e '.in.cause == 0 and .out.cause == 0 and .out.pages < 33000'
	tell_ranks b "$1" read 0 100
	assert_le "$REPLY" 320 "major faults"
	assert_eq "$(oom_kills)" 0 "OOM kills"
}

test_one_process() {
	take_turns 1 131072
}

test_64_processes() {
	take_turns 64 2048
}

ktap_run test_one_process test_64_processes
