# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the suites that have several servers, numbered from 0, and a job
# that swaps all the while.
#
#   job --- $DEV ---+--- [fault-proxy] --- server 0
#                   +--------------------- server 1 ...

# shellcheck source=selftests/lib/load.sh
. "${BASH_SOURCE[0]%/*}/load.sh"
# shellcheck source=tools/bench/lib/shape.sh
. "$ROOT/tools/bench/lib/shape.sh"

JOB_SIZE=16M
JOB_LIMIT=6M

port_of() {
	echo $(($1 ? PORT + 100 + $1 : PORT))
}

# The address by which the device knows server $1.
address_of() {
	if (($1 == 0)) && [[ ${daemons[proxy]} ]]; then
		echo "$PROXY"
	else
		echo "$HOST:$(port_of "$1")"
	fi
}

# serve NUMBER [SIZE [OPTION...]]
serve() {
	remote_daemon "s$1" "$ROOT/build/bin/rswapd" --listen "$HOST:$(port_of "$1")" \
		--key-file "$KEY" --size "${2:-1G}" "${@:3}"
}

# signal_server SIGNAL NUMBER
signal_server() {
	remote kill "-$1" "${daemons[s$2]}"
}

# attach_pool SERVERS SIZE [OPTION...]: starts those that do not run.
attach_pool() {
	local i options=()

	for ((i = 0; i < $1; i++)); do
		[[ ${daemons[s$i]} ]] || serve "$i"
		options+=(--server "$(address_of "$i")")
	done
	rswap attach "$NAME" --key-file "$KEY" "${options[@]}" --size "${@:2}"
}

# ask NUMBER FIELD: of "rswap server".
ask() {
	[[ $(remote "$ROOT/build/bin/rswap" server "$HOST:$(port_of "$1")" --key-file "$KEY" \
		--json) =~ \"$2\":\ ([0-9]+) ]]
	echo "${BASH_REMATCH[1]}"
}

# answers NUMBER FIELD VALUE
answers() {
	(($(ask "$1" "$2") == $3))
}

# server_is ID up|down
server_is() {
	[[ $(<"/sys/block/$NAME/servers/$1/state") == "$2" ]]
}

# at_least FIGURE VALUE
at_least() {
	read_figure "$1"
	((REPLY >= $2))
}

# figure_of ID FILE
figure_of() {
	read -r REPLY <"/sys/block/$NAME/servers/$1/$2"
	echo "$REPLY"
}

# Hundredths of a second, on the clock that the module's timeouts run on.
now() {
	read -r REPLY _ </proc/uptime
	REPLY=${REPLY/./}
}

# reason_has TEXT
reason_has() {
	read_figure reason
	[[ $REPLY == *"$1"* ]]
}

# Prints the changes of state that the kernel has logged in this test.
logged_changes() {
	kernel_log | sed -n "s/.*] $NAME: \(\(ok\|degraded\|stalled\).*\)/\1/p"
}

assert_ok_throughout() {
	assert_eq "$(logged_changes | cut -d: -f1 | sort -u)" ok states
}

# How long a server is down before the others get its copies, in ms.
repair_after() {
	echo "$1" >/sys/module/rswap/parameters/repair_delay_ms
}

# Sets $passes and $checks. The job must be alive.
job_report() {
	kill -0 "$job" || fail "the job has died"
	read -r passes checks _ <"$TMP/report"
}

job_passed() {
	job_report && ((passes >= $1))
}

job_checked() {
	job_report && ((checks >= $1))
}

# Waits until the job has come to the end of a pass. After a second call, it has made a whole one.
job_goes_on() {
	job_report
	wait_until 120 job_passed $((passes + 1))
}

job_checks_all() {
	job_report
	kill -USR1 "$job"
	wait_until 120 job_checked $((checks + 1))
}

# The report is made out here, so that it is not the job's to swap.
job_start() {
	echo -1 0 0 >"$TMP/report"
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP"
	echo "$JOB_LIMIT" >"$CGROUP/memory.max"
	(echo "$BASHPID" >"$CGROUP/cgroup.procs" && exec grind "$JOB_SIZE" "$TMP/report") &
	job=$!
	job_goes_on
}

# The job finds every page as it left it, and no I/O has failed.
job_ends_well() {
	kill "$job"
	wait_until 120 test ! -e "/proc/$job"
	wait "$job"
	assert_eq "$(figure io_errors) $(figure lost_pages)" "0 0" "I/O errors and lost pages"
}

# under_load SERVERS [OPTION...]
under_load() {
	attach_pool "$1" 48M "${@:2}"
	mkswap --quiet "$DEV"
	swapon --priority 32767 "$DEV"
	job_start
}

# Two empty jobs, "a" and "b".
two_cgroups() {
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p "$CGROUP"/{a,b}
	echo +memory >"$CGROUP/cgroup.subtree_control"
}

# cut_off NUMBER in|out...: drops that server's packets in silence; with $LARGER_THAN, some.
cut_off() {
	local way port rules=

	port=$(address_of "$1")
	for way in "${@:2}"; do
		[[ $way == in ]] && way='prerouting priority 0; tcp sport' ||
			way='postrouting priority 0; tcp dport'
		rules+="chain ${way%% *} { type filter hook $way ${port##*:} "
		rules+="meta length > ${LARGER_THAN:-0} drop; }; "
	done
	nft "table inet rswap_selftest { $rules }"
	is_cut=true
}

reconnect() {
	nft delete table inet rswap_selftest
	is_cut=
}

# shape NETEM_OPTION...: of the guest's link.
shape() {
	tc qdisc replace dev eth0 root netem "$@"
	is_shaped=true
}

# shape_one NUMBER NETEM_OPTION...: of what the guest sends to that server.
shape_one() {
	local address

	address=$(address_of "$1")
	shape_path "${address##*:}" "${@:2}"
	is_shaped=true
}

unshape() {
	tc qdisc del dev eth0 root
	is_shaped=
}

link_down() {
	ip link set eth0 down
	is_unplugged=true
}

link_up() {
	ip link set eth0 up
	is_unplugged=
}

# ram_disk MIB: makes $DISK, whose table a test can change.
DISK=/dev/mapper/rswap-selftest
ram_disk() {
	need_unloaded brd
	modprobe brd rd_nr=2 rd_size=$(($1 * 1024))
	modprobe dm-mod
	disk_sectors=$(($1 * 2048))
	dm create "${DISK##*/}" --table "0 $disk_sectors linear /dev/ram0 0"
}

# disk_becomes TARGET...
disk_becomes() {
	dm load "${DISK##*/}" --table "0 $disk_sectors $*"
	dm resume --nolockfs --noflush "${DISK##*/}"
}

# Called first in the teardown, and last.
mend() {
	[[ ! $is_cut ]] || reconnect
	[[ ! $is_shaped ]] || unshape
	[[ ! $is_unplugged ]] || link_up
	[[ ! $disk_sectors ]] || dm resume "${DISK##*/}"
}

clear_away() {
	[[ $disk_sectors ]] || return 0
	wait_until 20 dm remove "${DISK##*/}"
	rmmod brd
}
