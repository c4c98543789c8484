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
              summary: In network farm, 3 devices are beyond the maximum range.
              runbook: docs/runbook.md#rangecastdevicescutoff

  - name: delivery is held to each network's own target, even if a sample is missed
    interval: 1m
    input_series:
      - series: rangecast_network_forecast_delivered{job="rangecast", instance="a", network="hall"}
        values: 0.125+0x2 stale 0.125+0x5
      - series: rangecast_network_delivery_target{job="rangecast", instance="a", network="hall"}
        values: 0.99+0x9
      - series: rangecast_network_forecast_delivered{job="rangecast", instance="a", network="farm"}
        values: 0.95+0x9
      - series: rangecast_network_delivery_target{job="rangecast", instance="a", network="farm"}
        values: 0.9+0x9
    alert_rule_test:
      - alertname: RangecastLowDelivery
        eval_time: 4m
      - alertname: RangecastLowDelivery
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, network: hall }
            exp_annotations:
              summary: In network hall, a broadcast reaches 12.5% of the devices.
              runbook: docs/runbook.md#rangecastlowdelivery

  - name: many weak relays fire, and so does one with a tenth behind it, but not one with a few
    interval: 1m
    input_series:
      - series: rangecast_network_weak_relays{job="rangecast", instance="a", network="hall"}
        values: 32+0x16
      - series: rangecast_network_most_dependants{job="rangecast", instance="a", network="hall"}
        values: 4+0x16
      - series: rangecast_network_devices{job="rangecast", instance="a", network="hall"}
        values: 300+0x16
      - series: rangecast_network_weak_relays{job="rangecast", instance="a", network="farm"}
        values: 1+0x16
      - series: rangecast_network_most_dependants{job="rangecast", instance="a", network="farm"}
        values: 30+0x16
      - series: rangecast_network_devices{job="rangecast", instance="a", network="farm"}
        values: 300+0x16
      - series: rangecast_network_weak_relays{job="rangecast", instance="a", network="road"}
        values: 2+0x16
      - series: rangecast_network_most_dependants{job="rangecast", instance="a", network="road"}
        values: 4+0x16
      - series: rangecast_network_devices{job="rangecast", instance="a", network="road"}
        values: 300+0x16
    alert_rule_test:
      - alertname: RangecastWeakRelays
        eval_time: 14m
      - alertname: RangecastWeakRelays
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, network: hall }
            exp_annotations:
              summary: "In network hall, relays that are a single point of failure: 32."
              runbook: docs/runbook.md#rangecastweakrelays
          - exp_labels: { severity: warning, job: rangecast, network: farm }
            exp_annotations:
              summary: "In network farm, relays that are a single point of failure: 1."
              runbook: docs/runbook.md#rangecastweakrelays

  - name: a forecast that never comes fires, and one that comes now and then does not
    interval: 1m
    input_series:
      - series: rangecast_network_delivery_target{job="rangecast", instance="a", network="hall"}
        values: 0.99+0x17
      - series: rangecast_network_delivery_target{job="rangecast", instance="a", network="road"}
        values: 0.99+0x17
      - series: rangecast_network_forecast_delivered{job="rangecast", instance="a", network="road"}
        values: 1 stale _x8 1 stale _x6
    alert_rule_test:
      - alertname: RangecastForecastAbsent
        eval_time: 14m
      - alertname: RangecastForecastAbsent
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, network: hall }
            exp_annotations:
              summary: Network hall has no forecast, so its delivery is unknown.
              runbook: docs/runbook.md#rangecastforecastabsent

  - name: a feed that stops fires, and a network of which no report is expected does not
    interval: 1m
    input_series:
      - series: rangecast_network_last_report_age_seconds{job="rangecast", instance="a", network="road"}
        values: 0+60x8
      - series: rangecast_network_silent_after_seconds{job="rangecast", instance="a", network="road"}
        values: 300+0x8
      - series: rangecast_network_last_report_age_seconds{job="rangecast", instance="a", network="farm"}
        values: 90000+60x8
    alert_rule_test:
      - alertname: RangecastFeedSilent
        eval_time: 5m
      - alertname: RangecastFeedSilent
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: rangecast, network: road }
            exp_annotations:
              summary: Network road has had no report for 7m 0s.
              runbook: docs/runbook.md#rangecastfeedsilent

  - name: many overdue devices fire, unless the whole feed is silent
    interval: 1m
    input_series:
      - series: rangecast_network_overdue_devices{job="rangecast", instance="a", network="road"}
        values: 55+0x7
      - series: rangecast_network_devices{job="rangecast", instance="a", network="road"}
        values: 100+0x7
      - series: rangecast_network_overdue_devices{job="rangecast", instance="a", network="town"}
        values: 5+0x7
      - series: rangecast_network_devices{job="rangecast", instance="a", network="town"}
        values: 100+0x7
      - series: rangecast_network_overdue_devices{job="rangecast", instance="a", network="farm"}
        values: 99+0x7
      - series: rangecast_network_devices{job="rangecast", instance="a", network="farm"}
        values: 100+0x7
      - series: rangecast_network_last_report_age_seconds{job="rangecast", instance="a", network="farm"}
        values: 900+0x7
      - series: rangecast_network_silent_after_seconds{job="rangecast", instance="a", network="farm"}
        values: 60+0x7
    alert_rule_test:
      - alertname: RangecastDevicesOverdue
        eval_time: 4m
      - alertname: RangecastDevicesOverdue
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, network: road }
            exp_annotations:
              summary: In network road, 55% of the devices are overdue.
              runbook: docs/runbook.md#rangecastdevicesoverdue

  - name: a horizon that stays too short fires, with one that would do
    interval: 1m
    input_series:
      - series: rangecast_network_advised_horizon_seconds{job="rangecast", instance="a", network="road"}
        values: 10+0x7
      - series: rangecast_network_advised_horizon_seconds{job="rangecast", instance="a", network="town"}
        values: 10 stale
    alert_rule_test:
      - alertname: RangecastHorizonTooShort
        eval_time: 4m
      - alertname: RangecastHorizonTooShort
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: rangecast, network: road }
            exp_annotations:
              summary: In network road, reports come later than the horizon. One of 10 s would do.
              runbook: docs/runbook.md#rangecasthorizontooshort

  - name: devices that expire together fire, but not passing traffic nor devices that say they leave
    interval: 1m
    input_series:
      - series: rangecast_network_devices{job="rangecast", instance="a", network="hall"}
        values: 53+0x4 23+0x4
      - series: rangecast_network_missing_devices{job="rangecast", instance="a", network="hall"}
        values: 0+0x4 30+0x4
      - series: rangecast_network_devices{job="rangecast", instance="a", network="road"}
        values: 200+0x9
      - series: rangecast_network_missing_devices{job="rangecast", instance="a", network="road"}
        values: 0+60x9
      - series: rangecast_network_devices{job="rangecast", instance="a", network="town"}
        values: 53+0x4 23+0x4
      - series: rangecast_network_missing_devices{job="rangecast", instance="a", network="town"}
        values: 0+0x9
    alert_rule_test:
      - alertname: RangecastDevicesMissing
        eval_time: 4m
      - alertname: RangecastDevicesMissing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: rangecast, network: hall }
            exp_annotations:
              summary: In network hall, 30 devices have gone missing at once.
              runbook: docs/runbook.md#rangecastdevicesmissing
