# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced first by the pager's suites. The servers listen on a loopback interface of our own.

# shellcheck source=selftests/lib/cli.sh
. "${BASH_SOURCE[0]%/*}/cli.sh"

# The sanitizers have an allocator of their own, so these are the plain builds.
PATH=$ROOT/build/bin:$ROOT/build/helpers:$ROOT/build/bench:$PATH
SERVER=127.0.0.1:7001

declare -A servers=()

# start_server PORT SIZE
start_server() {
	servers[$1]=$("$ROOT/tools/bench/lib/daemon" start "$TMP/$1.log" rswapd --size "$2" \
		--listen "127.0.0.1:$1" --key-file "$TMP/key")
}

# stop_server PORT
stop_server() {
	"$ROOT/tools/bench/lib/daemon" kill "${servers[$1]}"
	unset "servers[$1]"
}

# server_figure NAME [ADDRESS]
server_figure() {
	rswap server "${2:-$SERVER}" --key-file "$TMP/key" --json | jq ".$1"
}

server_is_empty() {
	(($(server_figure reserved_bytes "$@") == 0))
}

# What starts a paged program; the options and the command follow.
declare -a RUN

setup() {
	require_isolation
	[[ -w /dev/userfaultfd || $(</proc/sys/vm/unprivileged_userfaultfd) == 1 ]] ||
		skip "needs userfaultfd"
	ip link set lo up
	rswap keygen >"$TMP/key"
	start_server 7001 1G
	# shellcheck disable=SC2034 # for the suites
	RUN=(rswap run --key-file "$TMP/key" --server "$SERVER")
}

teardown() {
	((${#servers[@]} == 0)) || "$ROOT/tools/bench/lib/daemon" kill "${servers[@]}"
}

# stat_of NAME FILE: the first figure in that line of --stats.
stat_of() {
	sed -n "s/^  $1  *\([0-9.]*\).*/\1/p" "$2" | head -n 1
}
