#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.12
# memory: 192M
#
# Turning off swap whose pages do not fit: in a cgroup, or in the machine.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"
# shellcheck source=tools/bench/lib/memjobs.sh
. "$ROOT/tools/bench/lib/memjobs.sh"

# swap_to SERVERS [SIZE]
swap_to() {
	need_no_other_swap
	attach_pool "$1" "${2:-64M}" --swapon --priority 10
}

# limited_job NAME CGROUP: a job of 12 MiB, under a limit of 8 on that cgroup.
limited_job() {
	memjob_start "$1" 12M
	echo 8M >"$CGROUP/$2/memory.max"
	tell "$1" write 0 100
}

assert_gone() {
	wait_until 10 test ! -e "/sys/block/$NAME"
}

# in_cgroup NAME COMMAND...
in_cgroup() (
	echo "$BASHPID" >"$CGROUP/$1/cgroup.procs"
	exec "${@:2}"
)

# The guest's own PID 1 is locked in RAM, so this makes one of a new namespace. Its pid
# out here is ${memjob_pid[init]}. It has 4 MiB, all in swap.
start_init() {
	local fd

	mkfifo "$TMP"/{in,out}
	two_cgroups
	mkdir "$CGROUP/init"
	(
		echo "$BASHPID" >"$CGROUP/init/cgroup.procs"
		exec unshare --pid --fork --kill-child --mount-proc memjob 4M <"$TMP/in" >"$TMP/out"
	) &
	keeper=$!
	exec {fd}>"$TMP/in"
	memjob_in[init]=$fd
	exec {fd}<"$TMP/out"
	memjob_out[init]=$fd
	tell init write 0 100
	memjob_pid[init]=$(pgrep --parent "$keeper")
	wait_until 20 is_paged_out init
}

is_paged_out() {
	echo 64M 2>/dev/null >"$CGROUP/$1/memory.reclaim" || true
	(($(<"$CGROUP/$1/memory.current") < 1 << 20))
}

beside_init() {
	nsenter --target "${memjob_pid[init]}" --pid --mount "$@"
}

# paged_out_job NAME ARGUMENT...
paged_out_job() {
	memjob_start "$@"
	tell "$1" write 0 100
	wait_until 20 is_paged_out "$1"
}

init_ends_well() {
	tell init pageout 0 100
	tell init read 0 100
	kill -KILL "$keeper"
}

# fill_a_tmpfs [PREFIX...]: with files of 4 MiB each, which are more than RAM together.
fill_a_tmpfs() {
	local i

	need_remote_server
	mkdir "$TMP/files"
	mount -t tmpfs -o size=1G files "$TMP/files"
	noise data 1024
	for ((i = $(ram_mib) / 4; i >= 0; i--)); do
		"$@" cp "$TMP/data" "$TMP/files/$i"
	done
}

