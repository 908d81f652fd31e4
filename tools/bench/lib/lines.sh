# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by what runs GNU sort.

export LC_ALL=C
LINE_BYTES=4000

# lines COUNT STEP: each is a number and padding. With a prime as the step, each number
# comes once, and with 1 they are sorted.
lines() {
	awk -v count="$1" -v step="$2" -v bytes=$LINE_BYTES 'BEGIN {
		while (length(padding) < bytes - 18) padding = padding "x"
		for (i = 0; i < count; i++) {
			n = i * step % count
			printf "%08d %s%08d\n", n, padding, n
		}
	}'
}
