#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# qemu/run when things go wrong.
# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"
# shellcheck source=qemu/lib.sh
. "$ROOT/qemu/lib.sh"

readonly RUN=$ROOT/qemu/run

# Leaves a task in D state: it writes to a file system that is frozen.
readonly BLOCK_A_TASK='
	modprobe loop
	truncate -s 1M /dev/shm/disk
	busybox mke2fs -F /dev/shm/disk >/dev/null
	mount -o loop /dev/shm/disk /mnt
	fsfreeze --freeze /mnt
	mkdir /mnt/never &'

setup() {
	"$ROOT/qemu/prepare" "$DEFAULT_KERNEL"
	cd "$TMP"
}

# ends_with STATUS REGEX ARGUMENT...: qemu/run exits so, with REGEX on stderr.
ends_with() {
	local status=0

	"$RUN" --memory 256M --timeout 2min "${@:3}" 2>err || status=$?
	cat err
	assert_eq "$status" "$1" status
	grep -Eq "$2" err || fail "stderr lacks /$2/"
}

test_bad_options() {
	refused 2 'no command' "$RUN" --
	refused 2 'unknown option' "$RUN" --bogus -- true
	refused 2 'needs a value' "$RUN" --memory
	refused 2 'unknown kernel.*choose one of' "$RUN" --kernel oldest -- true
	refused 2 'not a size' "$RUN" --memory lots -- true
	refused 2 'too little' "$RUN" --memory '0.01 GiB' -- true
	refused 2 'not a time' "$RUN" --timeout=soon -- true
	refused 2 'not a number' "$RUN" --cpus 0 -- true
	refused 2 'one CPU' "$RUN" --counted --cpus 2 -- true
	refused 2 'cannot write' "$RUN" --log missing/log -- true
}

test_hung_task() {
	ends_with 125 'task mkdir:[0-9]+ blocked for more than' \
		--append sysctl.kernel.hung_task_timeout_secs=1 -- bash -ec "$BLOCK_A_TASK
			until dmesg | grep -q 'mkdir.*blocked'; do sleep 0.2; done"
}

# A limit that has come before the task was blocked shows nothing, and is doubled.
test_time_limit() {
	local limit

	for limit in 20 40 80 160; do
		ends_with 124 "time limit of $limit s" --timeout "$limit" -- bash -ec "$BLOCK_A_TASK
			until grep -qs '(mkdir) D' /proc/\$!/stat && grep -qs rwsem /proc/\$!/stack; do :; done
			touch blocked; wait"
		[[ ! -e blocked ]] || break
	done
	grep -E 'task:mkdir +state:D' err
}

test_crash() {
	ends_with 125 'Kernel panic.*sysrq' --log log -- bash -c 'echo c >/proc/sysrq-trigger'
	grep -q 'Kernel panic' log
}

is_gone() {
	! pgrep -f "qemu-system.*path=$TMP"
}

test_kill_ends_the_guest() {
	TMPDIR=$TMP "$RUN" --memory 256M --timeout 2min -- sleep 1000 &
	wait_until 60 pgrep -f "qemu-system.*path=$TMP"
	kill -KILL $!
	wait_until 5 is_gone
}

ktap_run test_bad_options test_hung_task test_time_limit test_crash test_kill_ends_the_guest
