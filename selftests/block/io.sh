#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1+alone
# memory: 256M
#
# The device as a plain disk.

# shellcheck source=selftests/lib/device.sh
. "${0%/*}/../lib/device.sh"

test_unwritten_pages_are_local_zeros() {
	start_server
	attach 8M
	cmp -n $((8 << 20)) "$DEV" /dev/zero
	assert_eq "$(figure read_frames)" 0 "frames read"

	noise data 1
	put data 2
	get 0 5 | cmp - <(head -c 8192 /dev/zero && cat "$TMP/data" && head -c 8192 /dev/zero)
	assert_eq "$(figure read_pages)" 1 "pages read"
}

test_any_size() {
	local pages

	start_server
	attach 33M
	for pages in 1 2 63 64 65 255 257 1025 8192; do
		noise data "$pages"
		put data $((8448 - pages))
		holds data $((8448 - pages))
	done
	printf hello | dd of="$DEV" bs=1 seek=4094 conv=fsync status=none
	assert_eq "$(get 0 2 | tr -d '\0')" hello
}

test_discards_give_memory_back() {
	start_server
	attach 16M
	noise data 2048
	put data 0
	server_holds 2048

	blkdiscard -f -o 4096 -l $((1023 * 4096)) "$DEV"
	blkdiscard -f -z -o $((1024 * 4096)) -l $((1023 * 4096)) "$DEV"
	get 1 2046 | cmp -n $((2046 * 4096)) - /dev/zero
	wait_until 20 server_holds 2
	assert_eq "$(figure used_pages)" 2 "pages in use"
	get 0 1 | cmp -n 4096 - "$TMP/data"
	get 2047 1 | cmp - <(tail -c 4096 "$TMP/data")
}

test_scattered_pages_share_frames() {
	start_server
	attach 64M
	fio --name scatter --filename "$DEV" --direct 1 --ioengine libaio --rw randwrite --bs 4k \
		--iodepth 32 --iodepth_batch 32 --iodepth_batch_complete_min 32 --number_ios 1024
	assert_eq "$(figure written_pages)" 1024 "pages written"
	assert_le "$(figure write_frames)" 256 "frames"
}

# Each is a bio of its own, as swap's are.
test_neighbours_under_a_plug_are_one_io() {
	local option writes

	start_server
	for option in --copies=1 --encrypt; do
		attach 16M "$option"
		fio --name run --filename "$DEV" --direct 1 --ioengine libaio --rw write --bs 4k \
			--offset 12k --size 4M --iodepth 32 --iodepth_batch 32 \
			--iodepth_batch_complete_min 32 --verify crc32c --verify_state_save 0
		read -r _ _ _ _ writes _ <"/sys/block/$NAME/stat"
		assert_eq "$(figure written_pages)" 1024 "pages written"
		assert_le "$writes" 128 "I/Os"
		rswap detach "$NAME"
	done
}

writes_in_flight() {
	local writes

	read -r _ writes <"/sys/block/$NAME/inflight"
	((writes == $1))
}

# Each frame is as large as all before it.
test_pages_gather_while_a_reply_is_due() {
	start_server
	attach 1M
	remote kill -STOP "${daemons[server]}"
	odd-io trickle "$DEV" &
	wait_until 30 writes_in_flight 30
	remote kill -CONT "${daemons[server]}"
	wait $!
	assert_eq "$(figure written_pages)" 30 "pages written"
	assert_le "$(figure write_frames)" 8 "frames"
}

has_read() {
	(($(figure read_pages) > $1))
}

# Writes give way to faults, but must not wait for the last one.
test_faults_do_not_starve_writes() {
	local reader

	start_server
	attach 32M
	noise data 2048
	put data 0
	fio --name faults --filename "$DEV" --direct 1 --ioengine libaio --rw randread --bs 4k \
		--iodepth 4 --size 8M --norandommap --time_based --runtime 60 --thread &
	reader=$!
	wait_until 30 has_read 100
	put data 2048
	kill "$reader" || fail "the write ended only after the reads"
	wait "$reader" || true
	holds data 2048
}

test_odd_direct_io() {
	start_server
	attach 16M
	# Older kernels let no such buffer through to a device.
	[[ ! -e /sys/block/$NAME/queue/dma_alignment ]] || odd-io unaligned "$DEV"
	odd-io overlapping "$DEV"
	assert_eq "$(figure reconnects)" 0 reconnects
	odd-io changing "$DEV"
	assert_eq "$(figure io_errors)" 0 errors
}

ktap_run test_unwritten_pages_are_local_zeros test_any_size test_discards_give_memory_back \
	test_scattered_pages_share_frames test_pages_gather_while_a_reply_is_due \
	test_neighbours_under_a_plug_are_one_io test_faults_do_not_starve_writes test_odd_direct_io
