# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced in a guest: the devices to measure, with their servers on the host.

PATH=$PWD/build/bench:$PATH

# retry COMMAND...: for up to 30 s, while a server gets ready.
retry() {
	local end=$((SECONDS + 30))

	until "$@" >/dev/null 2>&1; do
		((SECONDS < end)) || "$@" || return
		sleep 0.2
	done
}

# host_daemon COMMAND...: it ends with the guest.
host_daemon() {
	# shellcheck disable=SC2016
	on-host sh -c '"$@" >>"$0" 2>&1 </dev/null &' "$RSWAP_HOST_TMP/daemons.log" "$@"
}

# start_rswap SIZE: with every default, and a key.
start_rswap() {
	local key=$RSWAP_HOST_TMP/key

	# shellcheck disable=SC2016
	on-host sh -c 'umask 077; rswap keygen >"$0"' "$key"
	(umask 077 && on-host cat "$key" >/run/rswap.key)
	host_daemon rswapd --listen "$RSWAP_HOST" --size "$1" --key-file "$key"
	retry rswap server "$RSWAP_HOST" --key-file /run/rswap.key
	rswap attach rswap0 --size "$1" --server "$RSWAP_HOST" --key-file /run/rswap.key
}

# start_nbd SIZE: with the settings that Documentation/performance.md explains.
start_nbd() {
	modprobe nbd nbds_max=1
	host_daemon nbdkit --foreground --ipaddr "$RSWAP_HOST" --threads 4 memory "$1" allocator=malloc
	retry nbd-client "$RSWAP_HOST" /dev/nbd0 -name swap -swap -block-size 4096 -connections 2
	echo none >/sys/block/nbd0/queue/scheduler
	echo 1024 >/sys/block/nbd0/queue/max_sectors_kb
}

swap_on() {
	mkswap --quiet "$1" >/dev/null 2>&1
	swapon "$1"
}

# record WORK UNIT high|low SUBJECT VALUE: a line for the report, and progress.
record() {
	printf '%s\t%s\t%s\t%s\t%s\n' "$@"
	printf '  %-44s %-14s %10.1f %s\n' "$1" "$4" "$5" "$2" >&2
}
