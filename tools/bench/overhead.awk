# SPDX-License-Identifier: GPL-2.0
#
# The table for tools/bench/gang. Each workload's lines start with "batch" and "none".

BEGIN {
	FS = "\t"
	print "| workload | paging | completion time | switching overhead | its reduction |"
	print "| --- | --- | --- | --- | --- |"
}

$2 == "batch" {
	batch = $3
	printf "| %s | one after the other | %.1f s | | |\n", $1, $3
	next
}

$2 == "none" { stock = $3 - batch }

{
	printf "| | `%s` | %.1f s | %.0f%% |", $2, $3, 100 * ($3 - batch) / $3
	if ($2 == "none" || stock <= 0)
		print " |"
	else
		printf " %.0f%% |\n", 100 * (1 - ($3 - batch) / stock)
}

END { print "\nThe paper reduced the overhead of its large serial jobs by 68% to 93%." }
