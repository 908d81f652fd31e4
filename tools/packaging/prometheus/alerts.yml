# SPDX-License-Identifier: GPL-2.0
#
# Alerts on the output of "rswap metrics". pool.md has the runbook.

groups:
  - name: rswap
    rules:
      - alert: RswapStalled
        expr: rswap_device_state{state="stalled"} == 1
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.device }} cannot reach some pages. Do not restart a server that still runs."
      - alert: RswapPagesLost
        expr: rswap_device_lost_bytes > 0 or increase(rswap_device_io_errors_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.device }} has lost pages, or has failed requests."
      - alert: RswapDegraded
        expr: rswap_device_state{state="degraded"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} has too few copies. 'rswap show' says why."
      - alert: RswapLinkDown
        expr: rswap_link_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} does not reach {{ $labels.server }}."
      - alert: RswapLinkSlow
        expr: rswap_link_slow == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.server }} is far slower for {{ $labels.device }} than the other servers."
      - alert: RswapCorruptPages
        expr: increase(rswap_device_checksum_errors_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} was sent corrupt pages. Test the servers' RAM and the network."
      - alert: RswapNearlyFull
        expr: rswap_device_used_bytes / rswap_device_size_bytes > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} is over 90% full."
      - alert: RswapSlowReads
        expr: histogram_quantile(0.99, rate(rswap_device_request_duration_seconds_bucket{op="read"}[5m])) > 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "One read in a hundred from {{ $labels.device }} takes over 100 ms."
      - alert: RswapServerDown
        expr: rswap_server_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.server }} does not answer, or refuses the key."
      - alert: RswapServerNearlyFull
        expr: rswap_server_reserved_bytes / rswap_server_size_bytes > 0.9
        for: 30m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.server }} has little room left for repairs."
      - alert: RswapClientAbsent
        expr: rswap_server_client_absent_seconds > 3600
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.client }} holds memory on {{ $labels.server }}, and has been absent for an hour."
      - alert: RswapMetricsStale
        expr: time() - node_textfile_mtime_seconds{file=~".*rswap.*"} > 300
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.file }} is no longer written."
