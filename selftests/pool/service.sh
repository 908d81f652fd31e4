#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 320M
#
# What the units run: "rswap up" and "rswap down", and the README's commands. There is no
# systemd here; "make test-packages" has that.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"
# shellcheck source=selftests/lib/readme.sh
. "$ROOT/selftests/lib/readme.sh"

# serve NAME PORT
serve() {
	remote_daemon "$1" "$ROOT/build/bin/rswapd" --listen "$HOST:$2" --size 1G --key-file "$KEY"
}

# configure LINE...
configure() {
	printf '%s\r\n' 'size = 64M' "key-file = $KEY" "$@" >"$TMP/conf"
}

up() {
	rswap up "$NAME" --config "$TMP/conf"
}

test_up_goes_on_without_a_server() {
	configure "server = $HOST:17001, $HOST:17002" "server = $HOST:17003" 'copies = 2' 'priority = 7'
	serve b 17002
	refused 1 '17001.*refused' up
	serve c 17003
	up 2>"$TMP/said"
	grep '17001 is left out' "$TMP/said"
	assert_eq "$(swapon --noheadings --raw --show=NAME,PRIO)" "$DEV 7"
	up 2>"$TMP/said"
	grep '17001 is left out' "$TMP/said"

	serve a 17001
	swapoff "$DEV"
	up
	assert_eq "$(rswap show "$NAME" --json | jq -c '[.swap, .copies, (.servers | length)]')" '[true,2,3]'
	rswap down --all
	[[ ! -e /sys/block/$NAME ]] || fail "the device is still there"
	rswap down "$NAME"
}

page_out_a_job() {
	configure "server = $SERVER"
	start_server
	up
	memjob_start a 16M
	tell a write 0 100
	tell a pageout 0 100
}

test_down_brings_the_pages_back() {
	page_out_a_job
	rswap down "$NAME"
	tell a read 0 100
	assert_eq "$(server_figure reserved_bytes)" 0 "bytes reserved"
}

test_down_with_a_dead_server() {
	local watchdog

	TROUBLE='|Call Trace'
	rswap watchdog 2>"$TMP/said" &
	watchdog=$!
	wait_until 10 grep -qs sigtimedwait "/proc/$watchdog/wchan"
	page_out_a_job
	remote_stop server
	wait_until 10 figure_is state stalled
	refused 1 'is stalled, and stays.*--force' rswap down "$NAME"
	kill -0 "$watchdog"
	figure_is state stalled
	kill -USR1 "$watchdog"
	wait_until 30 grep -q 'given up' "$TMP/said"
	rswap down "$NAME" --force
	wait "$watchdog"
	wait_until 10 test ! -e "/sys/block/$NAME"
}

# The two addresses have nothing in common, so only the servers can tell.
test_two_addresses_of_one_machine() {
	local other="[$HOST6]:17002"

	serve a 17001
	remote_daemon b "$ROOT/build/bin/rswapd" --listen "$other" --size 1G --key-file "$KEY"
	configure "server = $HOST:17001, $other" 'copies = 2'
	up 2>"$TMP/said"
	grep 'warning: .*17001 and .*17002 are on one machine' "$TMP/said"
	! grep 'this machine' "$TMP/said" || fail "the host is taken for the guest"
}

test_a_server_here_and_over_its_limit() {
	local here=127.0.0.1:17003 limit='lends 64 MiB under a memory limit of 32 MiB'

	limited 32M true
	mkdir "$CGROUP/inner"
	(
		echo "$BASHPID" >"$CGROUP/inner/cgroup.procs"
		"$ROOT/tools/bench/lib/daemon" start "$TMP/log" rswapd --listen "$here" --size 64M --key-file "$KEY"
	)
	grep "warning: this server $limit" "$TMP/log"
	rswap attach "$NAME" --server "$here" --key-file "$KEY" --size 8M 2>"$TMP/said"
	grep "warning: $here is on this machine" "$TMP/said"
	grep "warning: $here $limit" "$TMP/said"
	rswap doctor --server "$here" --key-file "$KEY" >"$TMP/report" || true
	grep "^warn .*$here $limit" "$TMP/report"

	echo 80M >"$CGROUP/memory.max"
	rswap doctor --server "$here" --key-file "$KEY" >"$TMP/report" || true
	! grep 'memory limit' "$TMP/report" || fail "the old limit is still named"
	start_server
	rswap add "$NAME" "$SERVER" 2>"$TMP/said"
	grep "warning: $here is on this machine" "$TMP/said"
	rswap detach "$NAME"
}

# Stands for systemctl: "enable --now UNIT" runs the unit's command.
start_unit() {
	local command

	command=$(sed -n "s/%i/${3#*@}/; s|^ExecStart=@BINDIR@/||p" \
		"$ROOT/tools/packaging/systemd/${3/@*/@}.service")
	case $3 in
	rswapd)
		"$ROOT/tools/bench/lib/daemon" start "$TMP/rswapd.log" sh -c "exec $command" >>"$TMP/pids"
		;;
	rswap-follow)
		$command &>"$TMP/follow.log" &
		echo $! >>"$TMP/pids"
		wait_until 20 grep -qs waiting "$TMP/follow.log"
		;;
	*) $command ;;
	esac
}

# shellcheck disable=SC2317 # the README calls it
sudo() {
	case $1 in
	apt) ;;
	systemctl) start_unit "${@:2}" ;;
	*) "$@" ;;
	esac
}

# follow_readme MARK [SED_SCRIPT]
follow_readme() {
	local steps

	steps=$(readme_block "$1" | sed "${2-}")
	eval "$steps"
}

# mem1 is this guest, and mem2 the host.
test_the_readme() {
	need_remote_server
	cd "$TMP"
	mkdir /etc/rswap
	printf '127.0.0.1 mem1\n%s mem2\n' "$HOST" >>/etc/hosts
	printf '#!/bin/sh\nsweep 1M && echo solved\n' >solver
	chmod +x solver

	follow_readme 'client packages'
	follow_readme server 's/700M/200M/'
	cp rswap.key "$KEY"
	serve mem2 7927
	follow_readme client 's/600M/64M/'
	assert_eq "$(rswap show --json | jq -c 'map([.swap, .state, .copies])')" '[[true,"ok",2]]'
	follow_readme follow
	assert_eq "$(follow_readme gang | grep -c solved)" 2 "jobs that ran in turns"
	assert_eq "$(follow_readme run | grep -c solved)" 1 "jobs that ran paged"
	rswap down rswap0
	xargs kill <pids
}

ktap_run test_up_goes_on_without_a_server test_down_brings_the_pages_back \
	test_down_with_a_dead_server test_two_addresses_of_one_machine \
	test_a_server_here_and_over_its_limit test_the_readme
