#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The README's steps on three fresh Debian machines, and their life from there: boots,
# shutdowns, an upgrade and the removal. Then the same from source. Each test goes on from the last.

# shellcheck source=selftests/lib/packages.sh
. "${0%/*}/../lib/packages.sh"

reserved_on() {
	on "$1" 'rswap server localhost --key-file rswap.key --json | jq .reserved_bytes'
}

# The whole machine is short of memory, so whatever can be swapped out is. Like a login's
# job, this one is ordered after systemd-user-sessions.
leave_pages_out() {
	on node1 "rm -f /run/job; systemd-run --quiet --unit job --property StandardOutput=file:/run/job \
		--property After=systemd-user-sessions.service \
		sh -c '(echo write 0 100; echo read 0 100; sleep 1d) | memjob $JOB'"
	# shellcheck disable=SC2016 # for the guest
	on node1 'until [ "$(wc -l </run/job)" = 2 ]; do sleep 1; done'
	assert_ge "$(figure .used_pages)" 20000 "pages out"
}

# shut_down poweroff|reboot
shut_down() {
	local start=$SECONDS

	PATIENCE=60 on node1 "systemctl $1" || true
	(wait_until 100 is_off node1) || { show_blocked node1 && false; }
	note "$1 took $((SECONDS - start)) s"
	console node1 | grep -aE 'reboot: (Power down|Restarting system)'
}

boot_client() {
	power_on node1 "$CLIENT_MIB" 2
	await_boot node1
}

