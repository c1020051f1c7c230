# An Alertmanager configuration for cechd. Replace the receivers' addresses, or copy the route
# into your own file, and check the result with `amtool check-config`. See docs/monitoring.md.
global:
  smtp_smarthost: localhost:25
  smtp_from: alertmanager@example.org
  smtp_require_tls: false

templates: [alertmanager.tmpl]

route:
  receiver: tickets
  group_by: [alertname, daemon]
  # The wait lets the first small outages of a storm merge into one.
  group_wait: 30s
  group_interval: 1m
  routes:
    # One page for each outage, and one more when it is over. The daemon's `min_severity` decides
    # which outages are sent.
    - matchers: [alertname =~ "CechdOutage|CechdOutageSeverity"]
      receiver: pager
      group_by: [daemon, database, outage]
      repeat_interval: 30m

    # An old hole that is back after a repair, just as it was before the outage.
    - matchers: [alertname = CechdHole, returned = true]
      receiver: tickets
      repeat_interval: 4d

    # Ground that no outage explains, and layers that are in no service. Most holes are permanent,
    # so the page is repeated rarely.
    - matchers: [alertname =~ "CechdHole|CechdCellDark"]
      receiver: pager-without-resolves
      group_by: [alertname, daemon, service, layer]
      repeat_interval: 4d

    # cechd cannot see or report outages. The daemon and the Prometheus rules both send some of
    # these, and grouping by name makes one page of the two.
    - matchers: [alertname =~ "Cechd.*", severity =~ "major|critical"]
      receiver: pager
      group_by: [alertname]

receivers:
  - name: pager
    email_configs:
      - to: on-call@example.org
        send_resolved: true
        headers: {Subject: '{{ template "cechd.title" . }}'}
        text: '{{ template "cechd.text" . }}'
        html: ""

  # A hole also resolves when an outage reaches it or its severity changes, which is no good news.
  - name: pager-without-resolves
    email_configs:
      - to: on-call@example.org
        send_resolved: false
        headers: {Subject: '{{ template "cechd.title" . }}'}
        text: '{{ template "cechd.text" . }}'
        html: ""

  - name: tickets
    email_configs:
      - to: tickets@example.org
        send_resolved: true
        headers: {Subject: '{{ template "cechd.title" . }}'}
        text: '{{ template "cechd.text" . }}'
        html: ""
