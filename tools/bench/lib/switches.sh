# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the parts that switch between two memjobs. Each way takes OUTGOING INCOMING.

# shellcheck source=tools/bench/lib/memjobs.sh
. tools/bench/lib/memjobs.sh

switch_rswap() {
	rswap gang switch --out "$CGROUP/$1" --in "$CGROUP/$2" >/dev/null
}

switch_stock() {
	freeze "$1"
	thaw "$2"
}

# What a scheduler can do from user space, with jobs that help it.
switch_scripted() {
	tell "$1" pageout 0 100
	freeze "$1"
	echo "$(<"$CGROUP/$1/memory.current")" >"$CGROUP/$1/memory.reclaim" || true
	thaw "$2"
	tell "$2" willneed 0 100
} 2>/dev/null

# two_memjobs SIZE ORDER WAY: both have their memory, and "b" runs.
two_memjobs() {
	memjob_start a "$1" "$2"
	memjob_start b "$1" "$2"
	tell a write 0 100
	"$3" a b
	tell b write 0 100
}

# take_turns WORK SUBJECT WAY COUNT: times each switch, with one pass of the incoming job.
take_turns() {
	local jobs=(b a) turn start

	for ((turn = 0; turn < $4; turn++)); do
		start=${EPOCHREALTIME/[.,]/}
		"$3" "${jobs[turn % 2]}" "${jobs[1 - turn % 2]}"
		tell "${jobs[1 - turn % 2]}" write 0 100
		record "$1" s low "$2" "$((${EPOCHREALTIME/[.,]/} - start))e-6"
	done
}
