#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# rswap show, on a mock of /sys/block.

# shellcheck source=selftests/lib/sysfs.sh
. "${0%/*}/../lib/sysfs.sh"

test_no_devices() {
	assert_has "$(rswap)" "No devices"
	assert_eq "$(rswap --json)" "[]"
	refused 1 "no device rswap0" rswap show rswap0 --json
}

test_healthy() {
	device rswap0
	diff -u - <(rswap) <<-EOT
		rswap0: ok
		  size         1 GiB, not in use as swap
		  used         256 MiB (25%)
		  copies       2
		  read         1.5 MiB; latency mean 150 us, p50 < 128 us, p99 < 2.04 ms
		  prefetched   1 MiB of that, 75% used
		  written      0 B
		  server       [::1]:7927 up, 512 MiB, 5 of 5 connections, authenticated
	EOT
}

test_troubled() {
	device rswap0
	put rswap0/rswap state=stalled 'reason=no answer' lost_pages=1 io_errors=2 \
		checksum_errors=3 timeout_ms=90000 encrypted=1 spill=sdb2 spill_state=down \
		spill_lag_pages=2 repair_done_pages=256 repair_left_pages=768
	put rswap0/servers/0 state=down authenticated=0 connections_up=0 reconnects=4 restarts=1 \
		protocol_errors=5 late_reads=6 role=draining 'reason=does not answer'
	diff -u - <(rswap show /dev/rswap0) <<-EOT
		rswap0: stalled
		  reason       no answer
		  size         1 GiB, not in use as swap
		  used         256 MiB (25%)
		  lost         1 page
		  copies       2 and the spill device, encrypted
		  spill        sdb2 down, 8 KiB behind
		  copying      25%, 3 MiB left
		  read         1.5 MiB; latency mean 150 us, p50 < 128 us, p99 < 2.04 ms
		  prefetched   1 MiB of that, 75% used
		  written      0 B
		  failed       2 requests
		  corrupt      3 checksum errors
		  timeout      1 min 30 s
		  server       [::1]:7927 down, draining, 512 MiB, 0 of 5 connections, no key
		               it does not answer
		               4 reconnects
		               1 restart
		               6 late reads
		               5 protocol errors
	EOT
}

test_json() {
	local json

	device rswap0
	json=$(rswap show rswap0 --json)
	assert_json "$json" '. == {
		name: "rswap0", state: "ok", reason: "", size_bytes: 1073741824, swap: false,
		timeout_ms: 0, used_pages: 65536, lost_pages: 0, read_pages: 384, written_pages: 0,
		zero_pages: 3, freed_pages: 4, read_frames: 5, write_frames: 6,
		checksum_errors: 0, io_errors: 0, copies: 2, encrypted: false, spill: "",
		spill_state: "", spill_lag_pages: 0, repaired_pages: 7, repair_done_pages: 0,
		repair_left_pages: 0, prefetched_pages: 256, prefetch_hits: 192, refused_pages: 0,
		read_latency_us: { count: 100, mean: 150, p50: 128, p99: 2048 },
		write_latency_us: { count: 0, mean: null, p50: null, p99: null },
		servers: [{
			address: "[::1]:7927", state: "up", authenticated: true, connections: 5,
			connections_up: 5, reconnects: 0, restarts: 0, protocol_errors: 0, late_reads: 0,
			reason: "", role: "member", reserved_pages: 131072, slow: 0, read_pages: 0,
			read_mean_us: 0, write_mean_us: 0
		}]
	}'
	assert_documented show "$json"
}

test_a_bad_device_hides_no_other() {
	device rswap2
	device rswap3
	device rswap10
	put rswap3/rswap used_pages=many
	ln -s gone "$TMP/block/rswap4"
	refused 1 "rswap3/rswap/used_pages" rswap show --json >"$TMP/json"
	assert_json "$(<"$TMP/json")" 'map(.name) == ["rswap2", "rswap10"]'
}

# on_terminal COMMAND
on_terminal() {
	NO_COLOR='' TERM=xterm script -qec "$1" /dev/null
}

test_colour_is_for_terminals() {
	local command output

	device rswap0
	on_terminal true || skip "needs script(1) and a pseudo-terminal"
	assert_has "$(on_terminal rswap)" $'\e[32mok\e[0m'
	for command in 'NO_COLOR=1 rswap' 'TERM=dumb rswap' 'rswap --json' 'rswap | cat'; do
		output=$(on_terminal "$command")
		[[ $output == *ok* && $output != *$'\e'* ]] || fail "$command printed: $output"
	done
}

ktap_run test_no_devices test_healthy test_troubled test_json test_a_bad_device_hides_no_other \
	test_colour_is_for_terminals
