#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: no
# memory: 224M
#
# Page-in from a device that the kernel reads in the fault itself, past the swap cache.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

ZRAM=/sys/block/zram0

# Called first in the teardown.
mend() {
	[[ $swaps ]] || return 0
	memjobs_end
	swapoff /dev/zram0
	wait_until 20 put_into "$ZRAM/reset" 1
	rmmod zram brd
}

# Half of the job's pages are on zram's backing device, for which the kernel makes a bio.
test_page_in() {
	need_unloaded brd
	need_unloaded zram
	modprobe -a brd zram
	[[ -e $ZRAM/backing_dev ]] || skip "needs zram with writeback"
	echo /dev/ram0 >"$ZRAM/backing_dev"
	echo 64M >"$ZRAM/disksize"
	mkswap /dev/zram0
	swapon --priority 32767 /dev/zram0
	swaps=true

	memjob_start a 16M
	tell a write 0 100
	evict a
	echo 1 >"$ZRAM/writeback_limit_enable"
	echo 2048 >"$ZRAM/writeback_limit"
	echo all >"$ZRAM/idle"
	echo idle >"$ZRAM/writeback" || true
	assert_ge "$(awk '{ print $1 }' "$ZRAM/bd_stat")" 2000 "pages on the backing device"

	call page-in 0 - a
	assert_eq "${got[in_cause]}" 0 cause
	assert_ge "$(job_stat a anon)" $((16 << 20)) "bytes in RAM"
	thaw a
	tell a read 0 100
}

ktap_run test_page_in