# A file is whole, or cannot be read.
assert_files_are_kept() {
	local file status whole=0

	for file in "$TMP"/files/*; do
		status=0
		cmp "$TMP/data" "$file" 2>/dev/null || status=$?
		((status != 1)) || fail "$file has wrong data"
		whole=$((whole + !status))
	done
	note "$whole files are whole"
	assert_ge "$whole" "$1" "files that are whole"
}

clear_away() {
	! mountpoint -q "$TMP/files" || umount "$TMP/files"
}

mend() {
	[[ ! $keeper ]] || kill -KILL "$keeper" 2>/dev/null || true
	! mountpoint -q "$TMP/files" || find "$TMP/files" -type f -delete
}

test_a_limit_is_named() {
	swap_to 1
	limited_job a a
	refused 1 "rswap0 stays: .*$CGROUP/a would need 1[2-5].* memory.max is 8 MiB" rswap down "$NAME"
	echo 8M >"$CGROUP/memory.max"
	echo max >"$CGROUP/a/memory.max"
	refused 1 "$CGROUP would need" rswap down --all
	tell a read 0 100

	echo 16M >"$CGROUP/memory.max"
	rswap down "$NAME"
	tell a read 0 100
}

test_files_count_and_cache_does_not() {
	swap_to 1
	memjob_start a 2M
	echo 8M >"$CGROUP/a/memory.max"
	tell a write 0 100
	in_cgroup a head -c 12M /dev/urandom >"$TMP/file"
	refused 1 "$CGROUP/a would need" rswap down "$NAME"

	rm "$TMP/file"
	echo 3 >/proc/sys/vm/drop_caches
	tell a pageout 0 100
	find /usr/bin -type f -size +200k | head -n 40 | in_cgroup a xargs cat >/dev/null
	assert_ge "$(<"$CGROUP/a/memory.current")" $((6 << 20)) "bytes with the cache"
	rswap down "$NAME"
	tell a read 0 100
}

test_other_swap_takes_the_pages() {
	swap_to 1
	limited_job a a
	rswap attach rswap1 --server "$SERVER" --key-file "$KEY" --size 2M --swapon --priority 5
	refused 1 "$CGROUP/a would need" rswap down "$NAME"
	rswap down rswap1

	rswap attach rswap1 --server "$SERVER" --key-file "$KEY" --size 32M --swapon --priority 5
	refused 1 "$CGROUP/a would need" rswap down --all
	echo 0 >"$CGROUP/memory.swap.max"
	refused 1 "$CGROUP/a would need" rswap down "$NAME"
	echo max >"$CGROUP/memory.swap.max"
	rswap down "$NAME"
	assert_gone
	tell a read 0 100
}

test_force_raises_the_limit() {
	swap_to 1
	limited_job a a
	refused 0 "raised memory.max of $CGROUP/a from 8 MiB" rswap down "$NAME" --force
	assert_gone
	tell a read 0 100
}

test_force_puts_programs_before_files() {
	TROUBLE='|Call Trace'
	swap_to 1 320M
	paged_out_job a 8M
	paged_out_job b 4M shared
	fill_a_tmpfs
	refused 1 'rswap0 stays: .* do not fit .*--force' rswap down "$NAME"

	refused 0 'do not fit in RAM; giving them up' rswap down "$NAME" --force
	assert_gone
	tell a read 0 100
	tell b read 0 100
	assert_files_are_kept 4
}

# RAM is kept free meanwhile, or pages of this shell would go out, which rswap cannot see from there.
test_force_spares_init() {
	TROUBLE='|Call Trace'
	swap_to 1 320M
	start_init
	echo 8M >"$CGROUP/a/memory.max"
	fill_a_tmpfs in_cgroup a
	echo max >"$CGROUP/a/memory.max"

	refused 0 'do not fit in RAM; giving them up' beside_init rswap down "$NAME" --force
	assert_gone
	init_ends_well
	assert_files_are_kept 8
}

# With strict accounting, the kernel refuses any swapoff that leaves too little.
test_force_that_fails_loses_nothing() {
	local status=0

	need_remote_server
	swap_to 1 320M
	memjob_start a 4M
	tell a write 0 100
	tell a pageout 0 100
	sysctl -q vm.overcommit_kbytes=1024 vm.overcommit_memory=2
	rswap down "$NAME" --force 2>"$TMP/said" || status=$?
	sysctl -q vm.overcommit_memory=0 vm.overcommit_ratio=50
	assert_eq "$status $(figure state)" "1 ok" "the status and the state"
	grep 'cannot turn off swap' "$TMP/said"
	tell a read 0 100
}

test_forced_detach_spares_init() {
	swap_to 1
	start_init
	# All is back in RAM, but as copies that reclaim may drop.
	tell init read 0 100
	beside_init rswap detach "$NAME" --force
	init_ends_well
	assert_gone
}

# Each of two servers has about half of the files, whose cgroup is at its limit.
test_force_keeps_what_a_server_has() {
	local whole

	TROUBLE='|Call Trace'
	swap_to 2 32M
	two_cgroups
	echo 4M >"$CGROUP/a/memory.max"
	noise data 64
	mkdir "$TMP/files"
	mount -t tmpfs files "$TMP/files"
	(
		echo "$BASHPID" >"$CGROUP/a/cgroup.procs"
		printf "$TMP/data\n%.0s" {1..96} | xargs cat | split -b 256K - "$TMP/files/"
	)
	remote_stop s1
	wait_until 20 figure_is state stalled

	rswap down "$NAME" --force 2>&1 | tee "$TMP/said"
	grep "only $(address_of 1) has are given up" "$TMP/said"
	assert_gone
	whole=$(md5sum "$TMP"/files/* 2>/dev/null | grep -c "$(md5sum <"$TMP/data" | cut -c-32)") || true
	note "$whole files of 96 are whole"
	assert_ge "$whole" 32 "files that are whole"
	assert_le "$whole" 95 "files that are whole"
}

test_force_waits_for_init() {
	swap_to 1
	start_init
	signal_server STOP 0
	refused 1 'rswap0 stays: PID 1 has pages' beside_init rswap down "$NAME" --force
	signal_server CONT 0
	init_ends_well
}

tests=(test_a_limit_is_named test_files_count_and_cache_does_not test_other_swap_takes_the_pages
	test_force_raises_the_limit test_force_puts_programs_before_files test_force_spares_init
	test_force_that_fails_loses_nothing test_forced_detach_spares_init)
# These wait out a stall.
[[ ${RSWAP_BRIEF-} ]] || tests+=(test_force_keeps_what_a_server_has test_force_waits_for_init)

ktap_run "${tests[@]}"
