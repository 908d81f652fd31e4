#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Random memory calls, with threads and forks.

# shellcheck source=selftests/lib/pager.sh
. "${0%/*}/../lib/pager.sh"
# shellcheck source=selftests/lib/model.sh
. "$ROOT/selftests/lib/model.sh"

test_random_calls() {
	compare_with_model 6 600 "${RUN[@]}"
	wait_until 10 server_is_empty
}

ktap_run test_random_calls
