# An Alertmanager configuration for cechd. Replace the two receivers' addresses, or copy the route
# into your own file, and check the result with `amtool check-config`. See docs/monitoring.md.
global:
  smtp_smarthost: localhost:25
  smtp_from: alertmanager@example.org
  smtp_require_tls: false

templates: [alertmanager.tmpl]

route:
  receiver: tickets
  group_by: [alertname, daemon]
  routes:
    # One page for each outage, and one more when it is over. The daemon's `min_severity` decides
    # which outages are sent. The wait lets the first small outages of a storm merge into one.
    - matchers: [alertname =~ "CechdOutage|CechdOutageSeverity"]
      receiver: pager
      group_by: [daemon, database, outage]
      group_wait: 30s
      group_interval: 1m
      repeat_interval: 1h

    # Ground that no outage explains, and layers that are in no service. Most holes are permanent,
    # so the page is repeated rarely. One receiver takes every severity, so that a change of
    # severity does not send another receiver a resolve.
    - matchers: [alertname =~ "CechdHole|CechdCellDark"]
      receiver: pager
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

  - name: tickets
    email_configs:
      - to: tickets@example.org
        send_resolved: true
        headers: {Subject: '{{ template "cechd.title" . }}'}
        text: '{{ template "cechd.text" . }}'
        html: ""
