#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# memory: 256M
#
# Which locks lie on a page's way, on a kernel that counts them.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

# Each of these has many instances: by region, lane, process, slot or CPU.
SPREAD='^(&region->lock|&lane->lock|s(lock|k_lock)-rswap|&shard->lock|&ahead->shelves|&ctx->lock)'

# Prints "ACQUISITIONS CLASS" for the classes of the module's own.
own_locks() {
	local names

	names=$(grep -rhoP '(spin_lock_init|mutex_init|init_waitqueue_head)\(\K[^;]*(?=\);)|DEFINE_\w+\(\Krswap\w+' \
		"$ROOT/kmod")
	awk -v names="$names slock-rswap sk_lock-rswap" '
		BEGIN { for (n = split(names, all); n; n--) own[all[n]] }
		NF == 13 && $1 ~ /:$/ { class = $1; sub(/(#[0-9]+)?:$/, "", class)
			if (class in own && $9) print $9, class }' /proc/lock_stat | sort -rn
}

# only_spread_locks OPTION...
only_spread_locks() {
	local pages

	[[ -e /proc/lock_stat ]] || skip "needs CONFIG_LOCK_STAT"
	under_load 2 --copies 2 "$@"
	pages=$(($(figure read_pages) + $(figure written_pages)))
	echo 0 >/proc/lock_stat
	job_goes_on
	job_goes_on
	own_locks >"$TMP/locks"
	pages=$(($(figure read_pages) + $(figure written_pages) - pages))

	note "for $pages pages: $(xargs <"$TMP/locks")"
	grep -q region "$TMP/locks" || fail "no lock was counted"
	assert_eq "$(awk -v most=$((pages / 100)) '$1 > most { print $2 }' "$TMP/locks" |
		grep -Ev "$SPREAD")" "" "device-wide locks on a page's way"
	job_ends_well
}

test_plain() {
	only_spread_locks
}

test_encrypted() {
	only_spread_locks --encrypt
}

ktap_run test_plain test_encrypted
