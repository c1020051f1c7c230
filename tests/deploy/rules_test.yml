# For `promtool test rules`: each rule is silent on a healthy daemon and fires on its own fault.
rule_files: [../../deploy/prometheus-rules.yml]
evaluation_interval: 1m

tests:
  - name: a busy, healthy daemon
    interval: 1m
    input_series:
      - {series: 'up{job="cechd"}', values: 1x600}
      - {series: cechd_writer_stall_seconds, values: 0.1x600}
      - {series: cechd_storage_ok, values: 1x600}
      - {series: cechd_storage_errors_total, values: 3x600}
      - {series: cechd_ready, values: 1x600}
      - {series: cechd_stale, values: 0x600}
      - {series: 'cechd_feed_connected{endpoint="e"}', values: 1x600}
      - {series: cechd_feed_backlog, values: 20x600}
      - {series: cechd_rejected_total, values: 2x600}
      - {series: cechd_last_alert, values: 0+600x600}
      - {series: 'cechd_delivery_backlog{receiver="r"}', values: 4x600}
      - {series: cechd_snapshot_timestamp_seconds, values: 0+60x600}
      - {series: cechd_events_total, values: 0+600x600}
      - {series: 'cechd_over_budget{layer="l"}', values: 0x600}
      - {series: 'cechd_delivery_failing{receiver="alertmanager/a"}', values: 0x600}
      - {series: 'cechd_outages{service="s",severity="critical"}', values: 1x600}
      - {series: 'cechd_service_layers{service="s"}', values: 2x600}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 10h, exp_samples: []}

  - name: everything wrong at once
    interval: 1m
    input_series:
      - {series: 'up{job="cechd"}', values: 0x600}
      - {series: cechd_writer_stall_seconds, values: 0+60x600}
      - {series: cechd_storage_ok, values: 0x600}
      - {series: cechd_storage_errors_total, values: 0+1x600}
      - {series: cechd_ready, values: 0x600}
      - {series: cechd_stale, values: 1x600}
      - {series: 'cechd_feed_connected{endpoint="e"}', values: 0x600}
      - {series: cechd_feed_backlog, values: 50000x600}
      - {series: cechd_rejected_total, values: 0+1x600}
      - {series: cechd_last_alert, values: 9x600}
      - {series: 'cechd_delivery_backlog{receiver="r"}', values: 1x600}
      - {series: cechd_snapshot_timestamp_seconds, values: 0x600}
      - {series: cechd_events_total, values: 0+600x600}
      - {series: 'cechd_over_budget{layer="l"}', values: 1x600}
      - {series: 'cechd_delivery_failing{receiver="alertmanager/a"}', values: 1x600}
      - {series: 'cechd_outages{service="s",severity="critical"}', values: 1x600}
      - {series: 'cechd_service_layers{service="s"}', values: 0x600}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 10h
        exp_samples: [{labels: "{}", value: 14}]
