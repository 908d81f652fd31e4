#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The library, the pager beside the simulator, and what "rswap run" refuses.

# shellcheck source=selftests/lib/pager.sh
. "${0%/*}/../lib/pager.sh"

start_open_server() {
	servers[7002]=$("$ROOT/tools/bench/lib/daemon" start "$TMP/open.log" rswapd --size 64M \
		--listen 127.0.0.1:7002 --no-auth)
}

test_the_library() {
	start_open_server
	pager-user 127.0.0.1:7002
	assert_json "$(rswap server 127.0.0.1:7002 --json)" '.sessions == 0'
	assert_eq "$(nm -D --defined-only "$ROOT/build/lib/librswap-pager.so.0" |
		sed '/ A LIBRSWAP_/d; s/.* //; s/@@LIBRSWAP_.*//' | sort)" \
		"$(grep -oP '^\w+ \Krswap_\w+(?=\()' "$ROOT/tools/pager/librswap-pager.h" | sort)"
}

test_swaps_are_the_simulators() {
	local policy live

	start_open_server
	(seq -f '%g W' 0 399 && rswap generate hotness,pages=400,references=6000,writes=30 &&
		seq 0 399 && seq 0 399) >"$TMP/trace"
	for policy in simple history random fifo; do
		live=$(pager-user 127.0.0.1:7002 "$policy" 100 <"$TMP/trace")
		assert_json "$(rswap sim --format pages --policy "$policy" --frames 100 --json "$TMP/trace")" \
			".[0] | [.swap_ins / ${live% *}, .write_backs / ${live#* }] | all(. - 1 | fabs < 0.02)"
	done
}

test_stats_and_trace() {
	local ins

	"${RUN[@]}" --local 2M --policy fifo --no-prefetch --stats --trace "$TMP/trace" -- \
		paged reading 8M 2>"$TMP/stats"
	ins=$(stat_of swap-ins "$TMP/stats")
	assert_ge "$ins" 256 swap-ins
	assert_eq "$(stat_of 'clearing bits' "$TMP/stats")" 0.000 "seconds of clearing under fifo"
	assert_json "$(rswap sim --policy fifo --frames 2M --json "$TMP/trace")" \
		".[0] | .page_bytes == 65536 and (.swap_ins - $ins | fabs) <= 5"
}

test_prefetch() {
	"${RUN[@]}" --local 8M --policy fifo --stats -- paged reading 16M 2>"$TMP/stats"
	assert_ge "$(sed -n 's/.*(\([0-9]*\) prefetched.*/\1/p' "$TMP/stats")" 400 "pages prefetched"
	assert_le "$(stat_of swap-ins "$TMP/stats")" 540 "swap-ins for 512 pages read"
}

test_bits_are_kept() {
	local policy

	for policy in clock nru-swaps nru-timer plru log nfu aging; do
		"${RUN[@]}" --local 2M --policy "$policy" --tick 1ms --stats -- \
			sweep --order random 3M 2>"$TMP/stats"
		assert_ge "$(sed -n 's/^  clearing bits.*(\([0-9]*\))/\1/p' "$TMP/stats")" 10 \
			"bits that $policy cleared"
	done
}

test_programs_that_cannot_be_preloaded() {
	local run=("${RUN[@]}" --local 2M --)

	refused 1 'busybox is statically linked' "${run[@]}" busybox touch "$TMP/ran"
	printf '#!%s sh\ntouch "%s"\n' "$(command -v busybox)" "$TMP/ran" >"$TMP/script"
	chmod +x "$TMP/script"
	refused 1 'busybox is statically linked' "${run[@]}" "$TMP/script"
	install -m 4755 "$(command -v touch)" "$TMP/touch"
	refused 1 'touch is setuid' "${run[@]}" "$TMP/touch" "$TMP/ran"
	refused 1 "no command 'nothing-here'" "${run[@]}" nothing-here
	refused 1 'not an executable' "${run[@]}" "$TMP/key"
	[[ ! -e $TMP/ran ]] || fail "one of them ran"
}

test_usage() {
	refused 2 '1 MiB of local memory is too small.* at least 2 MiB' "${RUN[@]}" --local 1M -- true
	refused 2 'power of two' "${RUN[@]}" --local 1G --page-size 48K -- true
	refused 2 "'lru' must see every reference" "${RUN[@]}" --local 1G --policy lru -- true
	refused 2 "unknown policy 'arc'" "${RUN[@]}" --local 1G --policy arc -- true
	refused 2 'needs --local' "${RUN[@]}" -- true
	refused 1 'given twice' "${RUN[@]}" --server "$SERVER" --local 1G -- true
	refused 1 'needs a key' rswap run --server "$SERVER" --local 1G -- true
	refused 1 'cannot connect' rswap run --server 127.0.0.1:7009 --local 1G -- true
	refused 1 'cannot write' "${RUN[@]}" --local 1G --trace "$TMP/no/such" -- true
}

test_without_userfaultfd() {
	[[ $(</proc/sys/vm/unprivileged_userfaultfd) == 0 ]] || skip "everybody has userfaultfd here"
	refused 1 'vm.unprivileged_userfaultfd=1.*/dev/userfaultfd' unshare -m sh -c \
		'mount --bind /dev/null /dev/userfaultfd && exec "$@"' - "${RUN[@]}" --local 1G -- true
}

test_systems_that_lack_a_feature() {
	refused 1 'lacks MADV_POPULATE_READ.*5.14' without MADV_POPULATE_READ "${RUN[@]}" --local 1G -- true
	refused 1 'cannot use close_range.*seccomp' without close_range "${RUN[@]}" --local 1G -- true
	timeout 60 without MADV_DONTNEED_LOCKED "${RUN[@]}" --local 2M -- paged threads 4M
}

ktap_run test_systems_that_lack_a_feature \
	test_the_library test_swaps_are_the_simulators test_stats_and_trace test_prefetch \
	test_bits_are_kept test_programs_that_cannot_be_preloaded test_usage test_without_userfaultfd
