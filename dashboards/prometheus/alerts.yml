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
          summary: "In network {{ $labels.network }}, {{ $value }} devices are beyond the greatest range."
          runbook: docs/runbook.md#rangecastdevicescutoff
