groups:
  - name: rangecast
    rules:
      # Not increase(): that would miss a violation from before the first scrape.
      - alert: RangecastGuaranteeViolated
        expr: rangecast_guarantee_violations_total > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} exceeded a proven bound on {{ $labels.kind }}."
          runbook: docs/runbook.md#rangecastguaranteeviolated

      - alert: RangecastLagGrowing
        expr: |
          max by (job, partition) (rangecast_lag_events) > 1000
          and
          max by (job, partition) (deriv(rangecast_lag_events[5m])) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Partition {{ $labels.partition }} is falling further behind its events."
          runbook: docs/runbook.md#rangecastlaggrowing

      - alert: RangecastEventsWaiting
        expr: max by (job, partition) (rangecast_oldest_waiting_event_age_seconds) > 120
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "An event has waited for minutes in partition {{ $labels.partition }}."
          runbook: docs/runbook.md#rangecasteventswaiting

      - alert: RangecastDeadLetters
        expr: sum by (job, reason) (increase(rangecast_dead_letters_total[5m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Events are being refused as {{ $labels.reason }}."
          runbook: docs/runbook.md#rangecastdeadletters

      - alert: RangecastWorkerAbsent
        expr: up{job="rangecast"} == 0 or absent(up{job="rangecast"})
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.instance "Every worker" }} is absent.'
          runbook: docs/runbook.md#rangecastworkerabsent

      - alert: RangecastSlowRestore
        expr: rangecast_partitions_restoring > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has been restoring for over two minutes."
          runbook: docs/runbook.md#rangecastslowrestore

      - alert: RangecastWorkerNotReady
        expr: rangecast_ready == 0 unless rangecast_partitions_restoring > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is running but not serving."
          runbook: docs/runbook.md#rangecastworkernotready

      # The second half is for when no worker answers, so that there is nothing to add up.
      - alert: RangecastPartitionsUnserved
        expr: |
          sum by (job) (rangecast_partitions_held) < max by (job) (rangecast_partitions)
          or
          max by (job) (up{job="rangecast"}) == 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "Some partitions have no worker, so their networks get no commands."
          runbook: docs/runbook.md#rangecastpartitionsunserved

      # The count is absent while a worker has no time for it, which must not start the wait anew.
      - alert: RangecastDevicesCutOff
        expr: max by (job, network) (last_over_time(rangecast_network_unreached[1m])) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "In network {{ $labels.network }}, {{ $value }} devices are beyond the maximum range."
          runbook: docs/runbook.md#rangecastdevicescutoff

      # Sampled figures are absent now and then too, so the alerts below look back a little.
      - alert: RangecastLowDelivery
        expr: |
          min by (job, network) (avg_over_time(rangecast_network_forecast_delivered[2m]))
          < max by (job, network) (rangecast_network_delivery_target)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "In network {{ $labels.network }}, a broadcast reaches {{ $value | humanizePercentage }} of the devices."
          runbook: docs/runbook.md#rangecastlowdelivery

      - alert: RangecastWeakRelays
        expr: |
          max by (job, network) (last_over_time(rangecast_network_weak_relays[2m])) >= 10
          or
          max by (job, network) (last_over_time(rangecast_network_weak_relays[2m]))
          and
          max by (job, network) (last_over_time(rangecast_network_most_dependants[2m]))
          >= clamp_min(0.1 * max by (job, network) (rangecast_network_devices), 3)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "In network {{ $labels.network }}, relays that are a single point of failure: {{ $value }}."
          runbook: docs/runbook.md#rangecastweakrelays

      - alert: RangecastForecastAbsent
        expr: |
          max by (job, network) (rangecast_network_delivery_target)
          unless
          max by (job, network) (last_over_time(rangecast_network_forecast_delivered[2m]))
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Network {{ $labels.network }} has no forecast, so its delivery is unknown."
          runbook: docs/runbook.md#rangecastforecastabsent

      - alert: RangecastFeedSilent
        expr: |
          min by (job, network) (rangecast_network_last_report_age_seconds)
          > max by (job, network) (rangecast_network_silent_after_seconds)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Network {{ $labels.network }} has had no report for {{ $value | humanizeDuration }}."
          runbook: docs/runbook.md#rangecastfeedsilent

      # Where nobody reports, RangecastFeedSilent says so.
      - alert: RangecastDevicesOverdue
        expr: |
          max by (job, network) (avg_over_time(rangecast_network_overdue_devices[2m]))
          / max by (job, network) (rangecast_network_devices) > 0.2
          unless
          min by (job, network) (rangecast_network_last_report_age_seconds)
          > max by (job, network) (rangecast_network_silent_after_seconds)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "In network {{ $labels.network }}, {{ $value | humanizePercentage }} of the devices are overdue."
          runbook: docs/runbook.md#rangecastdevicesoverdue

      - alert: RangecastHorizonTooShort
        expr: max by (job, network) (last_over_time(rangecast_network_advised_horizon_seconds[2m]))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "In network {{ $labels.network }}, reports come later than the horizon. One of {{ $value }} s would do."
          runbook: docs/runbook.md#rangecasthorizontooshort

      # Vehicles that drive away expire all day, so this takes a rise in the missing and a fall in
      # the devices together.
      - alert: RangecastDevicesMissing
        expr: |
          max by (job, network) (max_over_time(rangecast_network_missing_devices[2m]))
          - min by (job, network) (min_over_time(rangecast_network_missing_devices[10m]))
          >= clamp_min(0.2 * max by (job, network) (max_over_time(rangecast_network_devices[10m])), 3)
          and
          max by (job, network) (rangecast_network_devices)
          <= 0.8 * max by (job, network) (max_over_time(rangecast_network_devices[10m]))
        labels:
          severity: critical
        annotations:
          summary: "In network {{ $labels.network }}, {{ $value }} devices have gone missing at once."
          runbook: docs/runbook.md#rangecastdevicesmissing
