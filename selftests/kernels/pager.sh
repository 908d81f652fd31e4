#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 256M
# append: proc_mem.force_override=ptrace
#
# The pager on the stock kernels, whose userfaultfd is older than most hosts'.

# shellcheck source=selftests/lib/device.sh
. "${0%/*}/../lib/device.sh"
# shellcheck source=selftests/lib/model.sh
. "$ROOT/selftests/lib/model.sh"

# It frees a page at once, where other devices leave it in the swap cache.
swap_on_zram() {
	modprobe zram || skip "needs zram"
	ZRAM=$(zramctl --find --size 64M)
	mkswap "$ZRAM"
	swapon --priority 32767 "$ZRAM"
}

clear_away() {
	[[ ${ZRAM-} ]] || return 0
	swapoff "$ZRAM"
	wait_until 10 zramctl --reset "$ZRAM"
}

test_scenes() {
	local scene

	start_server
	for scene in threads system-calls mappings raw-calls forks; do
		rswap run --server "$SERVER" --key-file "$KEY" --local 2M --policy clock -- \
			paged "$scene" 4M
	done
}

test_pages_that_the_kernel_has_swapped_out() {
	local policy

	start_server
	swap_on_zram
	for policy in fifo clock; do
		rswap run --server "$SERVER" --key-file "$KEY" --local 2M --policy "$policy" -- \
			paged hidden 4M
	done
}

test_random_calls() {
	start_server
	swap_on_zram
	compare_with_model 2 120 rswap run --server "$SERVER" --key-file "$KEY"
}

ktap_run test_scenes test_pages_that_the_kernel_has_swapped_out test_random_calls
