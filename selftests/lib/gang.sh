# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the gang suites: two puppets that do not fit in RAM together.

# shellcheck source=selftests/lib/load.sh
. "${BASH_SOURCE[0]%/*}/load.sh"
# shellcheck source=tools/bench/puppets.sh
. "$ROOT/tools/bench/puppets.sh"

declare -A got=()

# call NAME FLAGS JOB...: a call of gang-call.c, on puppets. Its results go to ${got[]}.
call() {
	local words=() word output

	for word in "${@:3}"; do
		[[ $word =~ ^[a-z]+$ ]] && word=$CGROUP/$word
		words+=("$word")
	done
	output=$(gang-call "$1" "$2" "${words[@]}")
	echo "$1: $output"
	for word in $output; do
		# shellcheck disable=SC2034 # the suites read it
		got[${word%=*}]=${word#*=}
	done
}

# switch OUT IN [OPTION...]
switch() {
	rswap gang switch --out "$CGROUP/$1" --in "$CGROUP/$2" "${@:3}"
}

# job_stat JOB KEY
job_stat() {
	awk -v key="$2" '$1 == key { print $2 }' "$CGROUP/$1/memory.stat"
}

job_pages() {
	echo $(($(<"$CGROUP/$1/memory.current") / 4096))
}

is_frozen() {
	grep -q 'frozen 1' "$CGROUP/$1/cgroup.events"
}

is_thawed() {
	[[ $(<"$CGROUP/$1/cgroup.freeze") == 0 ]]
}

# Free pages above the high watermarks, and beyond what low zones keep back.
spare_pages() {
	awk '$1 == "pages" { free = $3 } $1 == "boost" { boost = $2 } $1 == "high" { high = $2 - boost }
		$1 == "managed" { managed = $2 }
		$1 == "protection:" && managed > high + $NF { total += free - high - $NF }
		END { print total }' /proc/zoneinfo
}

# The same with those on the CPUs' own lists, where any new process moves some.
all_spare_pages() {
	awk -v spare="$(spare_pages)" '$1 == "count:" { spare += $2 } END { print spare }' /proc/zoneinfo
}

# prepare_machine PERCENT: turns swap on, and sets $PAGES and $SIZE to that share of free memory.
prepare_machine() {
	need_remote_server
	swap_on 1G
	# With these in the page cache, the figure leaves them out.
	sync && echo 3 >/proc/sys/vm/drop_caches
	awk 'BEGIN {}' && grep -q . /proc/version && rswap show >/dev/null
	PAGES=$(($(all_spare_pages) * $1 / 100))
	PAGES=$((PAGES - PAGES % 100))
	SIZE=$((PAGES * 4))K
}

# two_jobs ordered|shuffled: "a" has had a turn, and "b" is at the end of one.
two_jobs() {
	puppet_start a "$SIZE" "$@"
	puppet_start b "$SIZE" "$@"
	tell a write 0 100
	switch a b --paging so
	tell b write 0 100
	tell b read 0 100
	call switch 0 b -	# ends the selective page-out
}

# evict JOB: freezes it, and pages out all that can go.
evict() {
	freeze "$1"
	call page-out 0 "$1" - $(($(ram_mib) << 20))
}
