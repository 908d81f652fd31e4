# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the gang suites: two memjobs that do not fit in RAM together. Where the
# server shares that RAM, a limit on $CGROUP stands for its end.

# shellcheck source=selftests/lib/load.sh
. "${BASH_SOURCE[0]%/*}/load.sh"
# shellcheck source=tools/bench/lib/memjobs.sh
. "$ROOT/tools/bench/lib/memjobs.sh"

declare -A got=()

# The cause with which a page-in ends there.
# shellcheck disable=SC2034 # for the suites
if [[ $RSWAP_HOST ]]; then
	ROOM=max NO_ROOM=12
else
	ROOM=$((128 << 20)) NO_ROOM=13
fi

# call NAME FLAGS JOB...: a call of gang-call.c, on memjobs. Its results go to ${got[]}.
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
	if [[ $ROOM != max ]]; then
		echo $(((ROOM - $(<"$CGROUP/memory.current")) / 4096))
		return
	fi
	awk '$1 == "pages" { free = $3 } $1 == "boost" { boost = $2 } $1 == "high" { high = $2 - boost }
		$1 == "managed" { managed = $2 }
		$1 == "protection:" && managed > high + $NF { total += free - high - $NF }
		END { print total }' /proc/zoneinfo
}

# The same with those on the CPUs' own lists, where any new process moves some.
all_spare_pages() {
	awk -v spare="$(spare_pages)" -v room="$ROOM" \
		'$1 == "count:" && room == "max" { spare += $2 } END { print spare }' /proc/zoneinfo
}

need_gang() {
	[[ ! -e /sys/class/misc/rswap-control/gang/lacks ]] || skip "this kernel has no gang paging"
}

# prepare_machine PERCENT: turns swap on, and sets $PAGES and $SIZE to that share of free memory.
prepare_machine() {
	need_gang
	swap_on 1G
	[[ $ROOM == max ]] || limited "$ROOM" true
	# With these in the page cache, the figure leaves them out.
	sync && echo 3 >/proc/sys/vm/drop_caches
	awk 'BEGIN {}' && grep -q . /proc/version && rswap show >/dev/null
	PAGES=$(($(all_spare_pages) * $1 / 100))
	PAGES=$((PAGES - PAGES % 100))
	SIZE=$((PAGES * 4))K
}

# confined NAME COMMAND...: for a scheduler, whose jobs are to meet the same end of memory.
confined() {
	[[ $ROOM != max ]] || exec "${@:2}"
	echo +memory >"$CGROUP/cgroup.subtree_control"
	CGROUP=$CGROUP/$1 limited max "${@:2}"
}

# A new job can outrun "so" and lose pages of its own, which its record would then lack.
is_whole() {
	tell "$1" read 0 100
	tell "$1" resident 0 100
	((REPLY == PAGES))
}

# inside JOB COMMAND...
inside() (
	echo "$BASHPID" >"$CGROUP/$1/cgroup.procs"
	exec "${@:2}"
)

# two_jobs ordered|shuffled: "a" has had a turn, and "b" is at the end of one.
two_jobs() {
	memjob_start a "$SIZE" "$@"
	memjob_start b "$SIZE" "$@"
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

# in_time SECONDS COMMAND...: the command succeeds by then. No signal need reach it.
in_time() {
	local verdict

	verdict=$(mktemp -u -p "$TMP")
	{ "${@:2}" && echo "done" || echo failed; } >"$verdict" &
	wait_until "$1" grep -qsx 'done\|failed' "$verdict"
	wait $!
	assert_eq "$(tail -n 1 "$verdict")" "done" "${*:2}"
}

# put_into FILE TEXT
put_into() {
	echo "$2" >"$1"
}

# Makes a cgroup, enters it and removes it, as a login or a service's start does.
use_a_cgroup() {
	mkdir "$CGROUP/visit" && (echo "$BASHPID" >"$CGROUP/visit/cgroup.procs") &&
		rmdir "$CGROUP/visit"
}

# kill_job JOB: a process that needs a page in order to exit ends only once it gets that.
kill_job() {
	echo 1 >"$CGROUP/$1/cgroup.kill"
	wait_until 20 grep -q 'populated 0' "$CGROUP/$1/cgroup.events"
}

# remove_job JOB: kills it and removes its cgroup, after which cgroups still work.
remove_job() {
	kill_job "$1"
	in_time 20 rmdir "$CGROUP/$1"
	in_time 20 use_a_cgroup
}

waits_in_module() {
	grep -qs rswap_task_wait "/proc/$1/stack"
}

# worker_is_in FUNCTION: a gang worker sleeps in that function of the kernel.
# pgrep and ps would wait for a stalled device, as they read each process's arguments.
worker_is_in() {
	grep -qsz "$1.*rswap_task_work" /proc/[0-9]*/stack
}

# start_switch OUT IN [OPTION...]: as $!, in a process group of its own and in the cgroup "caller".
start_switch() {
	mkdir -p "$CGROUP/caller"
	(
		echo "$BASHPID" >"$CGROUP/caller/cgroup.procs"
		exec setsid rswap gang switch --out "$CGROUP/$1" --in "$CGROUP/$2" "${@:3}"
	) &
}

no_guard() {
	! grep -qs '(gang-guard) [^Z]' /proc/[0-9]*/stat &&
		[[ ! $(find "$CGROUP" -name 'rswap-guard.*') ]]
}

# strike_switch PID process|group|cgroup [SIGNAL]: for one from start_switch, which may have ended.
strike_switch() {
	case $2 in
	process) kill "-${3:-KILL}" "$1" || true ;;
	group) kill "-${3:-KILL}" -- "-$1" || true ;;
	cgroup) echo 1 >"$CGROUP/caller/cgroup.kill" ;;
	esac
}

# one_runs JOB JOB
one_runs() {
	(($(<"$CGROUP/$1/cgroup.freeze") + $(<"$CGROUP/$2/cgroup.freeze") == 1))
}
