# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the parts that swap in a guest of "qemu/run --counted".
# shellcheck disable=SC2154

# shellcheck source=tools/bench/lib/switches.sh
. tools/bench/lib/switches.sh

readonly ARGUMENTS=("$@")

# keep_programs_near NAME...: while the guest waits for its host, its clock jumps. So all that is
# timed is in its RAM.
keep_programs_near() {
	local near name paths=() files

	if [[ ${RSWAP_NEAR-} ]]; then
		export PATH=$RSWAP_NEAR:$PATH OPENSSL_CONF=/dev/null
		return
	fi
	for name in rswap rswapd memjob awk bash "$@"; do
		paths+=("$(type -P "$name")")
	done
	near=$(mktemp -d -p /dev/shm)
	cp "${paths[@]}" "$near"

	# The host is asked at each open, and for each link on the way, until the root's overlay has
	# a copy. A touch makes one.
	mapfile -t files < <(ldd "${paths[@]}" | grep -o '/[^ ]* (' | cut -d ' ' -f 1 | sort -u)
	files+=(/etc/{ld.so.cache,nsswitch.conf,passwd})
	touch --no-create "${files[@]}"
	touch --no-create --no-dereference /lib* "${files[@]}"

	# This shell has the host's own files mapped, so it starts again.
	RSWAP_NEAR=$near exec "$near/bash" "$0" "${ARGUMENTS[@]}"
}

# Leaves their number in $requests, and starts no program, which might add to it.
host_requests() {
	local count names

	requests=0
	while read -r _ count names; do
		[[ $names != *virtio*-requests* ]] || requests=$((requests + count))
	done </proc/interrupts
}

# without_host COMMAND...
without_host() {
	local before requests

	host_requests
	before=$requests
	"$@"
	host_requests
	((requests == before)) && return
	echo "$* on $subject used the host's files, so its time is not counted right" >&2
	return 1
}

# keep_libraries_near PID: only a run shows which ones MPI loads.
keep_libraries_near() {
	grep -o ' /\(usr\|lib\).*' "/proc/$1/maps" | sort -u | xargs touch --no-create
}

# From here on, loopback takes as long as a fast network, and no folder is the host's.
begin_counting() {
	tc qdisc add dev lo root netem delay 15us limit 100000
	cd /
	unset OLDPWD
}

# count_switches WORK SIZE ORDER WAY COUNT
count_switches() {
	two_memjobs "$2" "$3" "$4"
	without_host take_turns "$1" "$subject" "$4" "$5"
	memjobs_end
}

# Above its watermark, in KiB. The CPU's own lists count too.
spare_on_node_1() {
	awk '$1 == "Node" { ours = $2 == "1," } !ours { next }
		$1 == "pages" && $2 == "free" { pages += $3 } $1 == "count:" { pages += $2 }
		$1 == "high" { pages -= $2 } END { print pages * 4 }' /proc/zoneinfo
}

# leave_room KIB: in a guest of two nodes, $CGROUP has node 1, and so much of it. So its jobs meet
# the end of RAM, as on a machine whose servers are elsewhere.
leave_room() {
	local name=ballast

	limit_cgroup max
	echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control
	echo 1 >"$CGROUP/cpuset.mems"
	CGROUP=/sys/fs/cgroup memjob_start "$name" "$(($(spare_on_node_1) - $1))K" node1
	at_end kill "${memjob_pid[$name]}"
	tell "$name" lock 0 100
	unset "memjob_pid[$name]"
}
