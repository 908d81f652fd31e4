#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The server's tests once more, on a system that has turned io_uring off.

# shellcheck source=selftests/lib/ktap.sh
. "${0%/*}/../lib/ktap.sh"

PATH=$ROOT/build/bin:$ROOT/build/helpers:$PATH

# engine [COMMAND...]: what a server has open, if it is started by that.
engine() {
	local pid

	pid=$("$@" "$ROOT/tools/bench/lib/daemon" start "$TMP/log" rswapd --listen 127.0.0.1:0 --size 64M \
		--no-auth)
	find "/proc/$pid/fd" -lname '*io_uring*' -printf 'io_uring\n' | uniq | grep . || echo epoll
	"$ROOT/tools/bench/lib/daemon" kill "$pid"
}

test_each_engine_is_tested() {
	assert_eq "$(engine without io_uring)" epoll
	[[ $(engine) == io_uring ]] || skip "this machine has no io_uring"
	! grep epoll "$TMP/log" || fail "it speaks of epoll"
}

tests=()
for source in "$ROOT"/selftests/server/test_*.c; do
	name=$(basename "$source" .c)
	[[ $name != test_store && $name != test_wire ]] || continue
	eval "$name() { cd \"\$ROOT\" && without io_uring build/san/selftests/server/$name; }"
	tests+=("$name")
done

ktap_run test_each_engine_is_tested "${tests[@]}"
