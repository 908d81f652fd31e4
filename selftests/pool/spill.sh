#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 256M
#
# A local disk as one more copy, and encryption.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

test_server_dies_while_the_disk_lags() {
	ram_disk 48
	under_load 1 --spill "$DISK"
	dm suspend --nolockfs --noflush "${DISK##*/}"
	wait_until 20 at_least spill_lag_pages 100
	remote_stop s0
	dm resume "${DISK##*/}"
	job_checks_all
	figure_is state degraded

	# The server comes back empty, is filled from the disk, and then has to serve alone.
	serve 0
	wait_until 60 figure_is state ok
	disk_becomes error
	wait_until 20 reason_has "fails writes"
	job_ends_well
}

test_read_wakes_when_the_disk_has_its_page() {
	ram_disk 8
	repair_after 600000
	attach_pool 1 8M --spill "$DISK"
	noise data 1
	dm suspend --nolockfs --noflush "${DISK##*/}"
	put data 0
	remote_stop s0
	wait_until 20 server_is 0 down
	get 0 1 >"$TMP/got" &
	wait_until 20 grep -q '^ *1 ' "/sys/block/$NAME/inflight"
	dm resume "${DISK##*/}"
	wait_until 20 cmp -s "$TMP/got" "$TMP/data"
}

test_disk_that_hangs_is_left_out() {
	ram_disk 48
	attach_pool 1 48M --spill "$DISK"
	noise data 4096
	dm suspend --nolockfs --noflush "${DISK##*/}"
	put data 0
	wait_until 20 reason_has "does not answer"
	# Also the pages whose earlier writes are stuck in the disk.
	noise data 4096
	put data 0
	figure_is state degraded

	dm resume "${DISK##*/}"
	wait_until 60 figure_is state ok
	remote_stop s0
	holds data 0
}

test_bad_sectors_are_not_believed() {
	ram_disk 8
	attach_pool 1 8M --spill "$DISK"
	noise data 2
	put data 1
	wait_until 20 figure_is spill_lag_pages 0
	dd if=/dev/urandom of=/dev/ram0 bs=4k seek=2 count=1 oflag=direct status=none
	remote_stop s0
	serve 0
	wait_until 20 figure_is restarts 1
	get 1 1 | cmp -n 4096 - "$TMP/data"
	refused 1 'Input/output error' get 2 1
}

test_refused_disks() {
	local sum

	ram_disk 8
	serve 0
	refused 1 'not a block device' attach 8M --spill "$KEY"
	refused 1 'No such file' attach 8M --spill /dev/nothing
	refused 1 'has only 8 MiB' attach 9M --spill "$DISK"
	refused 1 'in use' attach 8M --spill /dev/ram0

	busybox mke2fs "$DISK" >/dev/null
	sum=$(cksum <"$DISK")
	refused 1 'file system.*ext2.*wipefs' attach 8M --spill "$DISK"
	assert_eq "$(cksum <"$DISK")" "$sum" "the disk's contents"
	wipefs --all "$DISK"
	printf '\0\0\0\0\203\0\0\0\1\0\0\0\377\0\0\0%48s\125\252' '' | tr ' ' '\0' |
		dd of="$DISK" bs=1 seek=446 conv=fsync status=none
	refused 1 'partition table' attach 8M --spill "$DISK"
	wipefs --all --force "$DISK"

	# What its own use leaves does not count, and meanwhile the disk is its alone.
	attach 8M --spill "$DISK" --swapon
	NAME=rswap1 refused 1 'in use' attach 8M --spill "$DISK"
	swapoff "$DEV"
	rswap detach "$NAME"
	attach 8M --spill "$DISK"
}

# The pages that were written through the proxy, by their sums.
recorded_sums() {
	split -b 4096 --filter cksum "$SHARED/faults/record"
}

# places_with TEXT: of the spill disk, past its cache, and what has gone to the server.
places_with() {
	wait_until 20 figure_is spill_lag_pages 0
	dd if=/dev/ram0 of="$TMP/disk" bs=1M iflag=direct status=none
	grep -ca "$1" "$TMP/disk" "$SHARED/faults/record" | sed 's|.*/||; s/:[1-9].*/:yes/' | xargs
}

test_nobody_else_sees_plaintext() {
	ram_disk 8
	start_proxy
	arm record
	yes secret | head -c 8192 | sed 's/.*/a secret!!!!!!!/' | head -c 8192 >"$TMP/data"
	attach_pool 1 8M --spill "$DISK"
	put data 0
	assert_eq "$(places_with secret)" "disk:yes record:yes" "where the plaintext is"
	rswap detach "$NAME"

	# The same bytes in two places, at two times, and under two keys.
	: >"$SHARED/faults/record"
	attach_pool 1 8M --encrypt
	put data 0
	rswap detach "$NAME"
	attach_pool 1 8M --encrypt --spill "$DISK"
	put data 0
	put data 0
	holds data 0
	assert_eq "$(recorded_sums | sort -u | wc -l)" 6 "different pages"
	assert_eq "$(places_with secret)" "disk:0 record:0" "where the plaintext is"
	assert_ge "$(head -c 8192 "$TMP/disk" | tr -d '\0' | wc -c)" 8000 "bytes on the disk"
	odd-io unaligned "$DEV"
	odd-io overlapping "$DEV"
}

# A page that is made to match its checksum passes that, and fails the tag.
test_counterfeit_page() {
	start_proxy
	noise data 1
	arm counterfeit
	attach_pool 1 8M
	put data 0
	get 0 1 >"$TMP/got"
	! cmp -s "$TMP/got" "$TMP/data" || fail "the proxy has changed nothing"
	rswap detach "$NAME"

	attach_pool 1 8M --encrypt
	put data 0
	refused 1 'Input/output error' get 0 1
	rswap detach "$NAME"

	under_load 2 --copies 2 --encrypt
	wait_until 20 at_least checksum_errors 10
	disarm counterfeit
	wait_until 60 figure_is state ok
	remote_stop s1
	job_ends_well
}

ktap_run test_server_dies_while_the_disk_lags test_read_wakes_when_the_disk_has_its_page \
	test_disk_that_hangs_is_left_out test_bad_sectors_are_not_believed test_refused_disks \
	test_nobody_else_sees_plaintext test_counterfeit_page
