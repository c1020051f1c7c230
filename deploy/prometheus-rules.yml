# Alerts about the daemon itself, for a scrape job named cechd. Outages and holes go straight from
# the daemon to Alertmanager. docs/monitoring.md says what to do about each.
groups:
  - name: cechd
    rules:
      - alert: CechdDown
        expr: up{job="cechd"} == 0 or absent(up{job="cechd"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: cechd cannot be scraped, so outages may go unreported

      - alert: CechdStuck
        expr: cechd_writer_stall_seconds > 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: cechd has applied nothing for {{ $value | humanizeDuration }}

      - alert: CechdStorageFailing
        expr: cechd_storage_ok == 0 or increase(cechd_storage_errors_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: cechd cannot write its database

      - alert: CechdNotReady
        expr: cechd_ready == 0
        for: 15m
        labels: {severity: major}
        annotations:
          summary: cechd is running but not ready

      - alert: CechdStateStale
        expr: cechd_stale == 1
        for: 5m
        labels: {severity: major}
        annotations:
          summary: cechd may have missed events, and needs an inventory synced

      - alert: CechdFeedDisconnected
        expr: cechd_feed_connected == 0
        for: 5m
        labels: {severity: major}
        annotations:
          summary: cechd cannot reach the controller at {{ $labels.endpoint }}

      - alert: CechdFeedBehind
        expr: cechd_feed_backlog > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: cechd receives events faster than it applies them

      - alert: CechdEventsRejected
        expr: increase(cechd_rejected_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: cechd has refused messages from the feed

      # A busy feed always has a few alerts in flight. This asks whether any is ten minutes old.
      - alert: CechdDeliveryBehind
        expr: >-
          cechd_delivery_backlog > ignoring (receiver) group_left ()
          (cechd_last_alert - cechd_last_alert offset 10m)
        for: 1m
        labels: {severity: major}
        annotations:
          summary: cechd cannot deliver alerts to {{ $labels.receiver }}

      - alert: CechdReceiverFailing
        expr: cechd_delivery_failing == 1
        for: 5m
        labels: {severity: major}
        annotations:
          summary: Every request from cechd to {{ $labels.receiver }} fails

      # The daemon pages for outages itself. This one is for when it cannot.
      - alert: CechdOutageUndelivered
        expr: >-
          sum without (severity) (cechd_outages{severity=~"major|critical"}) > 0
          and on (job, instance) cechd_delivery_failing{receiver=~"alertmanager/.*"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.service }} has an outage, and cechd cannot tell Alertmanager.
            Run `cechd outages`

      - alert: CechdServiceEmpty
        expr: cechd_service_layers == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The service {{ $labels.service }} matches no layer, so it can have no outage

      - alert: CechdSnapshotOverdue
        expr: >-
          time() - cechd_snapshot_timestamp_seconds > 6 * 3600
          and increase(cechd_events_total[6h]) > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: cechd has taken no snapshot for hours, so a restart will be slow

      - alert: CechdOverBudget
        expr: cechd_over_budget == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: Layer {{ $labels.layer }} holds fewer dimensions than max_dim
