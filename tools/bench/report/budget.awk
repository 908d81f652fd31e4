# SPDX-License-Identifier: GPL-2.0
#
# The table for tools/bench/parts/budget.

BEGIN {
	FS = " *\t *"
	rows = split("the module: the sum|the module: the rest|the kernel, outside `rswapd`|" \
		     "`rswapd`: the sum|`rswapd`: the rest|the kernel, for `rswapd`|" \
		     "**all**|**bare TCP**, both sides", title, "|")
}

function row_of(task, symbol)
{
	if (symbol ~ /^\[k\] (rswap_sum_|xxh)/)
		return 1
	if (symbol ~ /^\[k\] rswap_/)
		return 2
	if (task !~ /^rswapd/)
		return 3
	if (symbol ~ /^\[k\]/)
		return 6
	return symbol ~ /crc|XXH/ ? 4 : 5
}

!($1 in seen) {
	seen[$1]
	work[++works] = $1
}

# The idle loop and the load's own code are no part of a page's way.
$5 ~ /safe_halt|default_idle/ || $4 !~ /^rswapd/ && $5 !~ /^\[k\]/ { next }

$2 == "rswap" {
	sum[row_of($4, $5), $1] += $3
	sum[rows - 1, $1] += $3
}

$2 == "TCP" { sum[rows, $1] += $3 }

END {
	printf "| instructions in |"
	for (w = 1; w <= works; w++) {
		printf " %s |", work[w]
		rule = rule " --- |"
	}
	print "\n| --- |" rule
	for (row = 1; row <= rows; row++) {
		printf "| %s |", title[row]
		for (w = 1; w <= works; w++)
			printf " %d |", int(sum[row, work[w]] / 10 + 0.5) * 10
		print ""
	}
}
