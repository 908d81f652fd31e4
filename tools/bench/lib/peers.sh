# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced on the client: the devices to measure, and their servers. Those run
# wherever "on-host" runs a command, and listen on $RSWAP_HOST.

PATH=$PWD/build/bench:$PATH
NQN=nqn.2026-01.local:rswap-bench

CGROUP=/sys/fs/cgroup/rswap-bench

declare -A DEVICES=() SERVER_PIDS=()
# What end_peers has to undo, the last first.
undo=()

# retry COMMAND...: for 30 s or more, while a server gets ready. A counted guest's clock may jump.
retry() {
	local tries=150

	until "$@" >/dev/null 2>&1; do
		((--tries)) || "$@" || return
		sleep 0.2
	done
}

# at_end WORD...
at_end() {
	undo=("${*@Q}" "${undo[@]}")
}

# A guest just ends. A real machine is left as it was found.
end_peers() {
	local step

	for step in "${undo[@]}"; do
		eval "$step" >/dev/null 2>&1 || true
	done
}
[[ ! ${RSWAP_BENCH_PEER-} ]] || trap end_peers EXIT

# From now on the servers run on this machine, over loopback.
serve_here() {
	RSWAP_HOST=127.0.0.1
	RSWAP_HOST_TMP=$(mktemp -d)
	# shellcheck disable=SC2317
	on-host() {
		"$@"
	}
}

# host_daemon NAME COMMAND...
host_daemon() {
	# shellcheck disable=SC2016
	SERVER_PIDS[$1]=$(on-host sh -c '"$@" >>"$0" 2>&1 </dev/null & echo $!' \
		"$RSWAP_HOST_TMP/daemons.log" "${@:2}")
	at_end on-host kill "${SERVER_PIDS[$1]}"
}

# start_servers FIRST LAST SIZE [OPTION...]: rswapd, on a port for each number, with a key.
start_servers() {
	local key=$RSWAP_HOST_TMP/key number=$1 pids pid

	if [[ ! ${KEY-} ]]; then
		KEY=$(mktemp -p /run)
		at_end rm "$KEY"
		# shellcheck disable=SC2016
		on-host sh -c 'umask 077; rswap keygen | tee "$0"' "$key" >"$KEY"
	fi
	# shellcheck disable=SC2016
	pids=$(on-host bash -ec 'for ((i = $3; i <= $4; i++)); do
		tools/bench/lib/daemon start "$1/$i.log" rswapd --size "$5" --key-file "$0" \
			--listen "$2:$((7927 + i))" "${@:6}"
	done' "$key" "$RSWAP_HOST_TMP" "$RSWAP_HOST" "$@")
	for pid in $pids; do
		SERVER_PIDS[$((number++))]=$pid
		at_end on-host kill -KILL "$pid"
	done
}

# signal_server SIGNAL NUMBER
signal_server() {
	on-host kill "-$1" "${SERVER_PIDS[$2]}"
}

# attach_servers DEVICE SIZE SERVERS [OPTION...]
attach_servers() {
	local i options=()

	for ((i = 0; i < $3; i++)); do
		options+=(--server "$RSWAP_HOST:$((7927 + i))")
	done
	rswap attach "$1" --size "$2" --key-file "$KEY" "${options[@]}" "${@:4}"
	at_end rswap detach "$1"
}

# start_rswap SIZE [OPTION of rswapd...]: the device has every default.
start_rswap() {
	start_servers 0 0 "$@"
	attach_servers rswap0 "$1" 1
	DEVICES[rswap]=/dev/rswap0
	SERVER_PIDS[rswap]=${SERVER_PIDS[0]}
}

# load_module NAME PARAMETER...: a device that exists already is somebody else's.
load_module() {
	modprobe --first-time "$@"
	at_end rmmod "$1"
}

# start_nbd SIZE: with the settings that Documentation/performance.md explains.
start_nbd() {
	load_module nbd nbds_max=1
	host_daemon nbd nbdkit --foreground --ipaddr "$RSWAP_HOST" --threads 4 memory "$1" \
		allocator=malloc
	retry nbd-client "$RSWAP_HOST" /dev/nbd0 -name swap -swap -block-size 4096 -connections 2
	at_end nbd-client -d /dev/nbd0
	echo none >/sys/block/nbd0/queue/scheduler
	echo 1024 >/sys/block/nbd0/queue/max_sectors_kb
	DEVICES[nbd]=/dev/nbd0
}

# Prints the name of our namespace. Its path through the controller is hidden, and has a "c".
nvme_disk() {
	grep -lx "$NQN" /sys/block/nvme*n1/device/subsysnqn | cut -d/ -f4 | grep -v c
}

# start_nvme MIB: the server's side needs root, and a kernel that may be changed.
start_nvme() {
	local fabrics controller

	on-host tools/bench/lib/nvme-target start "$NQN" "$RSWAP_HOST" "$1"
	at_end on-host tools/bench/lib/nvme-target stop "$NQN"
	modprobe nvme-tcp
	exec {fabrics}<>/dev/nvme-fabrics
	echo "transport=tcp,traddr=$RSWAP_HOST,trsvcid=4420,nqn=$NQN" >&"$fabrics"
	IFS='=,' read -r _ controller _ <&"$fabrics"
	exec {fabrics}>&-
	at_end sh -c "echo 1 >/sys/class/nvme/nvme$controller/delete_controller"

	retry nvme_disk
	DEVICES[nvme-tcp]=/dev/$(nvme_disk)
}

# start_ram_disk MIB
start_ram_disk() {
	load_module brd rd_nr=2 rd_size=$(($1 * 1024))
	DEVICES[RAM disk]=/dev/ram1
}

# start_zram SIZE
start_zram() {
	load_module zram num_devices=1
	echo "$1" >/sys/block/zram0/disksize
	# shellcheck disable=SC2034 # the parts read it
	DEVICES[zram]=/dev/zram0
}

start_link() {
	host_daemon qperf qperf
	host_daemon iperf3 iperf3 --server --bind "$RSWAP_HOST"
	retry qperf "$RSWAP_HOST" conf
	retry iperf3 --client "$RSWAP_HOST" --bytes 1
}

swap_on() {
	mkswap --quiet "$1" >/dev/null
	swapon --priority 32767 "$1"
	at_end swapoff "$1"
}

# rswap_figure FILE
rswap_figure() {
	echo "$(<"/sys/block/rswap0/rswap/$1")"
}

# limit_cgroup SIZE
limit_cgroup() {
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	if [[ ! -d $CGROUP ]]; then
		mkdir "$CGROUP"
		at_end retry rmdir "$CGROUP"
		at_end sh -c "echo 1 >$CGROUP/cgroup.kill"
	fi
	echo "$1" >"$CGROUP/memory.max"
}

# in_cgroup COMMAND...: in $CGROUP.
in_cgroup() (
	echo "$BASHPID" >"$CGROUP/cgroup.procs"
	exec "$@"
)
