# SPDX-License-Identifier: GPL-2.0
#
# The table for tools/bench/parts/gang. Each workload's lines start with "batch" and "none".
#
# The speed of a shared or emulated machine drifts from run to run. Every run does
# the same work in user mode, so the batch's time is scaled by the time that took.

BEGIN {
	FS = "\t"
	print "| workload | paging | completion time | user time | switching overhead | its reduction |"
	print "| --- | --- | --- | --- | --- | --- |"
}

$2 == "batch" {
	batch = $3 / $4
	printf "| %s | one after the other | %.1f s | %.1f s | | |\n", $1, $3, $4
	next
}

{
	lost = $3 / $4 - batch
	if ($2 == "none")
		stock = lost
	printf "| | `%s` | %.1f s | %.1f s | %.0f%% |", $2, $3, $4, 100 * lost / (batch + lost)
	if ($2 == "none" || stock <= 0)
		print " |"
	else
		printf " %.0f%% |\n", 100 * (1 - lost / stock)
}
