# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the suites that read the module's tracepoints. They call stop_trace in the teardown.

TRACING=/sys/kernel/tracing/instances/rswap-selftest

# start_trace [EVENT...]
start_trace() {
	[[ -d ${TRACING%/*} ]] || mount -t tracefs none /sys/kernel/tracing || skip "needs tracefs"
	mkdir "$TRACING"
	((!$#)) || printf 'rswap:rswap_%s\n' "$@" >"$TRACING/set_event"
}

stop_trace() {
	[[ ! -d $TRACING ]] || rmdir "$TRACING"
}

# Without the times, which differ.
events() {
	sed -n 's/ ns=[1-9][0-9]*$//; s/^[^#].*: rswap_\([a-z_]*\): /\1 /p' "$TRACING/trace"
}
