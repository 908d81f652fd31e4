# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the suites that need the module. Each test starts with the module
# loaded, and must leave the kernel log clean and the module able to unload.
#
#   in a guest:         $DEV --- virtio-net --- [fault-proxy] --- rswapd, on the host
#   on a real machine:  $DEV --- veth --------- [fault-proxy] --- rswapd, in a namespace

# shellcheck source=selftests/lib/ktap.sh
. "${BASH_SOURCE[0]%/*}/ktap.sh"

PATH=$ROOT/build/bin:$ROOT/build/bench:$ROOT/build/helpers:$PATH:/usr/sbin:/sbin
# shellcheck source=selftests/lib/alone.sh
[[ $RSWAP_HOST ]] || ((EUID)) || . "$ROOT/selftests/lib/alone.sh"

MODULE=$ROOT/build/kmod/$(uname -r)/rswap.ko
NAME=rswap0
DEV=/dev/$NAME
HOST=${RSWAP_HOST:-192.0.2.1}
# shellcheck disable=SC2034 # for the suites
HOST6=${RSWAP_HOST6:-2001:db8::1}
PORT=17927
SERVER=$HOST:$PORT
PROXY=$HOST:17928
CGROUP=/sys/fs/cgroup/rswap-selftest

# A test that makes swap fail on purpose takes out the second of these.
TROUBLE='|Call Trace|-error on swap'

# Runs a command where the server runs.
remote() {
	if [[ $RSWAP_HOST ]]; then
		on-host "$@"
	else
		far_side "$@"
	fi
}

# remote_daemon NAME COMMAND...: waits until it listens. Its pid is ${daemons[NAME]}.
remote_daemon() {
	local where=far_side_server pid

	[[ ! $RSWAP_HOST ]] || where=on-host
	pid=$("$where" "$ROOT/tools/bench/lib/daemon" start "$SHARED/$1.log" "${@:2}") ||
		fail "$1 has not started: $(<"$SHARED/$1.log")"
	daemons[$1]=$pid
}

# remote_stop NAME...: kills them, and waits until they are gone.
remote_stop() {
	local name pids=()

	for name; do
		pids+=("${daemons[$name]}")
		unset "daemons[$name]"
	done
	remote "$ROOT/tools/bench/lib/daemon" kill "${pids[@]}"
}

