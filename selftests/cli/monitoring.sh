#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# rswap top and rswap metrics, on mock devices and a real server.

# shellcheck source=selftests/lib/sysfs.sh
. "${0%/*}/../lib/sysfs.sh"

ALERTS=$ROOT/tools/packaging/prometheus/alerts.yml

gang_totals() {
	cover /sys/class/misc
	cover /sys/fs/cgroup
	put ../misc/rswap-control/gang switches=3 out_pages=512 in_pages=256 background_pages=0
}

# has_lines FILE LINE...
has_lines() {
	local line

	for line in "${@:2}"; do
		grep -qFx -- "$line" "$1" || fail "'$line' is missing from: $(<"$1")"
	done
}

test_metrics_of_a_client() {
	local bucket='rswap_device_request_duration_seconds_bucket{device="rswap0",op="read"'

	rswap metrics | promtool check metrics
	gang_totals
	device rswap0
	device rswap1
	put rswap1/rswap state=stalled
	put rswap1/servers/0 state=down 'address=a"b\c'
	rswap metrics >"$TMP/text"
	promtool check metrics <"$TMP/text"
	has_lines "$TMP/text" 'rswap_devices 2' 'rswap_device_used_bytes{device="rswap0"} 268435456' \
		'rswap_device_state{device="rswap1",state="stalled"} 1' \
		'rswap_device_state{device="rswap1",state="ok"} 0' \
		'rswap_link_up{device="rswap1",server="a\"b\\c"} 0' \
		"$bucket,le=\"0.000064\"} 0" "$bucket,le=\"0.000128\"} 60" "$bucket,le=\"0.001024\"} 98" \
		"$bucket,le=\"+Inf\"} 100" 'rswap_gang_moved_bytes_total{work="out"} 2097152' \
		'rswap_device_request_duration_seconds_sum{device="rswap0",op="read"} 0.015000'
}

serve_two_clients() {
	rswap keygen >"$TMP/key"
	start_server --listen 127.0.0.1 --size 64M --key-file "$TMP/key"
	"$ROOT/build/san/selftests/cli/reserve" 127.0.0.1 "$TMP/key"
	"$ROOT/build/san/selftests/cli/reserve" 127.0.0.1 "$TMP/key" second
}

test_metrics_of_a_server() {
	serve_two_clients
	rswap metrics 127.0.0.1 --key-file "$TMP/key" --output "$TMP/out.prom"
	promtool check metrics <"$TMP/out.prom"
	has_lines "$TMP/out.prom" 'rswap_server_up{server="127.0.0.1"} 1' \
		'rswap_server_client_reserved_bytes{server="127.0.0.1",client="127.0.0.1"} 33554432'

	refused 1 'needs a key' rswap metrics 127.0.0.1 --output "$TMP/out.prom"
	assert_eq "$(grep -v '^#' "$TMP"/out.prom*)" 'rswap_server_up{server="127.0.0.1"} 0'
	refused 1 'is no regular file' rswap metrics --output "$TMP"
	refused 1 'cannot write' rswap metrics --output "$TMP/no/such"
}

test_alerts() {
	local name

	promtool check rules "$ALERTS"
	gang_totals
	device rswap0
	serve_two_clients
	(rswap metrics && rswap metrics 127.0.0.1 --key-file "$TMP/key") >"$TMP/text"
	while read -r name; do
		grep -q "^${name}[{ ]" "$TMP/text" || fail "an alert needs $name"
	done < <(grep -oP '\brswap_\w+' "$ALERTS")
	sed -n 's/^# TYPE //p' "$TMP/text" | assert_pinned metrics

	cat >"$TMP/test.yml" <<-EOT
		rule_files: [$ALERTS]
		tests:
		- interval: 1m
		  input_series:
		  - { series: 'rswap_device_state{device="rswap0",state="stalled"}', values: 0 1 1 1 }
		  - { series: 'rswap_device_state{device="rswap1",state="ok"}', values: 1 1 1 }
		  promql_expr_test:
		  - { expr: 'count(ALERTS)', eval_time: 0m, exp_samples: [] }
		  - expr: count by (alertname, device) (ALERTS{alertstate="firing"})
		    eval_time: 3m
		    exp_samples: [{ labels: '{alertname="RswapStalled",device="rswap0"}', value: 1 }]
	EOT
	promtool test rules "$TMP/test.yml"
}

# Only the requests between two looks count: the earlier ones are far faster.
test_top_shows_what_has_changed() {
	gang_totals
	device rswap0
	put rswap0/rswap state=degraded 'reason=mem2 is away' repair_done_pages=256 repair_left_pages=768
	rswap top --count 1 --interval 100ms | tr -s ' ' | tail -n +3 >"$TMP/frame"
	diff -u - "$TMP/frame" <<-EOT
		rswap0 degraded 256 MiB of 1 GiB used, 2 copies, not in use as swap
		 mem2 is away
		 THROUGHPUT REQUESTS/S MEAN P50 BELOW P99 BELOW
		 read 0 B/s 0 - - -
		 written 0 B/s 0 - - -
		 prefetch 0 B/s 0 B/s used
		 repair 0 B/s 25%, 3 MiB left
		 SERVER STATE ROLE SHARE CONNECTED RECONNECTS
		 [::1]:7927 up member 512 MiB 5 of 5 0

		gang 3 switches
		 in all 2 MiB out, 1 MiB in, 0 B in the background
	EOT

	cp -r "$TMP/block/rswap0" "$TMP/block/next"
	put next/rswap read_latency=$'128 60\n256 38\n2048 2\n8192 10' read_time_us=85000
	mv "$TMP/block/rswap0" "$TMP/block/first"
	ln -s first "$TMP/block/rswap0"
	rswap top --count 200 --interval 100ms >"$TMP/frames" &
	wait_until 10 grep -q gang "$TMP/frames"
	ln -s next "$TMP/block/link"
	mv -T "$TMP/block/link" "$TMP/block/rswap0"
	wait_until 10 grep -Eq 'read .* 7 ms +8.19 ms +8.19 ms' "$TMP/frames"
	kill $!
}

test_top_on_a_terminal() {
	device rswap0
	script -qec true /dev/null || skip "needs script(1) and a pseudo-terminal"
	touch "$TMP/screen"
	# shellcheck disable=SC2094 # the key is pressed once there is a view
	(wait_until 10 grep -q 'there is more' "$TMP/screen" && echo q) | TERM=xterm NO_COLOR=1 script -qec \
		"stty rows 6 cols 30; stty -g; rswap top; echo; stty -g" /dev/null >"$TMP/screen"
	assert_has "$(<"$TMP/screen")" $'rswap0  ok  256 MiB of 1 GiB \e[K'
	assert_has "$(<"$TMP/screen")" $'\e[?25h\e[?1049l'
	assert_eq "$(tail -n 1 "$TMP/screen")" "$(head -n 1 "$TMP/screen")" "the terminal's modes"
}

test_usage() {
	refused 2 'from 100 ms to 1 h' rswap top --interval 1ms
	refused 2 'count' rswap top --count 0
	refused 2 'name one' rswap metrics --key-file key
	refused 2 'needs rswapN or --all' rswap down
	refused 2 'add --swapon' rswap attach rswap0 --size 1G --server ::1 --priority 1
	refused 2 'quantum must be' rswap gang follow --quantum 1ms
}

ktap_run test_metrics_of_a_client test_metrics_of_a_server test_alerts \
	test_top_shows_what_has_changed test_top_on_a_terminal test_usage
