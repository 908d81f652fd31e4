#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# brief: 6.1
# memory: 256M
#
# Pages that are fetched before they are asked for. unit/test_predict has more orders.

# shellcheck source=selftests/lib/pool.sh
. "${0%/*}/../lib/pool.sh"

PAGES=4096

# visit write|read|meddle stride|seed NUMBER: sets $hits and $wasted, in percent of $PAGES.
visit() {
	local fetched used

	truncate -s $((PAGES * 4)) "$TMP/versions"
	fetched=$(figure prefetched_pages) used=$(figure prefetch_hits)
	walk "$DEV" "$TMP/versions" "$@"
	fetched=$(($(figure prefetched_pages) - fetched)) used=$(($(figure prefetch_hits) - used))
	hits=$((used * 100 / PAGES)) wasted=$(((fetched - used) * 100 / PAGES))
	echo "$*: $hits% hits, $wasted% wasted"
}

foreseen() {
	visit "$@"
	assert_ge "$hits" 85 "percent of hits"
	assert_le "$wasted" 9 "percent wasted"
}

test_orders_that_repeat() {
	# What an earlier order has left in the buffer misleads it. That takes up to 512 pages.
	PAGES=8192
	attach_pool 1 256M
	visit write seed 1
	foreseen read seed 1

	# The first new order uses up what the hits have earned.
	visit read seed 2
	visit read seed 3
	assert_le "$wasted" 9 "percent wasted in a new order"
	foreseen read seed 3
	rswap show | grep -E 'prefetched .* (8|9)[0-9]% used'

	echo 0 >/sys/module/rswap/parameters/prefetch
	PAGES=256
	visit read stride 1
	assert_eq "$hits $wasted" "0 0" "hits and waste when it is off"
}

test_changed_pages_are_not_served() {
	local option

	PAGES=1024
	for option in --copies=1 --encrypt; do
		attach_pool 1 256M "$option"
		visit write seed 1
		visit meddle seed 1
		assert_ge "$hits" 50 "percent of hits"
		assert_eq "$(figure checksum_errors)" 0 "checksum errors"
		rswap detach "$NAME"
	done
}

test_wrong_pages_are_not_served() {
	PAGES=1024
	start_proxy
	attach_pool 2 256M --copies 2
	visit write stride 1
	arm rot
	visit read stride 1
	assert_ge "$(figure checksum_errors)" 1 "checksum errors"
}

test_connections_are_reset() {
	attach_pool 1 256M
	visit write stride 1
	with_resets visit read stride 1
	assert_ge "$(figure prefetch_hits)" $((PAGES / 2)) hits
}

ktap_run test_orders_that_repeat test_changed_pages_are_not_served \
	test_wrong_pages_are_not_served test_connections_are_reset