test_lintian_finds_no_error() {
	lintian --allow-root --fail-on error,warning "$ROOT"/build/deb/*.deb
}

test_installing_starts_nothing() {
	local name

	start_machines
	for name in node1 mem1 mem2; do
		put "$name" /root "$ROOT"/build/deb/*.deb
	done
	follow_readme node1 'client packages'
	on node1 'apt install ./rswapd_*.deb ./lib*.deb && dkms status rswap | grep installed'
	assert_eq "$(on node1 'swapon --noheadings; ss -Hltn "sport != 22"; lsmod | grep rswap
		systemctl list-units --no-legend "rswap*"
		systemctl list-unit-files --no-legend --state enabled "rswap*"; true')" '' "what runs"
	on node1 'systemd-analyze verify --man=no /lib/systemd/system/rswap*.service'
}

test_the_readme_gives_swap() {
	share_key
	follow_readme mem1 server
	follow_readme mem2 server
	follow_readme node1 client
	run_main_job

	assert_ge "$(on mem1 'ps -o uid= -C rswapd')" 1 "the server's user"
	on mem1 'rswap server localhost --key-file rswap.key --json | jq -e .locked && rswap doctor'
	note "$(on mem1 'systemd-analyze security rswapd | tail -n 1')"
}

test_it_is_back_after_a_reboot() {
	leave_pages_out
	shut_down reboot
	assert_clean node1
	boot_client
	wait_until 60 swaps
	run_main_job
}

test_poweroff_with_the_servers_alive() {
	leave_pages_out
	shut_down poweroff
	assert_clean node1
	assert_eq "$(console node1 | grep -aoP 'Stopped (target )?\K(job|rswap-shutdown|network)(?=\.)' |
		xargs)" 'job rswap-shutdown network' "the order of stops"
	assert_eq "$(reserved_on mem1) $(reserved_on mem2)" '0 0' "bytes left reserved"
}

test_missing_servers_delay_no_boot() {
	local after

	signal_guest STOP mem1 mem2
	boot_client
	wait_until 60 on node1 'journalctl -b -u rswap@rswap0 | grep mem1'
	after=$(on node1 'systemctl show --value -p Before rswap@rswap0')
	assert_eq "$after" shutdown.target "what waits for the unit"
	signal_guest CONT mem1 mem2
	wait_until 90 swaps
}

test_poweroff_with_the_servers_dead() {
	leave_pages_out
	assert_eq "$(on node1 "awk '/^VmSwap/ { print \$2 }' /proc/1/status")" 0 "KiB of systemd in swap"
	assert_eq "$(on node1 'fincore --noheadings --raw --output PAGES /run/utmp')" 1 "pages of utmp in RAM"
	signal_guest STOP mem1 mem2
	wait_until 60 grep -aq 'stalled: .*cannot be reached' "$WORK/node1.console"
	shut_down poweroff
	signal_guest CONT mem1 mem2
	assert_clean node1 '-error on swap|Failed to start rswap@rswap0'

	boot_client
	wait_until 60 swaps
	on node1 '! journalctl --quiet -b -1 --grep "ordering cycle|timed out\. (Killing|Terminating)"'
	on node1 '! dmesg | grep "EXT4.*recovery"'
}

# Files in a tmpfs outlive every job.
test_poweroff_with_pages_that_do_not_fit() {
	on node1 'mount -t tmpfs -o size=1G files /mnt'
	on node1 "systemd-run --quiet --wait sh -c 'head -c $JOB /dev/zero >/mnt/file'"
	shut_down poweroff
	assert_clean node1 '-error on swap|Out of memory: Killed process [0-9]+ .rswap.'
	assert_eq "$(reserved_on mem1) $(reserved_on mem2)" '0 0' "bytes left reserved"

	boot_client
	wait_until 60 swaps
	on node1 'journalctl --quiet -b -1 --grep "do not fit in RAM; giving them up"'
}

helpers_are_active() {
	[[ $(on node1 'systemctl is-active rswap-{protect,shutdown,watchdog}' | xargs) == 'active active active' ]]
}

test_a_stray_signal_ends_no_helper() {
	local before

	before=$(on node1 'pgrep -x rswap | sort')
	on node1 'pkill -x rswap; ! systemctl stop rswap-shutdown'
	wait_until 30 helpers_are_active
	assert_eq "$(on node1 'pgrep -x rswap' | grep -cvFx "$before")" 2 "helpers that have started anew"
}

# There is no network in emergency mode, so a unit goes there and back.
test_emergency_mode_is_no_shutdown() {
	local watchdog='systemctl show --property MainPID --property ActiveState rswap-watchdog' before

	before=$(on node1 "$watchdog")
	on node1 "systemd-run --quiet --no-block --property DefaultDependencies=no \
		--property IgnoreOnIsolate=yes sh -c 'systemctl isolate emergency.target
		{ systemctl is-system-running; $watchdog; } >/run/emergency
		systemctl isolate multi-user.target; touch /run/back'"
	PATIENCE=20 wait_until 180 on node1 'rm /run/back'
	assert_eq "$(on node1 'cat /run/emergency')" $'maintenance\n'"$before" "the watchdog meanwhile"
	wait_until 90 swaps
	helpers_are_active || fail "a helper has not come back"
}

test_an_upgrade_restarts_nothing() {
	local pid

	leave_pages_out
	pid=$(on mem1 'pidof rswapd')
	on mem1 'dpkg --install ./rswapd_*.deb'
	on node1 'dpkg --install ./rswap_*.deb'
	assert_eq "$(on mem1 'pidof rswapd')" "$pid" "the server's pid"
	assert_ge "$(figure .used_pages)" 20000 "pages out"
	on node1 'systemctl stop job && systemctl restart rswap@rswap0'
	swaps || fail "there is no swap after a restart"
}

test_removal_leaves_nothing_running() {
	local name

	on node1 'systemctl enable --now rswap-follow'
	for name in node1 mem1; do
		on "$name" "dpkg-query --show --showformat '\${Package}\n' | grep rswap | xargs apt-get remove"
		assert_removed "$name"
	done
}

test_the_same_from_source() {
	local name

	for name in node1 mem1 mem2; do
		is_off "$name" || signal_guest TERM "$name"
		wait_until 20 is_off "$name"
		rm -f "$WORK/$name.disk"
	done
	start_machines
	git clone --quiet --bare "$ROOT" "$TMP/rswap.git"
	put node1 /srv "$TMP/rswap.git"
	PATIENCE=60m on node1 'git clone --quiet file:///srv/rswap.git && cd rswap &&
		make --silent -j2 install && cd && rm -r rswap && rswap keygen >rswap.key'

	# The servers get the same files, without a build each.
	on node1 'tar -C / -c usr/local etc/rswap' >"$TMP/files.tar"
	share_key
	for name in mem1 mem2; do
		on "$name" 'tar -C / -m -x && systemctl daemon-reload' <"$TMP/files.tar"
		follow_readme "$name" server /apt/d
	done
	follow_readme node1 client
	run_main_job
	shut_down reboot
	assert_clean node1
	boot_client
	wait_until 60 swaps
}

open_cluster plain
ktap_run test_lintian_finds_no_error test_installing_starts_nothing test_the_readme_gives_swap \
	test_it_is_back_after_a_reboot test_poweroff_with_the_servers_alive \
	test_missing_servers_delay_no_boot test_poweroff_with_the_servers_dead \
	test_poweroff_with_pages_that_do_not_fit test_a_stray_signal_ends_no_helper \
	test_emergency_mode_is_no_shutdown test_an_upgrade_restarts_nothing \
	test_removal_leaves_nothing_running test_the_same_from_source
