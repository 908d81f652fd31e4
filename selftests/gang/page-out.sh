#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 288M
#
# Aggressive page-out. The guest is larger than the others, because a few MiB that
# the kernel keeps in its own lists and reserves always go out beyond the need.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

# The pages that the commands which count free memory take themselves.
MEASURING=512

# in_ram JOB: in pages. Under a limit, reclaim leaves many that it has written in the swap cache.
in_ram() {
	if [[ $ROOM == max ]]; then
		echo $(($(job_stat "$1" anon) / 4096))
	else
		job_pages "$1"
	fi
}

test_aggressive_page_out() {
	local missing need before went

	prepare_machine 85
	two_jobs ordered
	freeze b
	missing=$((PAGES - $(in_ram a)))
	need=$((missing - $(spare_pages)))
	assert_ge "$need" $((PAGES / 4)) "pages that are lacking without it"

	before=$(in_ram b)
	call page-out 0 b a
	went=$((before - $(in_ram b)))
	note "$went pages went out for a need of $need"
	assert_le "$went" $((need * 110 / 100)) "pages out"
	assert_ge "$(all_spare_pages)" $((missing - MEASURING)) "spare pages"
	assert_eq "${got[out_cause]} ${got[out_skipped]}" "0 0" "cause and pages skipped"
	assert_ge "${got[out_pages]}" $((went * 9 / 10)) "pages reported"
	assert_ge "${got[out_ns]}" 1 "time reported"

	# A size that the caller gives.
	call page-out 0 b - $(((missing + 2000) * 4096))
	assert_ge "$(all_spare_pages)" $((missing + 2000 - MEASURING)) "spare pages"
}

ktap_run test_aggressive_page_out
