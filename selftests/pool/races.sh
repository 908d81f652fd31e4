#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: newest
# memory: 256M
#
# Calls that race each other and the I/O.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

# for_a_while COMMAND...: again and again, until the test says stop. Notes each success.
for_a_while() {
	local round

	for ((round = 0; round < 10000; round++)); do
		[[ ! -e $TMP/stop ]] || return 0
		! "$@" >/dev/null 2>&1 || echo >>"$TMP/done.$1"
		sleep "0.0$((RANDOM % 10))"
	done
}

# succeeded TIMES FUNCTION...
succeeded() {
	local name lines

	for name in "${@:2}"; do
		[[ -e $TMP/done.$name ]] && mapfile lines <"$TMP/done.$name" &&
			((${#lines[@]} >= $1)) || return 1
	done
}

add_one() {
	rswap add "$NAME" "${addresses[RANDOM % 4]}" --no-wait
}

drain_one() {
	rswap drain "$NAME" "${addresses[RANDOM % 4]}" --no-wait
}

four_servers() {
	local i

	for i in 0 1 2 3; do
		serve "$i"
		addresses[i]=$(address_of "$i")
	done
}

test_add_and_drain_race_the_job() {
	local racers=()

	four_servers
	under_load 3 --copies 2
	for_a_while add_one &
	racers+=($!)
	for_a_while drain_one &
	racers+=($!)
	wait_until 120 succeeded 8 add_one drain_one
	touch "$TMP/stop"
	wait "${racers[@]}"
	wait_until 60 figure_is reason ""
	job_ends_well
	assert_eq "$(figure checksum_errors)" 0 "checksum errors"
	assert_ok_throughout
}

come() {
	rswap attach "$NAME" --size 16M --key-file "$KEY" --copies 2 --server "${addresses[0]}" \
		--server "${addresses[1]}" --server "${addresses[2]}"
}

go() {
	sleep "0.$((RANDOM % 10))"
	rswap detach "$NAME" --force
}

reload() {
	rmmod rswap
}

move_data() {
	dd if="$TMP/data" of="$DEV" bs=1M oflag=direct conv=nocreat
}

test_everything_races() {
	local racer racers=()

	four_servers
	noise data 512
	for racer in come go add_one drain_one move_data reload; do
		for_a_while "$racer" &
		racers+=($!)
	done
	wait_until 180 succeeded 3 come go move_data
	wait_until 180 succeeded 1 add_one drain_one reload
	touch "$TMP/stop"
	wait "${racers[@]}"

	[[ ! -e /sys/block/$NAME ]] || rswap detach "$NAME"
	for racer in 0 1 2 3; do
		wait_until 20 answers "$racer" sessions 0
	done
}

test_cpu_goes_offline() {
	local online=/sys/devices/system/cpu/cpu1/online round

	[[ -e $online ]] || skip "needs two CPUs"
	under_load 2 --copies 2 --encrypt
	for round in 0 1; do
		echo 0 >"$online"
		ss -K -tn "dport = :$(port_of "$round")" >/dev/null
		job_goes_on
		echo 1 >"$online"
	done
	job_ends_well
}

test_random_ioctls() {
	ram_disk 8
	serve 0
	serve 1
	two_cgroups
	ioctl-fuzz "${RSWAP_SEED:-1}" "${RSWAP_IOCTL_CALLS:-2000}" "$KEY" "$(address_of 0)" \
		"$(address_of 1)" "$DISK" "$CGROUP"/{a,b}
	assert_eq "$(ask 0 sessions) $(ask 1 sessions)" "0 0" sessions
}

ktap_run test_add_and_drain_race_the_job test_everything_races test_cpu_goes_offline \
	test_random_ioctls
