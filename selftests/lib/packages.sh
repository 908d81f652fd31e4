# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced first by the suites that follow the README on a client and two servers.

# shellcheck source=selftests/lib/cluster.sh
. "${BASH_SOURCE[0]%/*}/cluster.sh"

readonly CLIENT_MIB=512 JOB=520M

# A later test would only wait for what an earlier one has failed to bring about.
setup() {
	[[ ! -e /run/unfinished ]] || fail "an earlier test has failed"
	touch /run/unfinished
}

teardown() {
	# shellcheck disable=SC2154 # from ktap.sh
	((ktap_status)) || rm /run/unfinished
}

# figure FILTER
figure() {
	on node1 "rswap show rswap0 --json | jq -e '$1'"
}

swaps() {
	[[ $(figure '.swap and .state == "ok" and .copies == 2' 2>/dev/null) == true ]]
}

start_machines() {
	local name

	power_on node1 "$CLIENT_MIB" 2
	power_on mem1 1024 1
	power_on mem2 1024 1
	await_boot node1 mem1 mem2
	for name in node1 mem1 mem2; do
		on "$name" "echo 'APT::Get::Assume-Yes true;' >/etc/apt/apt.conf.d/yes"
	done
	put node1 /usr/local/sbin "$ROOT"/build/bench/{memjob,sweep}
}

share_key() {
	on node1 'cat rswap.key' >"$TMP/rswap.key"
	put mem1 /root "$TMP/rswap.key"
	put mem2 /root "$TMP/rswap.key"
}

run_main_job() {
	swaps || fail "there is no swap"
	on node1 "systemd-run --quiet --wait --pipe sweep $JOB"
	assert_ge "$(figure .read_pages)" 20000 "pages read back"
}

assert_removed() {
	assert_eq "$(on "$1" 'swapon --noheadings; pgrep -l ^rswap; lsmod | grep rswap
		systemctl list-units --no-legend --state active,activating "rswap*"
		find /lib/modules -name "rswap.ko*"; ss -Hltn "sport != 22"')" '' "what is left on $1"
	assert_clean "$1"
}
