#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The module against each series of Linux that Debian has.

# shellcheck source=selftests/lib/ktap.sh
. "${0%/*}/../lib/ktap.sh"

cd "$ROOT" || exit
unset MAKEFLAGS MAKELEVEL
mapfile -t SERIES < <(qemu/fetch-kernel --list)

# answers SERIES: the folder with what the probes found.
answers() {
	local release

	release=$(<"build/kernels/$1/release")
	echo "build/kmod/$release/probed/$release"
}

test_each_series_builds() {
	local series lacks

	assert_ge "${#SERIES[@]}" 3 "series on the mirror"
	for series in "${SERIES[@]}"; do
		qemu/fetch-kernel "$series"
		make --silent --jobs "$(nproc)" modules KDIR="build/kernels/$series/headers" WERROR=1
		lacks=$(cut -d '"' -f 2 "$(answers "$series")/lacks.h")
		note "$(<"build/kernels/$series/release")${lacks:+, which lacks $lacks}"
		((${series%.*} < 6)) || assert_eq "$lacks" '' "what gang paging lacks in $series"
	done
}

# A probe that is misspelt fails on every kernel, and one that asks nothing passes on all.
# But the stable branches have all got timer_delete_sync() by now.
test_each_probe_has_both_answers() {
	local files=() series name count

	for series in "${SERIES[@]}"; do
		files+=("$(answers "$series")/have.h")
	done
	while read -r name; do
		count=$(cat "${files[@]}" | grep -cx "#define HAVE_$name") || true
		assert_ge "$count" 1 "kernels with $name"
		[[ $name == TIMER_DELETE_SYNC ]] || assert_le "$count" $((${#files[@]} - 1)) "kernels with $name"
	done < <(sed -n '/PROBE_COMPILER/d; s/^#ifdef PROBE_\([A-Z_]*\).*/\1/p' kmod/probes.c)
}

ktap_run test_each_series_builds test_each_probe_has_both_answers
