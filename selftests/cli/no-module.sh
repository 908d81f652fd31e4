#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# rswap attach and detach where the module is not loaded.

# shellcheck source=selftests/lib/cli.sh
. "${0%/*}/../lib/cli.sh"

setup() {
	require_isolation
	[[ ! -e /dev/rswap-control ]] || skip "the module is loaded"
	PATH=$TMP:$PATH
	mock_modprobe 'exit 1'
}

# mock_modprobe SCRIPT
mock_modprobe() {
	printf '#!/bin/sh\necho "$@" >%q\n%s\n' "$TMP/arguments" "$1" >"$TMP/modprobe"
	chmod +x "$TMP/modprobe"
}

attach() {
	rswap attach rswap0 --size 1G --server 127.0.0.1 "$@"
}

test_a_failed_modprobe_is_one_line() {
	mock_modprobe 'echo chatter; printf "warning\nModule not found\n\n" >&2; exit 1'
	refused 1 'cannot load the rswap module \(Module not found\); .*insmod' attach >"$TMP/out"
	assert_eq "$(<"$TMP/arguments")" rswap "arguments of modprobe"
	assert_eq "$(<"$TMP/out")" "" stdout

	mock_modprobe 'exit 3'
	refused 1 'modprobe exited with status 3' attach
	mock_modprobe 'kill $$'
	refused 1 'modprobe was ended by a signal' attach
}

test_a_bad_key_comes_before_modprobe() {
	refused 1 "cannot read the key file" attach --key-file "$TMP/none"
	[[ ! -e $TMP/arguments ]] || fail "modprobe ran"
}

test_others_are_told_to_be_root() {
	refused 1 "run as root" unshare --map-user=1000 rswap attach rswap0 --size 1G --server ::1
	[[ ! -e $TMP/arguments ]] || fail "modprobe ran"
}

test_detach_finds_no_device() {
	refused 1 "no device rswap0" rswap detach rswap0
	[[ ! -e $TMP/arguments ]] || fail "modprobe ran"
}

ktap_run test_a_failed_modprobe_is_one_line test_a_bad_key_comes_before_modprobe \
	test_others_are_told_to_be_root test_detach_finds_no_device
