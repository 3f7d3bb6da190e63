# A plant may have two replicas. Only the active one exports the plan's figures. A standby has no plan and
# calls it stale, so the rules about that leave it out.
groups:
  - name: millwise-service
    rules:
      - alert: MillwiseDown
        expr: max by (plant) (up{job="millwise"}) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }}: the service does not answer Prometheus."
          runbook: Read the end of its log. If /healthz answers, Prometheus's token or certificate is wrong.

      - alert: MillwiseNotScraped
        expr: absent(up{job="millwise"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus knows of no Millwise service.
          runbook: See that the gateway runs, and that Prometheus lists it as a target of the job millwise.

      - alert: MillwisePlantVanished
        expr: >-
          group by (plant) (present_over_time(up{job="millwise"}[1d]))
          unless on (plant) up{job="millwise"}
          and on () up{job="millwise"}
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }}: the service was scraped within the last day, and is no target now."
          runbook: See that its pods and its Service exist. If it was removed on purpose, silence this for a day.

      - alert: MillwiseNoneActive
        expr: max by (plant) (millwise_active) == 0 unless min by (plant) (millwise_store_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }}: no replica is active, so events are refused."
          runbook: A replica's log says what it waits for. The database may be away, or another service may have the state.

      - alert: MillwiseNoStandby
        # Only for a plant that has had two replicas lately. A standby counts once all its agents are up.
        expr: >-
          max_over_time(count by (plant) (up{job="millwise"})[1d:1m]) > 1
          and on (plant) (millwise_active == 1)
          unless on (plant) (millwise_active == 0 and min without (stage) (millwise_agent_up) == 1)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: no standby is ready to take over."
          runbook: See that the second replica runs, and that Ray has the memory for its agents.

      - alert: MillwiseRestarting
        # The newest start of any replica. Looking back keeps it from falling while that replica is away.
        expr: >-
          changes(max by (plant) (max_over_time(process_start_time_seconds{job="millwise"}[30m]))[30m:1m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: the service keeps restarting."
          runbook: Status 3 means the database, or that a standby took over; status 137 means too little memory. Read the previous run's log.

      - alert: MillwiseStoreFailed
        # A standby's word counts only while no replica is active.
        expr: >-
          min by (plant) (millwise_store_up unless (millwise_active == 0 and on (plant) millwise_active == 1)) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }}: the journal fails, so events are refused."
          runbook: millwise status gives the reason. Free the disk or bring the database back; no restart is needed.

      - alert: MillwisePlanStale
        expr: max by (plant) (millwise_plan_stale and millwise_active == 1 unless millwise_store_up == 0) == 1
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }}: events are stored, but the plan does not follow them."
          runbook: millwise status shows which agents are down, and the log why. See that Ray has a head and a worker.

      - alert: MillwiseBacklogStuck
        expr: >-
          max by (plant) (
            min_over_time(millwise_backlog_events[2m]) > 0
            and changes(millwise_plan_version[2m]) == 0
            and millwise_plan_stale == 0
          )
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }}: events wait, the agents answer, and yet no version comes."
          runbook: Keep the log for a report, and restart the service, which loses no event.

      - alert: MillwiseRepairsSlow
        expr: >-
          histogram_quantile(0.95, sum by (plant, le) (rate(millwise_event_to_plan_seconds_bucket[10m]))) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: more than one event in twenty waits over 5 s for its plan."
          runbook: The service dashboard shows which stage is slow. Look for throttled cores and a slow disk.

      - alert: MillwiseAgentRestarting
        expr: max by (plant, stage) (increase(millwise_agent_restarts_total[30m])) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: the agent of {{ $labels.stage }} keeps being replaced."
          runbook: In the log, 'is gone' points to its node's memory, and 'does not answer' to the network.

      - alert: MillwiseOptimiserFailed
        expr: sum by (plant, stage) (increase(millwise_fallbacks_total[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: the optimiser of {{ $labels.stage }} failed; the plan is valid but dearer."
          runbook: This is a fault in Millwise. Report it with the log's error and a millwise backup.

      - alert: MillwiseEventSetAside
        expr: sum by (plant, kind) (increase(millwise_events_total{outcome="set_aside"}[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: an accepted {{ $labels.kind }} event had no effect."
          runbook: millwise audit gives the event and the reason. If it still applies, send it under a new id.

      - alert: MillwiseEventsRefused
        expr: >-
          sum by (plant) (rate(millwise_events_total{outcome="refused"}[15m]))
          / sum by (plant) (rate(millwise_events_total{outcome!="set_aside"}[15m])) > 0.1
          and sum by (plant) (increase(millwise_events_total{outcome="refused"}[15m])) > 5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: more than a tenth of the events are refused."
          runbook: The log's 'refused' records name the sender and the fault. Often the order book is out of date.

  - name: millwise-plant
    rules:
      - alert: MillwiseOrdersUnplanned
        expr: max by (plant) (millwise_orders{state="unplanned"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: orders with no place in the plan: {{ $value }}."
          runbook: millwise show lists them with their reasons. Correct or cancel each.

      - alert: MillwiseServiceLevelMissed
        expr: max by (plant) (millwise_plan_late_orders - millwise_plan_late_orders_limit) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }}: late orders beyond the service level: {{ $value }}."
          runbook: Ask millwise why for each late order, then agree new dates or open the bottleneck for longer.

      - alert: MillwiseLongBreakdown
        expr: max by (plant, line) (millwise_line_broken_down) == 1
        for: 2h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.plant }}: {{ $labels.line }} has been down for two hours."
          runbook: If it runs again, send line_up. If not, send line_down with the expected end as until.
