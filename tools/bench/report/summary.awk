# SPDX-License-Identifier: GPL-2.0
#
# Picks from the measurements of tools/bench/parts/counted those that a user decides by.

BEGIN {
	FS = OFS = "\t"
	row("32 MiB in 16, in address order", "a job that sweeps its memory in address order")
	row("32 MiB in 16, shuffled, repeating", "the same in a shuffled order that repeats")
	row("32 MiB in 16, never repeating", "the same in an order that never repeats")
	row("GNU sort of 31 MiB in 16", "`sort`")
	row("Redis, half swapped out", "Redis")
	row("hpcc of 13 MiB in 6.5", "`hpcc`")
	row("a switch and a pass, in address order", "a gang switch; the others' by a script")
	row("4 KiB read, depth 1", "a lone 4 KiB read")
	row("4 KiB read, depth 1: p99", "its 99th percentile")
	row("4 KiB read, depth 32", "4 KiB reads at depth 32")
}

function row(work, words)
{
	rank[work] = ++rows
	title[rows] = words
}

$1 ~ /^a switch/ && $4 != "rswap" || $4 == "RAM disk" { next }

$1 == "the same by a script, in address order" && $4 != "rswap" {
	$1 = "a switch and a pass, in address order"
}

$1 in rank {
	at = rank[$1]
	$1 = title[at]
	lines[at] = lines[at] $0 "\n"
}

END {
	for (at = 1; at <= rows; at++)
		printf "%s", lines[at]
}
