#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What the gang commands do without the module: their usage, and the picture.

# shellcheck source=selftests/lib/cli.sh
. "${0%/*}/../lib/cli.sh"

test_usage() {
	local run=(rswap gang run --quantum 1s) many

	read -ra many <<<"$(printf 'true ::: %.0s' {1..64})"

	refused 2 'unknown command' rswap gang
	refused 2 'gang bogus' rswap gang bogus
	refused 2 quantum rswap gang run -- true
	refused 2 '100 ms' rswap gang run --quantum 1ms -- true
	refused 2 COMMAND "${run[@]}" --
	refused 2 'job 2 has no command' "${run[@]}" -- true :::
	refused 2 'job 1 has no command' "${run[@]}" -- ::: true
	refused 2 'more than 64' "${run[@]}" -- "${many[@]}" last
	refused 2 'so,ao,ai,bg or none' "${run[@]}" --paging so,xx -- true
	refused 2 share "${run[@]}" --bg-share 101 -- true
	refused 2 'so,ao,ai or none' rswap gang switch --out a --in b --paging bg
	refused 2 'needs ai' rswap gang switch --out a --in b --next c --paging AO
	refused 1 'cgroup v2' rswap gang switch --out "$TMP" --in "$TMP"
}

# 100 MiB go out in the second second, and 50 MiB come in during the third.
trace() {
	printf '%s\n' '# rswap gang trace 1' "# title: ${1-turns}" seconds,kib_in,kib_out,job \
		0.000,0,0,1 1.000,0,0,0 2.000,0,102400,0 3.000,51200,102400,2 4.100,51200,102400,2
}

test_picture() {
	local svg

	svg=$(rswap gang plot <(trace '<b> & "c"'))
	assert_has "$svg" '>&#60;b&#62; &#38; "c"<'
	assert_has "$svg" '4.1 s, 50 MiB in, 100 MiB out'
	# The axis is at 118, and the highest rate reaches 72 from it. 100 bins are a second.
	assert_eq "$(grep -o 'V190.0h2' <<<"$svg" | wc -l)" 100 "bins of page-out"
	assert_eq "$(grep -o 'V82.0h2' <<<"$svg" | wc -l)" 100 "bins of page-in"
}

test_traces_as_people_save_them() {
	local want

	want=$(rswap gang plot <(trace))
	assert_eq "$(rswap gang plot <(printf '\xef\xbb\xbf' && trace | sed 's/$/\r\n/'))" "$want"
	assert_eq "$(rswap gang plot <(trace | tr '\n' '\r'))" "$want"
	assert_eq "$(rswap gang plot <(trace | iconv -t UTF-16))" "$want"
	assert_eq "$(rswap gang plot <(trace | sed 's/kib/KiB/g; s/,/; /g' | head -c -1))" "$want"
}

test_bad_traces() {
	refused 1 'No such file' rswap gang plot "$TMP/none"
	refused 1 'no samples' rswap gang plot /dev/null
	refused 1 ':1: not a line of text' rswap gang plot /dev/zero
	refused 1 ':1: .*later release' rswap gang plot <(trace | sed 's/trace 1/trace 2/')
	refused 1 ':3: .*no header' rswap gang plot <(trace | grep -v seconds)
	refused 1 ':9: not four' rswap gang plot <(trace && echo 5,nan,102400,2)
	refused 1 ':9: not four' rswap gang plot <(trace && echo '#N/A,51200,102400,2')
	refused 1 ':9: .*falls' rswap gang plot <(trace && echo 5,0,102400,2)
}

ktap_run test_usage test_picture test_traces_as_people_save_them test_bad_traces
