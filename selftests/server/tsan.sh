#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The tests in which the server's threads meet, with the server under ThreadSanitizer. A finding
# changes its exit status, which each test checks.

# shellcheck source=selftests/lib/ktap.sh
. "${0%/*}/../lib/ktap.sh"

export RSWAP_SERVER=build/tsan/bin/rswapd

# With more randomness in its addresses than it knows of, the sanitizer does not start.
sanitized() {
	cd "$ROOT" && setarch --addr-no-randomize "${@:2}" "build/san/selftests/server/test_$1"
}

test_threads() {
	sanitized threads
}

test_threads_on_epoll() {
	sanitized threads build/helpers/without io_uring
}

test_order() {
	sanitized order
}

test_tenants() {
	sanitized tenants
}

ktap_run test_threads test_threads_on_epoll test_order test_tenants
