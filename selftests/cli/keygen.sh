#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# rswap keygen.

# shellcheck source=selftests/lib/cli.sh
. "${0%/*}/../lib/cli.sh"

test_keys_are_32_fresh_bytes() {
	rswap keygen >"$TMP/key"
	assert_eq "$(wc -l <"$TMP/key") $(wc -c <"$TMP/key")" "1 45" "lines and characters"
	assert_eq "$(base64 -d "$TMP/key" | wc -c)" 32 bytes
	[[ $(rswap keygen) != "$(<"$TMP/key")" ]] || fail "the same key came twice"
}

test_a_public_file_is_made_private() {
	umask 022
	rswap keygen >"$TMP/key" 2>"$TMP/errors"
	assert_eq "$(stat -c %a "$TMP/key")" 600 mode
	assert_eq "$(<"$TMP/errors")" "" stderr
}

test_other_modes_are_kept() {
	install -m 640 /dev/null "$TMP/key"
	rswap keygen >"$TMP/key"
	assert_eq "$(stat -c %a "$TMP/key")" 640 "mode of a group's file"

	mkfifo -m 666 "$TMP/pipe"
	rswap keygen 1<>"$TMP/pipe"
	assert_eq "$(stat -c %a "$TMP/pipe")" 666 "mode of a pipe"
}

ktap_run test_keys_are_32_fresh_bytes test_a_public_file_is_made_private \
	test_other_modes_are_kept
