#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 256M
#
# Both kinds of sum, whichever the module would choose here, and a server that knows only one.

# shellcheck source=selftests/lib/device.sh
. "${0%/*}/../lib/device.sh"

RELEASED_SERVER=$ROOT/build/release/build/bin/rswapd

# sum_by_crc 0|1
sum_by_crc() {
	(($1 == 0)) || grep -qwE 'sse4_2|crc32' /proc/cpuinfo || skip "the CPU has no CRC32C"
	rmmod rswap
	insmod "$MODULE" "crc=$1"
}

# Through the proxy.
catches_damage() {
	attach 16M
	noise data 70
	put data 5
	arm reply-data
	holds data 5
	assert_eq "$(figure checksum_errors) $(figure reconnects)" "1 0" "errors and reconnects"

	noise data 70
	arm request-data
	put data 5
	holds data 5
	wait_until 20 figure_is reconnects 1
	assert_eq "$(figure checksum_errors)" 1 "checksum errors"

	odd-io changing "$DEV"
	assert_eq "$(figure io_errors)" 0 errors
	rswap detach "$NAME"
}

test_one_is_chosen() {
	grep -x '[01]' /sys/module/rswap/parameters/crc
}

test_each_catches_damage() {
	local crc

	start_server
	start_proxy
	for crc in 0 1; do
		sum_by_crc "$crc"
		catches_damage
	done
}

test_released_server() {
	[[ -x $RELEASED_SERVER ]] || skip "needs the first release's commit"
	remote_daemon server "$RELEASED_SERVER" --listen "$SERVER" --size 1G --key-file "$KEY"
	start_proxy
	sum_by_crc 1
	catches_damage
}

# A copy is made of what one has sent, with the sums that the other wants.
test_repair_between_old_and_new() {
	local old=$HOST:17930

	[[ -x $RELEASED_SERVER ]] || skip "needs the first release's commit"
	sum_by_crc 1
	start_server
	remote_daemon old "$RELEASED_SERVER" --listen "$old" --size 1G --key-file "$KEY"
	attach 8M
	noise data 300
	put data 0
	rswap add "$NAME" "$old"
	rswap drain "$NAME" "$SERVER"
	holds data 0
	rswap add "$NAME" "$SERVER"
	rswap drain "$NAME" "$old"
	holds data 0
	assert_eq "$(figure checksum_errors)" 0 "checksum errors"
}

ktap_run test_one_is_chosen test_each_catches_damage test_released_server \
	test_repair_between_old_and_new
