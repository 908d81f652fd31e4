#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The results of rswap sim, its options, and the generators.

# shellcheck source=selftests/lib/cli.sh
. "${0%/*}/../lib/cli.sh"

TRACES=${RSWAP_TRACES:-$ROOT/../shared/traces}
HOT=hotness,pages=200,references=10000,writes=30

test_public_traces() {
	local trace frames references opt lru fifo rows=0

	[[ -e $TRACES/hits.tsv ]] || skip "needs the public traces, in RSWAP_TRACES"
	while read -r trace frames references opt lru fifo; do
		assert_eq "$(rswap sim --policy opt,lru,fifo --frames "$frames" --json "$TRACES/$trace" |
			jq -c 'map([.policy, .frames, .references, .hits])')" \
			"$(printf "[\"%s\",$frames,$references,%s]\n" opt "$opt" lru "$lru" fifo "$fifo" |
				jq -sc .)" "$trace"
		rows=$((rows + 1))
	done < <(tail -n +2 "$TRACES/hits.tsv")
	assert_ge "$rows" 1 rows
}

belady() {
	printf '%s\n' '1 W' 2 3 4 1 '2 W' 5 1 2 3 4 5 | rswap sim --format pages "$@"
}

test_forms() {
	local json

	assert_eq "$(belady --policy FIFO,opt --frames 3)" "\
12 references (pages) to 5 pages of 4 KiB: 20 KiB in all

policy  frames  memory  hits  hit rate  swap-ins  write-backs  misses/opt
fifo         3  12 KiB     3    25.00%         4            2       1.286
opt          3  12 KiB     5    41.67%         2            2       1.000"
	assert_eq "$(belady --policy fifo --frames 3 --csv)" "\
policy,frames,references,hits,misses,swap_ins,write_backs,miss_ratio,opt_ratio,window,\
footprint_pages,page_bytes
fifo,3,12,3,9,4,2,0.75,,,5,4096"

	json=$(belady --json)
	assert_json "$json" 'length == 13 * 4 and all(.opt_ratio >= 1)'
	assert_documented sim "$json"
}

test_sizes() {
	assert_json "$(rswap sim --generate "$HOT" --page-size 8k --policy lru --json \
		--frames '7, 64K,1.5 MiB,29%,12.5%,0.01%,200%')" \
		'map(.frames) == [7, 8, 192, 58, 25, 1, 400]'
}

test_the_whole_curve() {
	local all

	all=$(rswap sim --generate "$HOT" --frames all --json)
	assert_json "$all" 'map(.frames) == [range(1; 201)]'
	assert_eq "$(jq -c '[.[16, 149]]' <<<"$all")" \
		"$(rswap sim --generate "$HOT" --policy lru --frames 17,150 --json | jq -c .)"
}

test_picture() {
	local svg

	rswap generate "$HOT" >"$TMP/<b> & "$'\xff\1'
	svg=$(rswap sim --svg --policy lru,fifo --frames 20,200 "$TMP/<b>"*)
	assert_has "$svg" '>&#60;b&#62; &#38; ??<'
	assert_eq "$(grep -c '<circle' <<<"$svg")" 2 "points of fifo"
	# Both end at the first uses alone: 2% on an axis from 350 up to 80% at 40.
	assert_eq "$(grep -c "L630.0 342.2'" <<<"$svg")" 2 "lines that end right"
}

hits() {
	rswap sim --generate "$HOT" --frames 30 --json "$@" | jq '.[0].hits'
}

test_parameters() {
	local pair words

	for pair in 'random --seed 2' 'history --history-share 60%' 'nru-swaps --clear-swaps 3' \
		'nru-timer --tick 3' 'aging --tick 500' 'log --window 20' 'log --hot-share 2'; do
		read -ra words <<<"$pair"
		[[ $(hits --policy "${words[@]}") != $(hits --policy "${words[0]}") ]] ||
			fail "no effect: $pair"
	done
	assert_eq "$(hits --policy history --history-share 0)" "$(hits --policy simple)"
	assert_json "$(rswap sim --generate hotness --policy log --frames 10 --hot-share 40 --json)" \
		'.[0].window == 726'
}

pages_of() {
	rswap generate "$@" --page-size 8 | tail -n +2 | tr -d ' ' | paste -sd ' '
}

