#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# rswap doctor, on a mock of a machine and with a real server.

# shellcheck source=selftests/lib/sysfs.sh
. "${0%/*}/../lib/sysfs.sh"

# finds STATUS REGEX...: each matches a line, or with a "!" before it, none.
finds() {
	local status=0 regex

	rswap doctor --slurm-conf "$TMP/slurm.conf" >"$TMP/report" || status=$?
	cat "$TMP/report"
	assert_eq "$status" "$1" "the exit status"
	for regex in "${@:2}"; do
		if [[ $regex == !* ]]; then
			! grep -Eq "${regex#!}" "$TMP/report" || fail "a line has /${regex#!}/"
		else
			grep -Eq "$regex" "$TMP/report" || fail "no line has /$regex/"
		fi
	done
}

healthy_client() {
	mkdir -p "$TMP"/{etc/rswap,module/rswap,vm}
	cp -P /etc/{alternatives,ld.so.cache} "$TMP/etc" -r
	rswap --version | cut -d ' ' -f 2 >"$TMP/module/rswap/version"
	echo 99999 >"$TMP/vm/min_free_kbytes"
	swaps 10 -2
	cover /etc
	cover /sys/module
	cover /proc/sys/vm
	cover /proc/swaps
	cp "$ROOT"/tools/packaging/slurm/*.conf "$TMP"
	echo 'PartitionName=a Nodes=ALL OverSubscribe=FORCE:2' >>"$TMP/slurm.conf"

	rswap keygen >/etc/rswap/key
	printf '%s\n' 'size = 1G' 'server = 127.0.0.1' 'key-file = key' >/etc/rswap/rswap0.conf
	start_server --listen 127.0.0.1 --size 64M --key-file /etc/rswap/key
	device rswap0
	put rswap0/servers/0 address=127.0.0.1:7927
}

# swaps PRIORITY PRIORITY: of rswap0, and of a disk.
swaps() {
	printf '%s partition\t1\t0\t%s\n' /dev/zram0 100 /dev/rswap0 "$1" /dev/sda2 "$2" >"$TMP/swaps"
}

test_the_machine() {
	healthy_client
	finds 0 '^ok +module' '^ok +key' 'server +127.0.0.1 has a round trip' '^ok +rswap0' \
		'^ok +swap' ' cgroups ' '!does not use'

	swaps -3 -2
	echo 0.0.1 >/sys/module/rswap/version
	echo 0 >/proc/sys/vm/swappiness
	chmod 644 /etc/rswap/key
	put rswap0/rswap copies=1
	echo 'spill = /dev/sdb' >>/etc/rswap/rswap0.conf
	finds 0 '^warn +swap +/dev/sda2 .*priority above -2' '^warn +module .*rmmod' \
		'^warn +key .*chmod 600' '^warn +rswap0 +with one copy' 'sysctl vm.swappiness' \
		'^warn +config +/dev/sdb'

	rm -r /sys/module/rswap
	echo 100 >/proc/sys/vm/min_free_kbytes
	finds 1 '^FAIL +swap .*sysctl vm.min_free_kbytes'
}

make_room_for_modules() {
	mkdir -p "$TMP/top/modules"
	mount -t overlay -o "lowerdir=$TMP/top:/lib/" lib /lib/ || skip "needs /lib/modules"
	covered=(/lib/ "${covered[@]}")
}

test_kernels_without_the_module() {
	local running

	healthy_client
	running=$(uname -r)
	mkdir -p "$TMP"/modules/{1.0,"$running",99.1,99.2/updates/dkms,99.3/build} "$TMP"/lib/dkms/rswap
	touch "$TMP"/modules/{{1.0,"$running",99.{1,2,3}}/modules.order,99.2/updates/dkms/rswap.ko.xz}
	touch "$TMP/modules/99.3/build/Makefile" /etc/debian_version
	[[ -d /lib/modules ]] || make_room_for_modules
	cover /lib/modules
	cover /var/lib
	finds 0 '^warn +module .*Linux 99.1, .*install linux-headers-99.1$' '!99\.2|Linux 1\.0' \
		"^warn +module .*Linux 99.3, .*dkms install rswap/[0-9.]+ -k 99.3' says why"

	rm -r /sys/module/rswap /etc/debian_version
	finds 1 "^FAIL +module +there is none for Linux .*; install kernel-devel-"
}

test_a_module_without_gang_paging() {
	healthy_client
	mkdir -p "$TMP/class/misc/rswap-control/gang"
	cover /sys/class
	finds 0 '!gang paging'
	echo 'this, that' >/sys/class/misc/rswap-control/gang/lacks
	finds 0 '^warn +module +it has no gang paging, as this kernel lacks this, that;'
}

test_servers_and_configs() {
	healthy_client
	echo 'server = 127.0.0.1:7001' >>/etc/rswap/rswap0.conf
	put rswap0/rswap state=degraded 'reason=it is away'
	finds 1 '^FAIL +server .*7001.*check that rswapd runs' '^FAIL +rswap0 +degraded: it is away' \
		'^warn +rswap0 +it does not use 127.0.0.1:7001'

	sed -i '$d' /etc/rswap/rswap0.conf
	rm -r "$TMP/block/rswap0"
	finds 1 '^FAIL +device .*systemctl enable --now rswap@rswap0' 'takes 1 GiB, and they have 64 MiB'
	rswap keygen >/etc/rswap/key
	finds 1 '^FAIL +server .*wrong key'
	echo $'copys\e[2J = 2' >>/etc/rswap/rswap0.conf
	finds 1 '^FAIL +config +/etc/rswap/rswap0.conf:4: copys\?'
}

test_slurm() {
	healthy_client
	finds 0 '^ok +slurm +PreemptMode=GANG' '^ok +slurm +jobs may be swapped' 'enable --now rswap-follow'

	printf '%s\r\n' 'preemptmode = gang # not off' 'Include more.conf' '#ProctrackType=x' >"$TMP/slurm.conf"
	echo 'SelectTypeParameters=CR_Core_Memory ProctrackType=proctrack/linuxproc' >"$TMP/more.conf"
	printf '%s\n' ConstrainSwapSpace=yes CgroupPlugin=cgroup/v1 >"$TMP/cgroup.conf"
	finds 1 '^FAIL .*set SelectTypeParameters=CR_Core$' '^FAIL .*linuxproc freezes no cgroup' \
		'^FAIL .*AllowedSwapSpace=100' '^FAIL .*cgroup/v2' '^warn .*OverSubscribe=FORCE'

	echo AllowedSwapSpace=100 >>"$TMP/cgroup.conf"
	finds 1 '^ok +slurm +jobs may be swapped'
	echo 'include slurm.conf' >"$TMP/more.conf"
	finds 1 '^FAIL +slurm .*is there a loop'
}

# slurm_finds REGEX LINE...: of a slurm.conf with these lines.
slurm_finds() {
	printf '%s\n' SelectTypeParameters=CR_Core "${@:2}" >"$TMP/slurm.conf"
	rswap doctor --slurm-conf "$TMP/slurm.conf" | grep ' slurm ' >"$TMP/report" || true
	grep -Eq "$1" "$TMP/report" || fail "no line has /$1/ for '${*:2}': $(<"$TMP/report")"
}

test_slurm_partitions() {
	local none='^warn .*no partition lets jobs take turns' fine='^ok +slurm +PreemptMode' word
	local gang=PreemptMode=GANG a='PartitionName=a Nodes=ALL' b='PartitionName=b Nodes=ALL'
	local suspend=('PreemptMode=SUSPEND,GANG' PreemptType=preempt/partition_prio)

	for word in FORCE:1 force:0 YES:1 NO EXCLUSIVE 'FORCE:2 State=DOWN' 'FORCE:2 PreemptMode=OFF'; do
		slurm_finds "$none" "$gang" "$a OverSubscribe=$word"
	done
	for word in OverSubscribe={FORCE,FORCE:10,'"force:2"'} Shared=FORCE:2; do
		slurm_finds "$fine" "$gang" "$a OverSubscribe=FORCE:1" "$b $word"
	done
	slurm_finds '^warn .*only jobs that ask' "$gang" "$a OverSubscribe=YES:2"
	slurm_finds "^warn .*only 'scontrol" "$a OverSubscribe=FORCE:2 $gang"

	slurm_finds "$fine" "$gang" 'PartitionName=DEFAULT OverSubscribe=FORCE:2' "$a"
	slurm_finds "$none" "$gang" 'PartitionName=DEFAULT OverSubscribe=FORCE:2' "$a OverSubscribe=NO"
	slurm_finds "$none" "$gang" "$a" 'PartitionName=DEFAULT OverSubscribe=FORCE:2'
	slurm_finds "$fine" "$gang" "$a \\" '  OverSubscribe = FORCE:2 # of two'
	slurm_finds "$none" "$gang" "$a" 'NodeName=n Reason="not OverSubscribe=FORCE:2"'

	slurm_finds "$fine" "${suspend[@]}" "$a OverSubscribe=FORCE:1" "$b PriorityTier=2"
	slurm_finds "$none" "${suspend[@]}" "$a OverSubscribe=FORCE:1" "$b OverSubscribe=FORCE:1"
	slurm_finds "$none" "${suspend[@]}" "$a" "$b PriorityTier=2"
	slurm_finds "$none" "${suspend[@]}" "$a OverSubscribe=FORCE:1 PreemptMode=REQUEUE" "$b PriorityTier=2"
	slurm_finds "$none" "${suspend[0]}" "$a OverSubscribe=FORCE:1" "$b PriorityTier=2"
	slurm_finds "$fine" "${suspend[0]}" PreemptType=preempt/qos "$a OverSubscribe=FORCE:1"

	slurm_finds '^FAIL .*CR_Core_Memory' "$gang" "$a Shared=FORCE SelectTypeParameters=CR_Core_Memory"
	slurm_finds "$fine" "$gang" "$a Shared=FORCE" "$b SelectTypeParameters=CR_Core_Memory"
	! grep FAIL "$TMP/report" || fail "a partition that shares nothing is blamed"

	printf '%s\n' ConstrainSwapSpace=yes AllowedSwapSpace=100 MaxSwapPercent=10 IgnoreSystemd=yes \
		>"$TMP/cgroup.conf"
	slurm_finds '^warn .*MaxSwapPercent=100' "$gang"
	slurm_finds '^warn .*IgnoreSystemd' "$gang"
}

# own_server LINE...: starts one with this machine's config.
own_server() {
	[[ ! ${server-} ]] || "$ROOT/tools/bench/lib/daemon" kill "$server"
	printf '%s\n' 'no-auth = yes' "$@" >/etc/rswap/rswapd.conf
	start_server --config /etc/rswap/rswapd.conf
}

# logged REGEX: the server's one warning about its settings, or with no REGEX none.
logged() {
	local said

	said=$(grep warning: "$TMP/log" | grep -v 'cannot lock') || true
	[[ $said =~ ^${1:+rswapd: warning: $1.*}$ ]] || fail "the server has said: $said"
}

test_a_name_that_is_loopback() {
	healthy_client
	rm /etc/rswap/rswap0.conf
	printf '%s\n' '127.0.0.1 localhost' '127.0.1.1 mem1' '192.0.2.7 mem2' >/etc/hosts
	own_server 'listen = mem1' 'size = 64M'
	logged 'listen: mem1 is 127.0.1.1:7927 here, which no other machine can reach'
	finds 0 '^warn +config .*rswapd.conf:2: listen: mem1 is 127.0.1.1'

	own_server 'listen = localhost' 'size = 64M'
	logged
	finds 0 '^warn +config .*no other machine can reach localhost'
	ip address replace 192.0.2.7/32 dev lo
	own_server 'listen = mem2' 'size = 64M'
	logged
	finds 0 '!no other machine'
}

test_a_size_without_a_unit() {
	healthy_client
	own_server 'listen = 0.0.0.0:7001' 'size = 524288'
	logged "size: '524288' is only 512 KiB"
	rm /etc/rswap/rswap0.conf
	finds 0 "^warn +config .*:3: size: '524288' is only" '^warn +server .*too little for any device'
	own_server 'listen = 0.0.0.0:7001' 'size = 67108864' 'quota = 8000000'
	logged "quota: '8000000' is only 7.62 MiB"

	sed -i 's/^size.*/size = 8192/' /etc/rswap/rswapd.conf
	refused 2 ':3: size: 8 KiB is too little.*add a unit' timeout 10 rswapd --config /etc/rswap/rswapd.conf
	finds 1 '^FAIL +config .*:3: size: 8 KiB is too little'
}

