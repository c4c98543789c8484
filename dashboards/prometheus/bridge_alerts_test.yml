# promtool test rules bridge_alerts_test.yml. Each series has one sample a minute.
rule_files:
  - bridge_alerts.yml
evaluation_interval: 1m

tests:
  - name: a silent device fires, but not slow ones, nor while the bridge itself is cut off
    interval: 1m
    input_series:
      - series: rangecast_bridge_oldest_unconfirmed_seconds{job="rangecast-bridge", instance="a"}
        values: 0+60x10
      - series: rangecast_bridge_oldest_unconfirmed_seconds{job="rangecast-bridge", instance="slow"}
        values: 5+0x10
      - series: rangecast_bridge_oldest_unconfirmed_seconds{job="rangecast-bridge", instance="cut"}
        values: 0+60x10
      - series: rangecast_bridge_ready{job="rangecast-bridge", instance="a"}
        values: 1+0x10
      - series: rangecast_bridge_ready{job="rangecast-bridge", instance="slow"}
        values: 1+0x10
      - series: rangecast_bridge_ready{job="rangecast-bridge", instance="cut"}
        values: 0+0x10
    alert_rule_test:
      - alertname: RangecastDevicesUnconfirmed
        eval_time: 2m
      - alertname: RangecastDevicesUnconfirmed
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast-bridge, instance: a }
            exp_annotations:
              summary: A device of a does not acknowledge its range.
              runbook: docs/runbook.md#rangecastdevicesunconfirmed

  - name: a job fires when its last bridge is unready or gone, and not for a standby
    interval: 1m
    input_series:
      - series: rangecast_bridge_ready{job="rangecast-bridge", instance="active"}
        values: 1+0x4 0+0x5
      - series: rangecast_bridge_ready{job="rangecast-bridge", instance="standby"}
        values: 0+0x10
      - series: up{job="rangecast-bridge-north", instance="north"}
        values: 1+0x4 0+0x5
    alert_rule_test:
      - alertname: RangecastBridgeDown
        eval_time: 6m
      - alertname: RangecastBridgeDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, job: rangecast-bridge }
            exp_annotations:
              summary: No bridge of rangecast-bridge is carrying reports and commands.
              runbook: docs/runbook.md#rangecastbridgedown
          - exp_labels: { severity: critical, job: rangecast-bridge-north }
            exp_annotations:
              summary: No bridge of rangecast-bridge-north is carrying reports and commands.
              runbook: docs/runbook.md#rangecastbridgedown

  - name: new refusals fire, and old ones do not
    interval: 1m
    input_series:
      - series: rangecast_bridge_messages_total{job="rangecast-bridge", kind="report", outcome="rejected"}
        values: 0 3+0x10
      - series: rangecast_bridge_messages_total{job="rangecast-bridge", kind="report", outcome="forwarded"}
        values: 0+100x11
    alert_rule_test:
      - alertname: RangecastBridgeRefusals
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast-bridge, kind: report }
            exp_annotations:
              summary: Devices' report messages are being refused.
              runbook: docs/runbook.md#rangecastbridgerefusals
      - alertname: RangecastBridgeRefusals
        eval_time: 10m

  - name: a lost session fires for a while, whether it is found at the start or later
    interval: 1m
    input_series:
      - series: rangecast_bridge_sessions_lost_total{job="rangecast-bridge", instance="new"}
        values: 1+0x30
      - series: process_start_time_seconds{job="rangecast-bridge", instance="new"}
        values: 0+0x30
      - series: rangecast_bridge_sessions_lost_total{job="rangecast-bridge", instance="old"}
        values: 0 1+0x29
      - series: rangecast_bridge_sessions_lost_total{job="rangecast-bridge", instance="sound"}
        values: 0+0x30
      - series: process_start_time_seconds{job="rangecast-bridge", instance="sound"}
        values: 0+0x30
    alert_rule_test:
      - alertname: RangecastBridgeSessionLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast-bridge, instance: new }
            exp_annotations:
              summary: The MQTT broker lost the session of new, with any queued reports.
              runbook: docs/runbook.md#rangecastbridgesessionlost
          - exp_labels: { severity: warning, job: rangecast-bridge, instance: old }
            exp_annotations:
              summary: The MQTT broker lost the session of old, with any queued reports.
              runbook: docs/runbook.md#rangecastbridgesessionlost
      - alertname: RangecastBridgeSessionLost
        eval_time: 20m

  - name: a session that expires after a day fires, until the broker's limit is raised
    interval: 1m
    input_series:
      - series: rangecast_bridge_session_expiry_seconds{job="rangecast-bridge", instance="a"}
        values: 86400+0x4 4294967295+0x5
    alert_rule_test:
      - alertname: RangecastBridgeSessionShort
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast-bridge, instance: a }
            exp_annotations:
              summary: The MQTT broker keeps the session of a for less than a week.
              runbook: docs/runbook.md#rangecastbridgesessionshort
      - alertname: RangecastBridgeSessionShort
        eval_time: 8m
