#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# memory: 256M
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
	load swapped 256 sweep 512M
}

test_cgroup_limit() {
	swap_on 256M
	load swapped 32 limited 32M sweep --order random 64M
}

test_stress_ng() {
	swap_on 256M
	load swapped 16 limited 48M stress-ng --vm 2 --vm-bytes 96M --vm-keep --vm-method all \
		--verify --oomable --timeout 8 --temp-path "$TMP"
}

fio_verify() {
	fio --filename "$DEV" --direct 1 --ioengine libaio --iodepth 32 --size 24M \
		--randseed "$RANDOM" --bsrange 4k-1m --verify xxhash --verify_fatal 1 \
		--verify_state_save 0 \
		--name small --rw randwrite --bsrange 4k-16k --size 8M --verify_backlog 64 \
		--name large --rw randwrite --offset 8M --verify_backlog 16 \
		--name discards --rw randwrite --offset 32M --ioengine psync --iodepth 1 \
		--bsrange 4k-128k --size 8M --trim_percentage 50 --trim_backlog 8 \
		--trim_verify_zero 1 --verify_backlog 32 --experimental_verify 0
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
