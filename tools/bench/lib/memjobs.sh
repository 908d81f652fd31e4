# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by benchmarks and tests: memjobs (see memjob.c), each in a cgroup
# under $CGROUP. Nothing here starts a process once a memjob runs, which would
# disturb the page counts.

declare -gA memjob_in=() memjob_out=() memjob_pid=()

# memjob_start NAME ARGUMENT...
memjob_start() {
	local name=$1 pipes fd

	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP/$name"
	echo +memory >"$CGROUP/cgroup.subtree_control"
	pipes=$(mktemp -d)
	mkfifo "$pipes/in" "$pipes/out"
	(
		echo "$BASHPID" >"$CGROUP/$name/cgroup.procs"
		exec memjob "${@:2}" <"$pipes/in" >"$pipes/out"
	) &
	memjob_pid[$name]=$!
	exec {fd}>"$pipes/in"
	memjob_in[$name]=$fd
	exec {fd}<"$pipes/out"
	memjob_out[$name]=$fd
	rm -r "$pipes"
}

# tell NAME WORD...: its answer is left in $REPLY.
tell() {
	echo "${*:2}" >&"${memjob_in[$1]}"
	read -r -u "${memjob_out[$1]}" && return
	echo "memjob $1 has ended; $(grep oom_kill "$CGROUP/$1/memory.events")" >&2
	return 1
}

# tell_ranks JOB COUNT WORD...: for memjobs JOB/0 and so on. The sum of their answers is in $REPLY.
tell_ranks() {
	local rank total=0

	for ((rank = 0; rank < $2; rank++)); do
		tell "$1/$rank" "${@:3}"
		total=$((total + REPLY))
	done
	REPLY=$total
}

freeze() {
	echo 1 >"$CGROUP/$1/cgroup.freeze"
}

thaw() {
	echo 0 >"$CGROUP/$1/cgroup.freeze"
}

# Ends them all, and removes their cgroups.
memjobs_end() {
	local name to from

	for name in "${!memjob_pid[@]}"; do
		to=${memjob_in[$name]} from=${memjob_out[$name]}
		echo 1 >"$CGROUP/$name/cgroup.kill"
		wait "${memjob_pid[$name]}" 2>/dev/null || true
		exec {to}>&- {from}<&-
		while grep -q 'populated 1' "$CGROUP/$name/cgroup.events"; do
			sleep 0.1
		done
		rmdir "$CGROUP/$name"
		unset "memjob_pid[$name]"
	done
}
