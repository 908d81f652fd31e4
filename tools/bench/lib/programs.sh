# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the parts that swap: programs that run in $CGROUP, and record a row for $subject.
# shellcheck disable=SC2154

# shellcheck source=tools/bench/lib/lines.sh
. tools/bench/lib/lines.sh

REDIS_SOCKET=/run/rswap-bench.sock

# run_sweep WORK ARGUMENT...
run_sweep() {
	record "$1" s low "$subject" "$(in_cgroup sweep "${@:2}")"
}

# run_sort WORK LINES
run_sort() {
	local start

	start=${EPOCHREALTIME/[.,]/}
	lines "$2" 7919 | in_cgroup sort --buffer-size 600M --temporary-directory /nonexistent |
		cmp - <(lines "$2" 1)
	record "$1" s low "$subject" "$((${EPOCHREALTIME/[.,]/} - start))e-6"
}

redis() {
	redis-cli -s "$REDIS_SOCKET" -e "$@"
}

# run_redis WORK KEYS REQUESTS: it loses half of its memory, unless that would have nowhere to go.
# The server is in redis-tools under another name. Its own package would start a service.
run_redis() {
	local figures

	in_cgroup bash -c 'exec -a redis-server redis-check-rdb "$@"' - --port 0 --save '' \
		--unixsocket "$REDIS_SOCKET" --loglevel warning >/dev/null &
	retry redis ping
	redis eval "for i = 0, $2 - 1 do
		redis.call('set', string.format('key:%012d', i), string.rep(redis.sha1hex(i), 25))
	end" 0 >/dev/null
	[[ ! ${DEVICES[$subject]-} ]] ||
		limit_cgroup $(($(awk '$1 == "anon" { print $2 }' "$CGROUP/memory.stat") / 2))

	figures=$(redis-benchmark -s "$REDIS_SOCKET" -t get -r "$2" -c 8 -n "$3" --csv |
		awk -F '"' '$2 == "GET" { print $4, $14 }')
	record "$1" GET/s high "$subject" "${figures% *}"
	record "$1: p99" ms low "$subject" "${figures#* }"
	redis shutdown nosave
	wait $!
}

# start_hpcc: sets $hpcc_folder, and returns once MPI is up and the one rank waits for its size.
start_hpcc() {
	hpcc_folder=$(mktemp -d -p /dev/shm)
	mkfifo "$hpcc_folder/hpccmemf.txt"
	in_cgroup env --chdir "$hpcc_folder" TMPDIR="$hpcc_folder" TZ=UTC0 OMPI_MCA_pml=ob1 \
		OMPI_MCA_btl=self OMPI_MCA_ess_singleton_isolated=1 hpcc >"$hpcc_folder/log" 2>&1 &
	exec {hpcc_size}>"$hpcc_folder/hpccmemf.txt"
	rm "$hpcc_folder/hpccmemf.txt"
}

# finish_hpcc MIB: fails unless each of its programs finds its result right. It reads the size twice.
finish_hpcc() {
	echo "Total=$1" >"$hpcc_folder/hpccmemf.txt"
	echo "Total=$1" >&"$hpcc_size"
	exec {hpcc_size}>&-
	wait $!
	[[ $(<"$hpcc_folder/hpccoutf.txt") == *Success=1* ]]
}

# time_hpcc WORK MIB: after start_hpcc.
time_hpcc() {
	local start=${EPOCHREALTIME/[.,]/}

	finish_hpcc "$2"
	record "$1" s low "$subject" "$((${EPOCHREALTIME/[.,]/} - start))e-6"
}
