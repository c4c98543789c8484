# promtool test rules alerts_test.yml. Each series has one sample a minute.
rule_files:
  - alerts.yml
evaluation_interval: 1m

tests:
  - name: one violation fires, even if it was there at the first scrape
    interval: 1m
    input_series:
      - series: rangecast_guarantee_violations_total{job="rangecast", instance="a", kind="changes"}
        values: 0+0x10
      - series: rangecast_guarantee_violations_total{job="rangecast", instance="b", kind="cost"}
        values: _ _ _ 1+0x7
    alert_rule_test:
      - alertname: RangecastGuaranteeViolated
        eval_time: 2m
      - alertname: RangecastGuaranteeViolated
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, job: rangecast, instance: b, kind: cost }
            exp_annotations:
              summary: b exceeded a proven bound on cost.
              runbook: docs/runbook.md#rangecastguaranteeviolated

  - name: lag fires where it is large and growing, not where it is small or draining
    interval: 1m
    input_series:
      - series: rangecast_lag_events{job="rangecast", instance="a", partition="0"}
        values: 0+2000x12
      - series: rangecast_lag_events{job="rangecast", instance="a", partition="1"}
        values: 0+10x12
      - series: rangecast_lag_events{job="rangecast", instance="a", partition="2"}
        values: 900000-50000x12
    alert_rule_test:
      - alertname: RangecastLagGrowing
        eval_time: 4m
      - alertname: RangecastLagGrowing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, partition: "0" }
            exp_annotations:
              summary: Partition 0 is falling further behind its events.
              runbook: docs/runbook.md#rangecastlaggrowing

  - name: one event that keeps waiting fires, and a short wait does not
    interval: 1m
    input_series:
      - series: rangecast_oldest_waiting_event_age_seconds{job="rangecast", instance="a", partition="0"}
        values: 0+60x8
      - series: rangecast_oldest_waiting_event_age_seconds{job="rangecast", instance="a", partition="1"}
        values: 0 60 0 30 90 0 0 1 0
    alert_rule_test:
      - alertname: RangecastEventsWaiting
        eval_time: 2m
      - alertname: RangecastEventsWaiting
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, job: rangecast, partition: "0" }
            exp_annotations:
              summary: An event has waited for minutes in partition 0.
              runbook: docs/runbook.md#rangecasteventswaiting

  - name: new dead letters fire, and old ones do not
    interval: 1m
    input_series:
      - series: rangecast_dead_letters_total{job="rangecast", instance="a", reason="bad_key"}
        values: 7+0x5 9+0x10
    alert_rule_test:
      - alertname: RangecastDeadLetters
        eval_time: 5m
      - alertname: RangecastDeadLetters
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, reason: bad_key }
            exp_annotations:
              summary: Events are being refused as bad_key.
              runbook: docs/runbook.md#rangecastdeadletters
      - alertname: RangecastDeadLetters
        eval_time: 14m

  - name: a worker that stays down fires, and one that restarts does not
    interval: 1m
    input_series:
      - series: up{job="rangecast", instance="a"}
        values: 1 1 0 1 1 0 0 0
      - series: up{job="rangecast", instance="b"}
        values: 1+0x7
    alert_rule_test:
      - alertname: RangecastWorkerAbsent
        eval_time: 2m
      - alertname: RangecastWorkerAbsent
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, instance: a }
            exp_annotations:
              summary: a is absent.
              runbook: docs/runbook.md#rangecastworkerabsent

  - name: having no target at all fires
    interval: 1m
    input_series:
      - series: up{job="other", instance="c"}
        values: 1+0x5
    alert_rule_test:
      - alertname: RangecastWorkerAbsent
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast }
            exp_annotations:
              summary: Every worker is absent.
              runbook: docs/runbook.md#rangecastworkerabsent

  - name: a long restore fires while it lasts, and is not also reported as unready
    interval: 1m
    input_series:
      - series: rangecast_partitions_restoring{job="rangecast", instance="a"}
        values: 4 0 0 2+0x5
      - series: rangecast_ready{job="rangecast", instance="a"}
        values: 0 1 1 0+0x5
    alert_rule_test:
      - alertname: RangecastSlowRestore
        eval_time: 2m
      - alertname: RangecastSlowRestore
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, instance: a }
            exp_annotations:
              summary: a has been restoring for over two minutes.
              runbook: docs/runbook.md#rangecastslowrestore
      - alertname: RangecastWorkerNotReady
        eval_time: 6m

  - name: a worker that stays unready fires
    interval: 1m
    input_series:
      - series: rangecast_partitions_restoring{job="rangecast", instance="a"}
        values: 0+0x6
      - series: rangecast_ready{job="rangecast", instance="a"}
        values: 1 0 1 0+0x3
    alert_rule_test:
      - alertname: RangecastWorkerNotReady
        eval_time: 2m
      - alertname: RangecastWorkerNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: rangecast, instance: a }
            exp_annotations:
              summary: a is running but not serving.
              runbook: docs/runbook.md#rangecastworkernotready

  - name: partitions that nobody takes over fire
    interval: 1m
    input_series:
      - series: rangecast_partitions{job="rangecast", instance="a"}
        values: 8+0x10
      - series: rangecast_partitions_held{job="rangecast", instance="a"}
        values: 4+0x10
      - series: rangecast_partitions_held{job="rangecast", instance="b"}
        values: 4+0x4 stale
    alert_rule_test:
      - alertname: RangecastPartitionsUnserved
        eval_time: 4m
      - alertname: RangecastPartitionsUnserved
        eval_time: 9m
        exp_alerts: &unserved
          - exp_labels: { severity: critical, job: rangecast }
            exp_annotations:
              summary: Some partitions have no worker, so their networks get no commands.
              runbook: docs/runbook.md#rangecastpartitionsunserved

  - name: with every worker down, no partition is served
    interval: 1m
    input_series:
      - series: up{job="rangecast", instance="a"}
        values: 0+0x5
    alert_rule_test:
      - alertname: RangecastPartitionsUnserved
        eval_time: 4m
        exp_alerts: *unserved

  - name: a gap that lasts fires, even if a count is missed, and one that closes does not
    interval: 30s
    input_series:
      - series: rangecast_network_unreached{job="rangecast", instance="a", network="farm"}
        values: 3+0x5 stale 3+0x10
      - series: rangecast_network_unreached{job="rangecast", instance="a", network="road"}
        values: 9+0x7 0 9+0x8
    alert_rule_test:
      - alertname: RangecastDevicesCutOff
        eval_time: 4m
      - alertname: RangecastDevicesCutOff
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, network: farm }
            exp_annotations:
              summary: In network farm, 3 devices are beyond the greatest range.
              runbook: docs/runbook.md#rangecastdevicescutoff
