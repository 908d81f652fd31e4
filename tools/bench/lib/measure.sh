# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the parts of the benchmark: taking turns, fio, and the link's limits.

# shellcheck source=tools/bench/lib/peers.sh
. tools/bench/lib/peers.sh

ROUNDS=${RSWAP_BENCH_ROUNDS:-5}
SPAN=128M
# shellcheck disable=SC2034 # for the parts
PREFETCH=/sys/module/rswap/parameters/prefetch
# Whom disk() measures, and what it puts before each name of a row.
subjects=() prefix=

# record WORK UNIT high|low SUBJECT VALUE: a line for the report, and progress.
record() {
	printf '%s\t%s\t%s\t%s\t%s\n' "$@"
	printf '  %-56s %-14s %10.1f %s\n' "$1" "$4" "$5" "$2" >&2
}

# in_rounds FUNCTION SUBJECT...: in each round another subject goes first.
in_rounds() {
	local round

	subjects=("${@:2}")
	for ((round = 1; round <= ROUNDS; round++)); do
		echo "Round $round of $ROUNDS" >&2
		"$1"
		subjects=("${subjects[@]:1}" "${subjects[0]}")
	done
}

# Reads must find pages that exist, and are not zeros.
fill() {
	fio --name fill --filename "$1" --rw write --bs 1M --size "$SPAN" --direct 1 >/dev/null
}

# run_fio DEVICE OPTION...: no two runs have the same offsets, which prefetch would learn.
run_fio() {
	fio --filename "$1" --size "$SPAN" --direct 1 --ioengine libaio --time_based \
		--ramp_time 300ms --runtime 2 --norandommap --randrepeat 0 --output-format json "${@:2}"
}

# Sets $pages to how many DEVICE has moved, and $busy to the CPU time of this machine, in us.
sample() {
	local idle waiting read written cpus

	read -r _ _ read _ _ _ written _ <"/sys/block/${1##*/}/stat"
	read -r _ _ _ _ idle waiting _ </proc/stat
	cpus=(/sys/devices/system/cpu/cpu[0-9]*/topology)
	pages=$(((read + written) / 8))
	busy=$((${EPOCHREALTIME/[.,]/} * ${#cpus[@]} - (idle + waiting) * 10000))
}

# client_cpu DEVICE: the time for each page, once fio has got going.
client_cpu() {
	local pages busy first start end=$((SECONDS + 30))

	sample "$1"
	first=$pages
	while ((pages == first && SECONDS < end)); do
		sleep 0.1
		sample "$1"
	done
	first=$pages start=$busy
	sleep 1.5
	sample "$1"
	echo "$(((busy - start) * 100 / (pages - first)))e-2"
}

# server_cpu SUBJECT: in ticks of 10 ms.
server_cpu() {
	# shellcheck disable=SC2016
	on-host awk '{ print $14 + $15 }' "/proc/${SERVER_PIDS[$1]}/stat"
}

# disk_subject SUBJECT WORK PATTERN BLOCK DEPTH [tail] [cpu]
disk_subject() {
	local device=${DEVICES[$1]} work=$prefix$2 way=${3#rand} pages busy first ticks cpu figures

	# brd counts no pages, and all its time is CPU time.
	if [[ $* == *cpu && $1 != "RAM disk" ]]; then
		[[ ! ${SERVER_PIDS[$1]-} ]] || ticks=$(server_cpu "$1")
		exec {cpu}< <(client_cpu "$device")
	fi
	sample "$device"
	first=$pages
	figures=$(run_fio "$device" --name bench --rw "$3" --bs "$4" --iodepth "$5" | jq -er "
		.jobs[0].$way | [.lat_ns.mean / 1000, .iops, .bw / 1024,
		(.slat_ns.mean + .clat_ns.percentile[\"99.000000\"]) / 1000] | @tsv")
	read -ra figures <<<"$figures"

	case $4/$5 in
	4k/1) record "$work" µs low "$1" "${figures[0]}" ;;
	4k/*) record "$work" IOPS high "$1" "${figures[1]}" ;;
	*) record "$work" MiB/s high "$1" "${figures[2]}" ;;
	esac
	[[ ${*:6} != *tail* ]] || record "$work: p99" µs low "$1" "${figures[3]}"
	if [[ ${cpu-} ]]; then
		read -r -u "$cpu"
		exec {cpu}<&-
		record "$work: CPU for a page" µs low "$1" "$REPLY"
	fi
	if [[ ${ticks-} ]]; then
		sample "$device"
		record "$work: server's CPU for a page" µs low "$1" \
			"$((($(server_cpu "$1") - ticks) * 1000000 / (pages - first)))e-2"
	fi
}

# disk WORK PATTERN BLOCK DEPTH [tail] [cpu]
disk() {
	local subject

	for subject in "${subjects[@]}"; do
		disk_subject "$subject" "$@"
	done
}

# Of one byte each way, in us.
link_round_trip() {
	qperf "$RSWAP_HOST" --time 1 --unify_units tcp_lat | awk '$1 == "latency" { print $3 / 500 }'
}

# link_rate [OPTION of iperf3...]: in MiB/s, over as many connections as the devices have.
link_rate() {
	iperf3 --client "$RSWAP_HOST" --time 2 --parallel 2 --zerocopy --json "$@" |
		jq -e '.end.sum_received.bits_per_second / 8388608'
}

# The p99 of lone reads in one half of each device, while the other half is written.
lone_read_beside_writes() {
	local subject half=$((${SPAN%M} / 2))M p99

	for subject in "${subjects[@]}"; do
		p99=$(run_fio "${DEVICES[$subject]}" --name fault --rw randread --bs 4k --size "$half" \
			--lat_percentiles 1 --name page-out --rw write --bs 1M --iodepth 16 \
			--offset "$half" --size "$half" |
			jq -e '.jobs[0].read.lat_ns.percentile["99.000000"] / 1000')
		record "4 KiB read beside bulk writes: p99" µs low "$subject" "$p99"
	done
}

# One round of all that a device is measured for as a disk.
disk_round() {
	disk "4 KiB read, depth 1" randread 4k 1 tail cpu
	record "4 KiB read, depth 1" µs low link "$(link_round_trip)"
	disk "4 KiB write, depth 1" randwrite 4k 1
	disk "4 KiB read, depth 32" randread 4k 32 cpu
	disk "4 KiB write, depth 32" randwrite 4k 32 cpu
	disk "1 MiB read, depth 4" read 1M 4 cpu
	record "1 MiB read, depth 4" MiB/s high link "$(link_rate --reverse)"
	disk "1 MiB write, depth 4" write 1M 4 cpu
	record "1 MiB write, depth 4" MiB/s high link "$(link_rate)"
	lone_read_beside_writes
}

fill_devices() {
	local device

	for device in "${DEVICES[@]}"; do
		fill "$device"
	done
}
