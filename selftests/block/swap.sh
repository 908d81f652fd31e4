#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 208M
# timeout: 15min
#
# Jobs that check themselves, on swap: in calm, and with connections being reset.

# shellcheck source=selftests/lib/load.sh
. "${0%/*}/../lib/load.sh"

server_resident_below() {
	(($(server_resident_mib) < $1))
}

server_resident_above() {
	(($(server_resident_mib) > $1))
}

test_twice_the_ram() {
	need_remote_server
	swap_on 1G
	load swapped "$(ram_mib)" sweep "$((2 * $(ram_mib)))M"
}

test_cgroup_limit() {
	swap_on 256M
	load swapped 24 limited 24M sweep --order random 48M
}

read_above() {
	read_figure read_pages
	((REPLY > $1))
}

# Until it has read 32 MiB back, however long that takes.
stress() {
	local before

	before=$(figure read_pages)
	limited 48M stress-ng --vm 2 --vm-bytes 96M --vm-keep --vm-method all --verify --oomable \
		--timeout 15m --temp-path "$TMP" &
	wait_until 120 read_above $((before + 8192))
	kill "$(pgrep --oldest --exact stress-ng --cgroup "/${CGROUP##*/}")"
	wait $!
}

test_stress_ng() {
	swap_on 256M
	load stress
}

# Three writers at once, one of which discards each block first. Then, beside a
# fourth, some of that is discarded for good and must read as zeros.
fio_verify() {
	fio --filename "$DEV" --direct 1 --ioengine libaio --iodepth 32 --size 8M \
		--randseed "$RANDOM" --bsrange 4k-128k --verify_fatal 1 --verify_state_save 0 \
		--output-format json --output "$TMP/fio" \
		--name small --rw randwrite --bsrange 4k-16k --verify xxhash --verify_backlog 64 \
		--name large --rw randwrite --bsrange 4k-1m --verify xxhash --offset 8M --size 24M \
		--name rewrite --rw trimwrite --bsrange 32k-32k --verify xxhash --offset 32M \
		--name discard --stonewall --rw randtrim --offset 8M \
		--name beside --rw randwrite --verify xxhash --offset 16M \
		--name zeros --stonewall --rw read --offset 8M --verify pattern --verify_pattern 0
	jq -e '[.jobs[] | .error == 0 and .read.io_bytes + .trim.io_bytes > 0] | all' "$TMP/fio"
}

test_fio_verify() {
	start_server
	attach 64M
	load fio_verify
	wait_until 20 server_holds "$(figure used_pages)"
	assert_ge "$(figure freed_pages)" 1 "pages freed"
}

used_above() {
	(($(figure used_pages) > $1 * 256))
}

# The job is squeezed out to swap, and keeps running while swapoff brings it back.
swapoff_under_load() {
	local job

	limited 24M sweep --passes 4 64M &
	job=$!
	wait_until 60 used_above 24
	echo max >"$CGROUP/memory.max"
	swapoff "$DEV"
	wait "$job"
	assert_eq "$(figure used_pages)" 1 "pages in use beside the header"
	swapon --priority 32767 "$DEV"
}

test_swapoff_under_load() {
	swap_on 256M
	load swapoff_under_load
}

test_server_shrinks_after_the_job() {
	local idle

	swap_on 256M
	idle=$(server_resident_mib)
	limited 32M sweep --passes 1000 160M &
	wait_until 60 server_resident_above $((idle + 100))
	echo 1 >"$CGROUP/cgroup.kill"
	wait_until 30 server_resident_below $((idle + 10))
}

ktap_run test_twice_the_ram test_cgroup_limit test_stress_ng test_fio_verify \
	test_swapoff_under_load test_server_shrinks_after_the_job
