#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The RPMs. The guests are Debian's, where rpm has installed them with their scripts, but
# without a look at their dependencies. Each test goes on from the last.

# shellcheck source=selftests/lib/packages.sh
. "${0%/*}/../lib/packages.sh"

test_rpmlint_finds_nothing() {
	rpmlint --strict --config "$ROOT/tools/packaging/rpmlint.toml" "$ROOT"/build/rpm/{,source/}*.rpm
}

# Without what each system keeps in a place of its own, or has alone.
common_paths() {
	sed -E 's,^\.,,; s,^/lib/,/usr/lib/,; s,/lib(64|/[^/]*-linux-gnu)/,/lib/,; s,\.gz$,,' |
		grep -Ev '/(licenses|lintian|needrestart)/|/(changelog|copyright)$' | sort
}

test_they_match_the_debian_packages() {
	local rpms=("$ROOT"/build/rpm/*.rpm) debs=("$ROOT"/build/deb/*.deb) deb name

	assert_eq "${#rpms[@]}" "${#debs[@]}" packages
	for deb in "${debs[@]}"; do
		name=$(dpkg-deb --field "$deb" Package)
		dpkg-deb --contents "$deb" | awk '!/^d/ { print $6 }' | common_paths | grep . >"$TMP/$name"
		rpm --query --list --verbose --package "$ROOT/build/rpm/${name/%-dev/-devel}"-[0-9]*.rpm |
			awk '!/^d/ { print $9 }' | common_paths | diff "$TMP/$name" -
	done
}

test_the_readme_gives_swap() {
	start_machines
	on node1 'dkms status rswap | grep installed && rswap keygen >rswap.key'
	assert_eq "$(on node1 'systemctl list-units --no-legend "rswap*"')" '' "what runs at first"
	share_key
	follow_readme mem1 server /apt/d
	follow_readme mem2 server /apt/d
	follow_readme node1 client
	run_main_job
	follow_readme node1 run 's/2G -- .*/8M -- sweep 32M/'
}

test_removal_leaves_nothing_running() {
	local name

	for name in node1 mem1; do
		on "$name" 'rpm --query --all | xargs rpm --erase --nodeps --force-debian'
		assert_removed "$name"
	done
}

open_cluster plain
ktap_run test_rpmlint_finds_nothing test_they_match_the_debian_packages test_the_readme_gives_swap \
	test_removal_leaves_nothing_running
