#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 256M
#
# Making and removing devices, and each way in which that is refused.

# shellcheck source=selftests/lib/device.sh
. "${0%/*}/../lib/device.sh"

holdings() {
	echo /sys/block/rswap* "$(</sys/module/rswap/refcnt)"
	ss -Htn "dport = :$PORT or dport = :${PROXY#*:}" | wc -l
}

# turned_down REGEX OPTION...: the attach fails and leaves nothing on this side.
turned_down() {
	local before

	before=$(holdings)
	refused 1 "$1" rswap attach "$NAME" "${@:2}"
	assert_eq "$(holdings)" "$before" "devices, module references and sockets"
}

test_attach_show_detach() {
	start_server
	attach 64M
	assert_eq "$(blockdev --getsize64 "$DEV")" $((64 << 20)) size
	assert_eq "$(server_figure reserved_bytes)" $((64 << 20)) reservation

	noise data 3
	put data 5
	holds data 5
	rswap show "$NAME" --json >"$TMP/json"
	jq -e --arg server "$SERVER" '.state == "ok" and .size_bytes == 67108864 and
		.used_pages == 3 and .written_pages == 3 and .read_pages == 3 and
		.read_latency_us.count == 1 and .read_latency_us.p50 > 0 and
		.write_latency_us.count == 1 and .servers[0].address == $server and
		.servers[0].connections > 1' "$TMP/json"
	rswap | grep "$NAME"

	rswap detach "$NAME"
	[[ ! -e /sys/block/$NAME ]]
	assert_eq "$(server_figure reserved_bytes)" 0 reservation
	refused 1 "$NAME" rswap detach "$NAME"
}

test_ipv6_without_a_key() {
	local server="[$HOST6]:$PORT"

	start_server --listen "$server" --size 64M --no-auth
	rswap attach "$NAME" --size 8M --server "$server"
	assert_eq "$(figure address)" "$server"
	noise data 300
	put data 1
	holds data 1
}

test_devices_keep_their_own_pages() {
	local i

	start_server
	for i in 0 1 255; do
		NAME=rswap$i attach 8M
		noise "data$i" 4
		DEV=/dev/rswap$i put "data$i" 0
	done
	rswap detach rswap1
	for i in 0 255; do
		DEV=/dev/rswap$i holds "data$i" 0
	done
	assert_eq "$(rswap show --json | jq length)" 2 devices
}

test_in_use() {
	start_server
	attach 16M
	mkswap "$DEV"
	swapon "$DEV"
	refused 1 swapoff rswap detach "$NAME"
	refused 1 'in use' rmmod rswap
	swapoff "$DEV"

	exec 3<"$DEV"
	refused 1 'open|in use' rswap detach "$NAME"
	exec 3<&-
	refused 1 'in use' rmmod rswap
	rswap detach "$NAME"
	rmmod rswap
}

test_swapon_option() {
	start_server
	attach 16M --swapon
	grep "^$DEV " /proc/swaps
	rswap show "$NAME" --json | jq -e .swap
}

test_failed_swapon_leaves_nothing() {
	start_server
	printf '#!/bin/sh\necho "swapon: no way" >&2; exit 1\n' >"$TMP/swapon"
	chmod +x "$TMP/swapon"
	PATH=$TMP:$PATH turned_down 'no way' --size 8M --server "$SERVER" --key-file "$KEY" --swapon
	assert_eq "$(server_figure sessions)" 0 sessions
}

test_low_reserve_is_raised() {
	local reserve=/proc/sys/vm/min_free_kbytes

	[[ $RSWAP_HOST ]] || skip "would lower the reserve of a real machine"
	start_server
	echo 1024 >"$reserve"
	refused 0 min_free_kbytes attach 8M
	assert_ge "$(<"$reserve")" 8192 reserve
	echo 20000 >"$reserve"
	NAME=rswap1 attach 8M
	assert_eq "$(<"$reserve")" 20000 reserve
}

test_name_taken() {
	start_server
	attach 8M
	noise data 1
	put data 0
	refused 1 'already|exists|taken' attach 16M
	assert_eq "$(server_figure reserved_bytes)" $((8 << 20)) reservation
	holds data 0
}

test_keys() {
	start_server
	rswap keygen >"$TMP/other"
	turned_down key --size 8M --server "$SERVER" --key-file "$TMP/other"
	turned_down --key-file --size 8M --server "$SERVER"
	assert_eq "$(server_figure sessions)" 0 sessions

	remote_stop server
	start_server --listen "$SERVER" --size 64M --no-auth
	turned_down key --size 8M --server "$SERVER" --key-file "$KEY"
}

test_no_server() {
	turned_down 'refused|listen' --size 8M --server "$SERVER"
	refused 1 nowhere.invalid unshare -n rswap attach "$NAME" --size 8M --server nowhere.invalid
	refused 1 'unreachable|route' unshare -n rswap attach "$NAME" --size 8M --server "$SERVER"
	refused 2 size rswap attach "$NAME" --size lots --server "$SERVER"
	refused 2 size rswap attach "$NAME" --size 0 --server "$SERVER"
}

test_full_server() {
	start_server
	NAME=rswap1 attach 1.5G
	turned_down '512' --size 513M --server "$SERVER" --key-file "$KEY"
	turned_down '512' --size 8T --server "$SERVER" --key-file "$KEY"
	attach 512M
}

test_strange_peers() {
	local options=(--size 8M --server "$PROXY" --key-file "$KEY")

	start_server
	start_proxy
	arm babble && turned_down 'not an rswap|protocol' "${options[@]}"
	arm oversize && turned_down 'not an rswap|protocol' "${options[@]}"
	arm version && turned_down 'version 77' "${options[@]}"
	arm hang-up && turned_down 'closed|hung up' "${options[@]}"
	arm mute && turned_down 'answer' "${options[@]}"
	arm forge && turned_down 'key' "${options[@]}"
	assert_eq "$(server_figure sessions)" 0 sessions
}

test_interrupted() {
	local status=0

	start_server
	start_proxy
	arm mute
	rswap attach "$NAME" --size 8M --server "$PROXY" --key-file "$KEY" &
	wait_until 10 struck mute
	kill $!
	wait $! || status=$?
	assert_eq "$status" 143 status
	attach 8M
}

test_ioctl_rules() {
	start_server --listen "$SERVER" --size 64M --no-auth
	ioctl-abi 0 "$SERVER"
}

ktap_run test_attach_show_detach test_ipv6_without_a_key test_devices_keep_their_own_pages \
	test_in_use test_swapon_option test_failed_swapon_leaves_nothing test_low_reserve_is_raised \
	test_name_taken test_keys test_no_server test_full_server \
	test_strange_peers test_interrupted test_ioctl_rules
