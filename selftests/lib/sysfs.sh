# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced first by the suites that look at devices: mocks of what the module shows.

# shellcheck source=selftests/lib/cli.sh
. "${BASH_SOURCE[0]%/*}/cli.sh"

# cover PATH: $TMP's file or folder of the same last name stands for it, in this test.
cover() {
	[[ -e $1 ]] || skip "needs $1"
	[[ -e $TMP/${1##*/} ]] || mkdir "$TMP/${1##*/}"
	mount --bind "$TMP/${1##*/}" "$1"
	covered=("$1" "${covered[@]}")
}

setup() {
	require_isolation
	! grep -q rswap /proc/swaps || skip "this machine swaps to rswap"
	cover /sys/block
}

teardown() {
	local path

	[[ ! ${server-} ]] || "$ROOT/tools/bench/lib/daemon" kill "$server"
	for path in "${covered[@]}"; do
		umount --lazy "$path"
	done
}

# start_server OPTION...: on a loopback interface of our own.
start_server() {
	ip link set lo up
	server=$("$ROOT/tools/bench/lib/daemon" start "$TMP/log" "$ROOT/build/bin/rswapd" "$@")
}

# put FOLDER FILE=TEXT...
put() {
	local pair

	mkdir -p "$TMP/block/$1"
	for pair in "${@:2}"; do
		echo "${pair#*=}" >"$TMP/block/$1/${pair%%=*}"
	done
}

# device NAME
device() {
	put "$1" size=2097152
	put "$1/rswap" state=ok reason= timeout_ms=0 used_pages=65536 lost_pages=0 read_pages=384 \
		written_pages=0 zero_pages=3 freed_pages=4 read_frames=5 write_frames=6 \
		checksum_errors=0 io_errors=0 read_time_us=15000 write_time_us=0 \
		copies=2 encrypted=0 spill= spill_state= spill_lag_pages=0 repaired_pages=7 \
		repair_done_pages=0 repair_left_pages=0 prefetched_pages=256 prefetch_hits=192 \
		read_latency=$'128 60\n256 38\n2048 2'
	: >"$TMP/block/$1/rswap/write_latency"
	put "$1/servers/0" 'address=[::1]:7927' state=up authenticated=1 connections=5 \
		connections_up=5 reconnects=0 restarts=0 protocol_errors=0 late_reads=0 reason= \
		role=member reserved_pages=131072
}
