# Alert rules for Prometheus: list this file under `rule_files`. One `job` is one installation.
# Each node reports the whole installation's figures, so the rules take the maximum over the nodes.
groups:
  - name: tidebeat
    rules:
      - alert: TidebeatUnreachable
        # The first part finds a job that has stopped answering. The second fires when no job has
        # answered in the last hour.
        expr: |
          (group by (job) (last_over_time(tidebeat_scheduler_lag_seconds[1h]))
            unless group by (job) (tidebeat_scheduler_lag_seconds))
          or absent_over_time(tidebeat_scheduler_lag_seconds[1h])
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No Tidebeat node answers a scrape
          description: The nodes are down, cannot reach the database, or refuse the key.

      - alert: TidebeatNoScheduler
        expr: max by (job) (tidebeat_nodes{role="scheduler"}) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No scheduler is up, so nothing fires

      - alert: TidebeatNoWorker
        expr: max by (job) (tidebeat_nodes{role!~"scheduler|admin"}) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No node works or sends to a fleet, so runs wait

      - alert: TidebeatFiringLate
        expr: max by (job) (tidebeat_scheduler_lag_seconds) > 60
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A schedule has been due for {{ $value | humanizeDuration }}
          description: Run `tidebeat doctor`.

      - alert: TidebeatQueueWaiting
        expr: max by (job, queue) (tidebeat_queue_wait_seconds) > 15 * 60
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The next run of the queue {{ $labels.queue }} has waited {{ $value | humanizeDuration }}
          description: "`tidebeat stale --older-than 15m` says what it waits for."

      - alert: TidebeatIncidentOpen
        expr: max by (job, kind) (tidebeat_incidents_open) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Open incidents of the kind {{ $labels.kind }}: {{ $value }}"
          description: Run `tidebeat alert list`.

      - alert: TidebeatTaskFailing
        expr: |
          max by (job, task) (
            sum by (job, instance, task) (increase(tidebeat_runs_total{state="failed"}[15m]))
            / sum by (job, instance, task) (increase(tidebeat_runs_total{state=~"failed|succeeded|sent"}[15m]))
          ) > 0.1
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the runs of {{ $labels.task }} fail"

      # Copy this for each task of yours that must succeed regularly.
      - alert: TidebeatCleanupSilent
        expr: |
          time() - max by (job, task) (tidebeat_task_last_success_timestamp_seconds{task="tidebeat.cleanup"})
            > 2 * 86400
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.task }} last succeeded {{ $value | humanizeDuration }} ago"
