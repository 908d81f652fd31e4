# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by benchmarks and tests: puppets (see puppet.c), each in a cgroup
# under $CGROUP. Nothing here starts a process once a puppet runs, which would
# disturb the page counts.

declare -gA puppet_in=() puppet_out=() puppet_pid=()

# puppet_start NAME ARGUMENT...
puppet_start() {
	local name=$1 pipes fd

	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP/$name"
	echo +memory >"$CGROUP/cgroup.subtree_control"
	pipes=$(mktemp -d)
	mkfifo "$pipes/in" "$pipes/out"
	(
		echo "$BASHPID" >"$CGROUP/$name/cgroup.procs"
		exec puppet "${@:2}" <"$pipes/in" >"$pipes/out"
	) &
	puppet_pid[$name]=$!
	exec {fd}>"$pipes/in"
	puppet_in[$name]=$fd
	exec {fd}<"$pipes/out"
	puppet_out[$name]=$fd
	rm -r "$pipes"
}

# tell NAME WORD...: its answer is left in $REPLY.
tell() {
	echo "${*:2}" >&"${puppet_in[$1]}"
	read -r -u "${puppet_out[$1]}" && return
	echo "puppet $1 has ended; $(grep oom_kill "$CGROUP/$1/memory.events")" >&2
	return 1
}

freeze() {
	echo 1 >"$CGROUP/$1/cgroup.freeze"
}

thaw() {
	echo 0 >"$CGROUP/$1/cgroup.freeze"
}

# Ends them all, and removes their cgroups.
puppets_end() {
	local name to from

	for name in "${!puppet_pid[@]}"; do
		to=${puppet_in[$name]} from=${puppet_out[$name]}
		echo 1 >"$CGROUP/$name/cgroup.kill"
		wait "${puppet_pid[$name]}" 2>/dev/null || true
		exec {to}>&- {from}<&-
		while grep -q 'populated 1' "$CGROUP/$name/cgroup.events"; do
			sleep 0.1
		done
		rmdir "$CGROUP/$name"
		unset "puppet_pid[$name]"
	done
}