# start_server [OPTION...]: with the key $KEY, unless options are given.
start_server() {
	(($#)) || set -- --listen "$SERVER" --size 2G --key-file "$KEY"
	remote_daemon server "$ROOT/build/bin/rswapd" "$@"
}

# server_figure FIELD
server_figure() {
	rswap server "$SERVER" --key-file "$KEY" --json | jq -e ".$1"
}

server_holds() {
	(($(server_figure used_bytes) == $1 * 4096))
}

server_resident_mib() {
	remote cat "/proc/${daemons[server]}/status" | awk '/^VmRSS/ { print int($2 / 1024) }'
}

start_proxy() {
	mkdir "$SHARED/faults"
	remote_daemon proxy "$ROOT/build/helpers/fault-proxy" "$PROXY" "$SERVER" "$SHARED/faults"
}

# From the guest, creating a file takes several steps, and the proxy may remove it between two.
arm() {
	remote touch "$SHARED/faults/$1"
}

disarm() {
	rm "$SHARED/faults/$1"
}

struck() {
	[[ ! -e $SHARED/faults/$1 ]]
}

# attach SIZE [OPTION...]: to the proxy if there is one.
attach() {
	local server=$SERVER

	[[ ! ${daemons[proxy]} ]] || server=$PROXY
	rswap attach "$NAME" --server "$server" --key-file "$KEY" --size "$@"
}

# read_figure FILE: from the device's folder in sysfs, or else from its first server's.
read_figure() {
	local file=/sys/block/$NAME/rswap/$1

	[[ -e $file ]] || file=/sys/block/$NAME/servers/0/$1
	read -r REPLY <"$file"
}

figure() {
	read_figure "$1"
	echo "$REPLY"
}

figure_is() {
	read_figure "$1"
	[[ $REPLY == "$2" ]]
}

all_connected() {
	figure_is connections_up "$(figure connections)"
}

vmstat() {
	awk -v name="$1" '$1 == name { print $2 }' /proc/vmstat
}

# In this test.
oom_kills() {
	echo $(($(vmstat oom_kill) - earlier_kills))
}

# noise FILE PAGES
noise() {
	head -c $(($2 * 4096)) /dev/urandom >"$TMP/$1"
}

# put FILE PAGE: writes the file there, in one request.
put() {
	dd if="$TMP/$1" of="$DEV" bs="$(stat -c %s "$TMP/$1")" seek=$(($2 * 4096)) \
		oflag=direct,seek_bytes status=none
}

# get PAGE PAGES
get() {
	dd if="$DEV" bs=$(($2 * 4096)) count=1 skip=$(($1 * 4096)) iflag=direct,skip_bytes \
		status=none
}

# holds FILE PAGE
holds() {
	get "$2" $(($(stat -c %s "$TMP/$1") / 4096)) | cmp - "$TMP/$1"
}

# limited SIZE COMMAND...: runs the command in a cgroup with that much memory.
limited() (
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP"
	echo "$1" >"$CGROUP/memory.max"
	echo "$BASHPID" >"$CGROUP/cgroup.procs"
	exec "${@:2}"
)

# What the kernel has logged in this test. A flood may have pushed the start of that out.
kernel_log() {
	dmesg | awk -v mark="$LOG_MARK" 'index($0, mark) { count = 0 } { lines[count++] = $0 }
		END { for (i = 0; i < count; i++) print lines[i]; exit !count }'
}

assert_clean_log() {
	local log

	log=$(kernel_log) || fail "the kernel log cannot be read"
	! grep -E -A30 "WARNING:|BUG|Oops|blocked for more|stall[^e]|Out of memory$TROUBLE" <<<"$log" ||
		fail "the kernel log is not clean"
}

setup() {
	declare -gA daemons=()

	((EUID == 0)) || skip "needs root"
	[[ $RSWAP_HOST ]] || (($(getconf _PHYS_PAGES) * $(getconf PAGESIZE) >= 2 << 30)) ||
		skip "needs 2 GiB of RAM, for the servers"
	[[ -e $MODULE ]] || skip "needs $MODULE"
	[[ ! -d /sys/module/rswap ]] || skip "rswap is loaded already, and may be in use"

	LOG_MARK="selftest $$.$BASHPID begins"
	echo "$LOG_MARK" >/dev/kmsg
	[[ $(kernel_log) == *"$LOG_MARK"* ]] || fail "the kernel log takes no mark; see printk_devkmsg"
	earlier_kills=$(vmstat oom_kill)
	insmod "$MODULE"

	# Both sides see this folder.
	SHARED=$(mktemp -d -p "${RSWAP_HOST_TMP:-$TMP}")
	KEY=$SHARED/key
	rswap keygen >"$KEY"
}

teardown() {
	local job device

	[[ $SHARED ]] || return 0

	! declare -F mend >/dev/null || mend
	# A test that has failed may have left one stopped.
	((!${#daemons[@]})) || remote kill -CONT "${daemons[@]}"
	for job in $(jobs -p); do
		kill "$job" 2>/dev/null || true
	done
	[[ ! -e $CGROUP/cgroup.kill ]] || echo 1 >"$CGROUP/cgroup.kill"
	for device in /sys/block/rswap*; do
		[[ -d $device ]] || continue
		# A device that answers gives its pages back before it goes.
		if [[ $(<"$device/rswap/state") == ok ]]; then
			swapoff "/dev/${device##*/}" 2>/dev/null || true
		fi
		rswap detach "${device##*/}" --force
		swapoff "/dev/${device##*/}" 2>/dev/null || true
	done
	wait
	[[ ! -d $CGROUP ]] || wait_until 20 find "$CGROUP" -depth -type d -delete
	[[ ! -d /sys/module/rswap ]] || wait_until 10 rmmod rswap
	! declare -F clear_away >/dev/null || clear_away

	if ((${#daemons[@]})); then
		remote_stop "${!daemons[@]}"
		tail -n 3 "$SHARED"/*.log
	fi
	assert_clean_log
}