test_servers_that_share_a_machine() {
	local second status=0

	healthy_client
	finds 0 '^warn +server +127.0.0.1:7927 is on this machine' '!one machine'

	# By their addresses, which is all that a device without a config tells.
	mv /etc/rswap/rswap0.conf "$TMP"
	cp -r "$TMP"/block/rswap0/servers/{0,1}
	cp -r "$TMP"/block/rswap0/servers/{0,2}
	put rswap0/servers/0 address=192.0.2.8:7001
	put rswap0/servers/1 address=192.0.2.9:7001
	put rswap0/servers/2 address=192.0.2.10:7001
	finds 0 '!one machine' '!this machine'
	put rswap0/servers/2 address=192.0.2.8:7002
	finds 0 '^warn +server +192.0.2.8:7001 and 192.0.2.8:7002 are on one machine, which may have all'
	put rswap0/rswap copies=3
	finds 0 '!one machine'

	rm -r "$TMP/block/rswap0"
	second=$("$ROOT/tools/bench/lib/daemon" start "$TMP/second" "$ROOT/build/bin/rswapd" \
		--listen 127.0.0.2 --size 64M --key-file /etc/rswap/key)
	printf '%s\n' 'server = 127.0.0.2' 'copies = 2' | cat "$TMP/rswap0.conf" - >/etc/rswap/rswap0.conf
	(finds 1 '^warn +server +127.0.0.1 and 127.0.0.2 are on one machine, which has all the copies') ||
		status=$?
	"$ROOT/tools/bench/lib/daemon" kill "$second"
	return "$status"
}

ktap_run test_kernels_without_the_module test_a_module_without_gang_paging \
	test_the_machine test_servers_and_configs test_slurm test_slurm_partitions \
	test_a_name_that_is_loopback test_a_size_without_a_unit test_servers_that_share_a_machine
