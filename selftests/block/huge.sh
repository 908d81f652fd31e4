#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 320M
# timeout: 15min
#
# Huge pages, swapped out in one piece.

# shellcheck source=selftests/lib/load.sh
. "${0%/*}/../lib/load.sh"

# whole COMMAND...: the command has huge pages swapped out in one piece.
#
# A job gets a huge page only where a block is free, and swapping leaves free memory in
# pieces. A fault may compact it, but gives up easily. So the blocks are made beforehand:
# more than the 31 that the job takes before it meets a limit of 64 MiB.
whole() {
	local made out

	wait_until 20 compacted 40
	made=$(vmstat thp_fault_alloc) out=$(vmstat thp_swpout)
	"$@"
	assert_ge $(($(vmstat thp_fault_alloc) - made)) 31 "huge pages that the job got"
	assert_ge $(($(vmstat thp_swpout) - out)) 31 "huge pages swapped out whole"
}

test_twice_the_ram() {
	allow_huge_pages
	need_remote_server
	swap_on 1G
	with_resets whole swapped "$(ram_mib)" sweep --huge "$((2 * $(ram_mib)))M"
}

test_cgroup_limit() {
	allow_huge_pages
	swap_on 512M
	load whole swapped 64 limited 64M sweep --huge 128M
}

# Once the whole guest has swapped, compaction may not find the blocks, so that test comes last.
ktap_run test_cgroup_limit test_twice_the_ram
