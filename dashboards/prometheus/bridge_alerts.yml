groups:
  - name: rangecast-bridge
    rules:
      - alert: RangecastDevicesUnconfirmed
        expr: rangecast_bridge_oldest_unconfirmed_seconds > 60 and rangecast_bridge_ready == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "A device of {{ $labels.instance }} does not acknowledge its range."
          runbook: docs/runbook.md#rangecastdevicesunconfirmed

      # A standby is never ready, so one ready bridge in a job is enough. The second half is for
      # when none answers.
      - alert: RangecastBridgeDown
        expr: |
          max by (job) (rangecast_bridge_ready) == 0
          or
          max by (job) (up{job=~"rangecast-bridge.*"}) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "No bridge of {{ $labels.job }} is carrying reports and commands."
          runbook: docs/runbook.md#rangecastbridgedown

      - alert: RangecastBridgeRefusals
        expr: sum by (job, kind) (increase(rangecast_bridge_messages_total{outcome="rejected"}[5m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Devices' {{ $labels.kind }} messages are being refused."
          runbook: docs/runbook.md#rangecastbridgerefusals

      # A loss is mostly found as a bridge starts, before its counter was ever scraped at 0.
      - alert: RangecastBridgeSessionLost
        expr: |
          increase(rangecast_bridge_sessions_lost_total[15m]) > 0
          or
          (rangecast_bridge_sessions_lost_total > 0 and time() - process_start_time_seconds < 900)
        labels:
          severity: warning
        annotations:
          summary: "The MQTT broker lost the session of {{ $labels.instance }}, with any queued reports."
          runbook: docs/runbook.md#rangecastbridgesessionlost

      - alert: RangecastBridgeSessionShort
        expr: rangecast_bridge_session_expiry_seconds < 7 * 86400
        labels:
          severity: warning
        annotations:
          summary: "The MQTT broker keeps the session of {{ $labels.instance }} for less than a week."
          runbook: docs/runbook.md#rangecastbridgesessionshort
