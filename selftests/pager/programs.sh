#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Ordinary programs under "rswap run".

# shellcheck source=selftests/lib/pager.sh
. "${0%/*}/../lib/pager.sh"
# shellcheck source=tools/bench/lib/lines.sh
. "$ROOT/tools/bench/lib/lines.sh"

POLICIES=(simple history random fifo clock nru-swaps nru-timer plru log nfu aging)
# What the manual allows beyond 110% of --local.
CONSTANT_KIB=20480

# scene NAME [OPTION...]
scene() {
	"${RUN[@]}" --local 2M "${@:2}" -- paged "$1" 8M
}

test_system_calls() {
	scene system-calls
	scene system-calls --policy clock
}

test_small_objects() {
	scene small-objects --stats 2>"$TMP/stats"
	assert_ge "$(stat_of swap-ins "$TMP/stats")" 190 "pages read back, of the array and the list"
}

test_mappings() {
	scene mappings
	scene mappings --policy nru-swaps --clear-swaps 2
	scene mappings --page-size 4K
	scene leftovers
}

test_raw_calls() {
	scene raw-calls
	scene raw-calls --policy clock --page-size 16K
	scene unreported
	scene unreported-by-number
	scene unseen-replacement
	scene replacements --policy random
}

# A program that another has started finds the filter in place, and adds no second one.
test_unseen_advice() {
	local run=(setpriv --no-new-privs "${RUN[@]}" --local 2M --) before

	"${run[@]}" paged unseen-advice 8M
	"${run[@]}" env paged unseen-advice 8M
	before=$(awk '/^Seccomp_filters/ { print $2 }' /proc/self/status)
	assert_eq "$("${run[@]}" env env grep -oP '^Seccomp_filters:\s\K.*' /proc/self/status)" \
		$((before + 1)) filters
	assert_eq "$("${RUN[@]}" --local 2M -- grep NoNewPrivs /proc/self/status)" \
		"$(grep NoNewPrivs /proc/self/status)" "the right to gain privileges"
}

# What is written again after a discard is paged again.
test_discards() {
	command time -f %M -o "$TMP/kib" "${RUN[@]}" --local 2M -- paged discards 8M
	assert_le "$(<"$TMP/kib")" $((2 * 1024 * 11 / 10 + CONSTANT_KIB)) "KiB resident"
}

test_mpi() {
	"${RUN[@]}" --local 24M --stats -- paged mpi 48M 2>"$TMP/stats" || fail "$(<"$TMP/stats")"
	assert_ge "$(stat_of swap-ins "$TMP/stats")" 300 swap-ins
}

test_forks() {
	scene forks --encrypt
	scene forks-beside-threads --policy plru
	scene raw-fork
	scene raw-fork-maps
	scene raw-forks-beside-forks
	wait_until 10 server_is_empty
}

test_signal_handlers() {
	scene signals
}

test_descriptors_and_children_are_the_programs_own() {
	scene descriptors
}

test_large_pages() {
	"${RUN[@]}" --local 64M --page-size 2M --stats -- paged reading 72M 2>"$TMP/stats"
	assert_ge "$(stat_of swap-ins "$TMP/stats")" 4 swap-ins
}

test_exec_status_and_signals() {
	local status=0

	# shellcheck disable=SC2016
	assert_eq "$("${RUN[@]}" --local 2M --stats -- bash -c 'x=$(seq 400000); cd /
		echo "$x" | tail -n 1; exec paged reading 8M' 2>"$TMP/stats")" 400000
	assert_ge "$(stat_of swap-ins <(tail -n 9 "$TMP/stats"))" 100 "swap-ins after the exec"

	"${RUN[@]}" --local 2M -- sh -c 'exit 42' || status=$?
	assert_eq "$status" 42
	# shellcheck disable=SC2016
	"${RUN[@]}" --local 2M -- sh -c 'kill -TERM $$' || status=$?
	assert_eq "$status" 143
	wait_until 10 server_is_empty
}

# Each takes the command that starts it, and has a footprint of 48 MiB.
program_sort() {
	LINE_BYTES=16000 lines 3000 7919 | "$@" sort --buffer-size 100M --temporary-directory /nonexistent | cksum
}

program_python() {
	"$@" python3 -c 'import hashlib
rows = [[str(i * j) * 40 for j in range(100)] for i in range(1650)]
for row in rows: row.sort()
print(hashlib.sha256(b"".join(hashlib.md5("".join(row).encode()).digest() for row in rows)).hexdigest())'
}

program_threads() {
	"$@" paged threads 48M && echo checked
}

program_forks() {
	"$@" paged forks 48M && echo checked
}

# With --brief each policy gets one of the programs, and not all.
test_every_policy_at_a_quarter() {
	local programs=(sort python threads forks) index policy want program

	for index in "${!programs[@]}"; do
		program=program_${programs[index]}
		want=$("$program" env)
		for policy in "${!POLICIES[@]}"; do
			[[ ! ${RSWAP_BRIEF-} ]] || ((policy % 4 == index)) || continue
			echo "$program, ${POLICIES[policy]}"
			assert_eq "$("$program" command time -f %M -o "$TMP/kib" "${RUN[@]}" --local 12M \
				--policy "${POLICIES[policy]}" --stats -- 2>"$TMP/stats")" "$want"
			assert_ge "$(stat_of swap-ins "$TMP/stats")" 300 swap-ins
			assert_le "$(<"$TMP/kib")" $((12 * 1024 * 11 / 10 + CONSTANT_KIB)) "KiB resident"
		done
	done
}

ktap_run test_system_calls test_small_objects test_mappings test_raw_calls test_unseen_advice \
	test_discards test_mpi test_forks test_signal_handlers \
	test_descriptors_and_children_are_the_programs_own test_large_pages \
	test_exec_status_and_signals test_every_policy_at_a_quarter