test_programs() {
	assert_eq "$(pages_of matvec,n=2)" "0W 1W 2W 3W 4W 5W 0 4 1 5 6W 2 4 3 5 7W"
	assert_eq "$(pages_of transpose,n=2,passes=2)" "0W 1W 2W 3W 1 2 1W 2W 1 2 1W 2W"
	assert_eq "$(pages_of gauss,n=2)" "0W 1W 2W 3W 0 2 2W 1 3 3W"
	# Quicksort makes about n ln n / 3 exchanges, here 2,300, of two writes each.
	assert_json "$(pages_of sort,records=1000,size=8 | tr -cd W | wc -c)" \
		'(. - 1000) / 2 | . > 2000 and . < 2900'
}

test_hotness() {
	local spec=hotness,hot=30,pages=10,references=20000

	assert_json "$(rswap generate "$spec" | tail -n +2 | sort | uniq -c | awk '{ print $1 / 200 }' |
		jq -s sort)" '(.[:7] | all(. - 30 / 7 | fabs < 0.6)) and (.[7:] | all(. - 70 / 3 | fabs < 1))'
	assert_eq "$(rswap generate "$spec" --seed 5 | cksum)" "$(rswap generate "$spec" --seed 5 | cksum)"
	[[ $(rswap generate "$spec" --seed 5 | cksum) != $(rswap generate "$spec" | cksum) ]] ||
		fail "the seed has no effect"
}

test_a_printed_trace_is_the_same_trace() {
	rswap generate transpose,n=40 --page-size 256 >"$TMP/t"
	assert_eq "$(rswap sim --json "$TMP/t")" \
		"$(rswap sim --json --generate transpose,n=40 --page-size 256)"
	assert_eq "$(rswap sim --json --page-size 768 "$TMP/t")" \
		"$(rswap sim --json --generate transpose,n=40 --page-size 768)"
	refused 1 'multiple' rswap sim --page-size 100 "$TMP/t"
}

test_costs() {
	local json

	json=$(belady --cost all --preset 1996 --frames 3 --network 25M,50M --counter 1,64 --json)
	assert_documented cost "$json"
	assert_json "$json" 'length == 1 + 2 + 2 + 4 + 4'
	# Ten faults, of which five fetch a page, and two write-backs.
	assert_json "$json" '.[:3] | map(.cycles_per_reference * 12 | round) ==
		([406250, 31250, 15625] | map(12 + 10 * 500 + 7 * .))'
	assert_json "$(belady --cost disk --set seek-us=0 --set disk-rate=4096,clock-mhz=1 \
		--set fault-cycles=0 --frames 3 --json)" '.[0].cycles_per_reference | round == 583334'
	assert_json "$(rswap sim --cost disk --preset 1996 --generate matvec,n=9 --json)" \
		'map(.frames) == [1024]'
}

# It looks at the clock after each 2^20 references, so one of the two looks finds a report due.
test_progress_only_on_a_terminal() {
	local slow="(seq 1048577; sleep 0.6; seq 1048577) | rswap sim --policy fifo --frames 1"

	script -qec "$slow" /dev/null | grep -aE $'\rreading: (1.0|2.1) million references'
	assert_eq "$(bash -c "$slow" 2>&1 >/dev/null)" ""
}

test_usage() {
	refused 2 "'0' is zero frames" belady --frames 5,0
	refused 2 "'0%' is zero frames" belady --frames 0%
	refused 2 "'1k' is zero frames.*a unit is bytes" belady --frames 1k
	refused 2 "'-1' is not a size" belady --frames=-1
	refused 2 "frames cannot be '99999999999999999999'" belady --frames 99999999999999999999
	refused 2 'more than 256 sizes' belady --frames "$(seq -s , 257)"
	refused 2 "unknown policy 'arc'; there are simple, .* opt" belady --policy lru,arc
	refused 2 'for lru alone' belady --policy fifo --frames all
	refused 2 'only one of' belady --json --svg
	refused 2 'a page cannot be' belady --page-size 0
	refused 2 'from 1 to 268435456' belady --window 268435457
	refused 2 '--network needs --cost' belady --network 1G
	refused 2 '--policy does not go with --cost' belady --cost all --policy fifo
	refused 2 "cannot set 'seek'.* seek-us" belady --cost all --set seek=1
	refused 2 "unknown generator 'fft'" rswap generate fft
	refused 2 "gauss takes no 'm'; it takes n=N" rswap generate gauss,m=1
	refused 2 'limit of 16777216 pages' rswap generate matvec,n=100000
	refused 2 'limit of 1099511627776 references' rswap sim --generate gauss,n=20000
	refused 2 'not both' rswap sim --generate gauss file
	refused 1 'cannot write' rswap generate gauss >/dev/full
}

ktap_run test_public_traces test_forms test_sizes test_the_whole_curve test_picture \
	test_parameters test_programs test_hotness test_a_printed_trace_is_the_same_trace \
	test_costs test_progress_only_on_a_terminal test_usage
