#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What a command finds in a guest of qemu/run, and what comes back from it.
# A boot takes seconds, so each test checks several related things.
# shellcheck disable=SC2016 # the guest expands these
# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"
# shellcheck source=qemu/lib.sh
. "$ROOT/qemu/lib.sh"

setup() {
	"$ROOT/qemu/prepare" "$DEFAULT_KERNEL" "${KERNELS[0]}"
	cd "$TMP"
}

guest() {
	"$ROOT/qemu/run" --memory 256M --timeout 2min "$@"
}

test_streams_and_status() {
	local status=0

	head -c 1M /dev/urandom >input
	guest -- bash -c 'tee /dev/stderr; echo end; sleep 1000 & exit 42' <input >out 2>err ||
		status=$?
	assert_eq "$status" 42 status
	cmp err input
	echo end | cat input - | cmp out -
}

test_arguments_and_files() {
	local words=('' 'a b' $'two\nlines' "'\"\\" '$HOME' '*' -- --kernel $'\xff')

	mkdir 'odd, folder'
	cd 'odd, folder'
	RSWAP_WORD=$'x \'y' RSWAP_RELEASE=$(<"$ROOT/build/kernels/${KERNELS[0]}/release") \
		guest --kernel "${KERNELS[0]}" -- bash -ec '
		printf "%s\0" "$RSWAP_WORD" "$PWD" "$@" >words
		echo lost >../outside
		[[ $(uname -r) == "$RSWAP_RELEASE" && -e /sys/fs/cgroup/cgroup.controllers ]]
		[[ $(</sys/devices/system/clocksource/clocksource0/current_clocksource) =~ tsc|kvm ]]
		[[ ! -e /sys/module/rswap ]]
		modprobe -a rswap nbd' bash "${words[@]}"
	printf '%s\0' $'x \'y' "$(pwd -P)" "${words[@]}" | cmp words -
	[[ ! -e ../outside ]] || fail "a write outside the current folder reached the host"
}

# By the wall clock, this would pass the guest's time limit.
test_counted_time_skips_idle_time() {
	guest --counted -- bash -ec 'sleep 200; (($(nproc) == 1 && SECONDS >= 200))'
}

test_on_host() {
	local daemon="sleep 1000.$RANDOM"

	guest -- bash -ec '
		ip link set eth0 down
		on-host sh -c "uname -r; echo oops >&2; exit 7" >out 2>err || echo $? >status
		on-host sh -c "$1 &"
		on-host pgrep -fx "$1"
		on-host mkfifo "$RSWAP_HOST_TMP/meeting"
		on-host cat "$RSWAP_HOST_TMP/meeting" >met &
		on-host sh -c "echo hello >$RSWAP_HOST_TMP/meeting"
		for i in {1..8}; do on-host echo "$i" >"call$i" & done
		wait' bash "$daemon"
	assert_eq "$(<out) $(<err) $(<status)" "$(uname -r) oops 7" "answer"
	assert_eq "$(<met)" hello "what one call passed to another"
	assert_eq "$(cat call?)" "$(seq 8)" "concurrent answers"
	if pgrep -fx "$daemon"; then
		fail "a daemon outlived the guest"
	fi
}

# Prints the host side's links and both sides' default routes, once both
# addresses have answered.
readonly PROBE_NETWORK='
	on-host busybox httpd -p "$RSWAP_HOST:8080"
	on-host busybox httpd -p "[$RSWAP_HOST6]:8080"
	: <>"/dev/tcp/$RSWAP_HOST/8080" <>"/dev/tcp/$RSWAP_HOST6/8080"
	on-host ip -brief link show up | cut -d " " -f 1 | xargs
	for family in -4 -6; do
		ip $family route show default
		on-host ip $family route show default
	done'

test_network_has_no_way_out() {
	local links

	links=$(guest -- bash -ec "$PROBE_NETWORK")
	[[ $links == lo || $links == "lo tap0" ]] || fail "links and default routes: $links"
}

test_without_root() {
	local nobody=(setpriv --reuid 65534 --regid 65534 --clear-groups) links

	((EUID == 0)) || skip "the other tests already run without root"
	"${nobody[@]}" unshare --map-root-user true || skip "user namespaces are not allowed"
	"${nobody[@]}" test -x "$ROOT/qemu/run" || skip "the tree is closed to other users"
	chmod 777 .

	links=$("${nobody[@]}" "$ROOT/qemu/run" --no-build --memory 256M --timeout 2min -- \
		bash -ec "$PROBE_NETWORK; modprobe rswap; touch made")
	[[ $links == lo || $links == "lo tap0" ]] || fail "links and default routes: $links"
	assert_eq "$(stat --format %u made)" 65534 "owner of a new file"
}

ktap_run test_streams_and_status test_arguments_and_files test_on_host \
	test_counted_time_skips_idle_time test_network_has_no_way_out test_without_root
