#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest whose kernel has too little for gang paging and for the pager.

# shellcheck source=selftests/lib/gang.sh
. "${0%/*}/../lib/gang.sh"

test_gang_commands_say_what_is_missing() {
	local lacks

	lacks=$(</sys/class/misc/rswap-control/gang/lacks)
	note "it lacks $lacks"
	swap_on 64M
	limited max true
	echo +memory >"$CGROUP/cgroup.subtree_control"
	mkdir "$CGROUP"/{a,b}
	refused 1 "$lacks" switch a b
	is_thawed a || fail "the outgoing job is left frozen"
	refused 1 "$lacks" rswap gang run --quantum 1s -- touch "$TMP/ran" ::: true
	[[ ! -e $TMP/ran ]] || fail "a job was started"
	refused 1 "$lacks" timeout 20 rswap gang follow --root "$CGROUP"
	rswap doctor | grep -F "no gang paging, as this kernel lacks $lacks"
}

test_the_pager_says_what_is_missing() {
	start_server
	refused 1 'lacks MADV_POPULATE_READ' rswap run --server "$SERVER" --key-file "$KEY" --local 4M -- true
}

ktap_run test_gang_commands_say_what_is_missing test_the_pager_says_what_is_missing
