#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
#
# Each part once, for any architecture and size of page. The host side's may be another.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

# The kernel's readahead comes as a bio for each page, or as one for all.
test_a_sweep_is_prefetched() {
	local mib=$(($(getconf PAGESIZE) * 3072 >> 20))

	((mib > 64)) || mib=64
	swap_on 512M
	swapped $((mib * 3 / 2)) limited $((mib / 2))M sweep --passes 3 "${mib}M"
	note "pages of $(getconf PAGESIZE) bytes; $(figure prefetch_hits) of $(figure read_pages) foreseen"
	assert_ge $(($(figure prefetch_hits) * 100 / $(figure read_pages))) 80 "percent foreseen"
}

test_a_job_outlives_a_server() {
	local other=$HOST:17930

	start_server
	remote_daemon other "$ROOT/build/bin/rswapd" --listen "$other" --size 1G --key-file "$KEY"
	attach 256M --server "$other" --copies 2 --encrypt
	mkswap "$DEV"
	swapon --priority 32767 "$DEV"
	limited 16M sweep --order random --passes 3 32M &
	wait_until 60 has_swapped 12
	remote_stop server
	wait $!
	assert_eq "$(figure io_errors) $(figure checksum_errors)" "0 0" "I/O and checksum errors"
	wait_until 30 figure_is state degraded
}

has_swapped() {
	(($(figure used_pages) > $1 * 256))
}

# A page-in stays 512 of the machine's pages below a limit.
test_a_gang_switch() {
	local margin=$(($(getconf PAGESIZE) * 512 >> 20)) mib job

	need_gang
	mib=$((32 + 2 * margin))
	swap_on 512M
	limited $((mib + margin + 12))M true
	for job in a b; do
		memjob_start "$job" "${mib}M" shuffled
	done
	tell a write 0 100
	switch a b
	tell b write 0 100
	switch b a
	assert_ge "$(job_pages a)" $(((mib - 1) * 256)) "4 KiB pages that the job has before it asks"
	tell a read 0 100
	assert_le "$REPLY" 20 "major faults"
	switch a b
	tell b read 0 100
	memjobs_end
}

test_the_pager() {
	local run=(rswap run --server "$SERVER" --key-file "$KEY" --local 4M) scene

	start_server
	for scene in threads mappings raw-calls forks; do
		"${run[@]}" --page-size 128K --policy clock --stats -- paged "$scene" 8M 2>"$TMP/stats" ||
			fail "$scene: $(<"$TMP/stats")"
		grep -E '^  swap-ins +[1-9]' "$TMP/stats"
	done
	"${run[@]}" --page-size "$(getconf PAGESIZE)" --encrypt -- memory-model 1 2 40
}

resident_mib() {
	awk '/^VmRSS/ { print int($2 / 1024) }' "/proc/$1/status"
}

has_shrunk() {
	(($(resident_mib "$1") < $2))
}

# The client frees pages of 4 KiB, of which several may share one of the server's.
test_the_server() {
	local here=192.0.2.2:$PORT pid idle

	need_remote_server
	remote test -w /dev/userfaultfd -o "$(remote sysctl -n vm.unprivileged_userfaultfd)" = 1 ||
		skip "the host needs userfaultfd"
	rswapd --listen "$here" --size 200M --key-file "$KEY" &
	pid=$!
	wait_until 30 rswap server "$here" --key-file "$KEY"
	idle=$(resident_mib "$pid")
	remote rswap run --server "$here" --key-file "$KEY" --local 1M --page-size 4K -- \
		"$ROOT/build/helpers/memory-model" 1 2 60
	remote rswap run --server "$here" --key-file "$KEY" --local 2M -- \
		"$ROOT/build/helpers/paged" threads 24M
	assert_ge "$(awk '/^VmHWM/ { print $2 }' "/proc/$pid/status")" $(((idle + 20) << 10)) "KiB held"
	wait_until 30 has_shrunk "$pid" $((idle + 10))
}

tests=(test_a_sweep_is_prefetched)
[[ $RSWAP_BRIEF ]] || tests+=(test_a_job_outlives_a_server test_a_gang_switch test_the_pager test_the_server)
ktap_run "${tests[@]}"
