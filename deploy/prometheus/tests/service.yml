rule_files: [../alerts.yml]
evaluation_interval: 1m

tests:
  - name: a standby, and a takeover by it, raise nothing
    interval: 1m
    input_series:
      - { series: 'up{job="binmate", instance="a"}', values: 1x10 0 1x20 }
      - { series: 'up{job="binmate", instance="b"}', values: 1x31 }
      - { series: 'binmate_line_state{line="l", instance="a", state="online"}', values: 1x10 stale 0x20 }
      - { series: 'binmate_line_state{line="l", instance="b", state="online"}', values: 0x11 1x19 }
      - { series: 'binmate_line_state{line="l", instance="b", state="halted"}', values: 0x31 }
      - { series: 'binmate_line_responsive{line="l", instance="a"}', values: 1x4 0 1x4 stale 0x20 }
      - { series: 'binmate_line_responsive{line="l", instance="b"}', values: 0x11 1x19 }
    promql_expr_test:
      - expr: last_over_time(ALERTS{alertstate="firing"}[30m])
        eval_time: 30m
        exp_samples: []
    alert_rule_test:
      - { alertname: BinmateDown, eval_time: 11m, exp_alerts: [] }
      - { alertname: BinmateLineOffline, eval_time: 11m, exp_alerts: [] }
      - { alertname: BinmateLineStuck, eval_time: 9m, exp_alerts: [] }
      - { alertname: BinmateLineHalted, eval_time: 30m, exp_alerts: [] }

  - name: a daemon is down
    interval: 1m
    input_series:
      - { series: 'up{job="binmate", instance="a"}', values: 1x4 0x10 }
    alert_rule_test:
      - alertname: BinmateDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { job: binmate, instance: a, severity: critical }
            exp_annotations:
              summary: Prometheus cannot scrape binmate at a.
              action: &down Start the daemon, or read its log for why it ended. Check the scrape target.

  - name: no daemon is a target
    interval: 1m
    alert_rule_test:
      - alertname: BinmateDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { job: binmate, severity: critical }
            exp_annotations:
              summary: Prometheus cannot scrape binmate at any address.
              action: *down

  - name: each of three lines is out in its own way, and raises one alert
    interval: 1m
    input_series:
      - { series: 'up{job="binmate", instance="a"}', values: 1x10 }
      - { series: 'binmate_line_state{line="l1", instance="a", state="online"}', values: 0x10 }
      - { series: 'binmate_line_state{line="l1", instance="a", state="halted"}', values: 1x10 }
      - { series: 'binmate_line_responsive{line="l1", instance="a"}', values: 0x10 }
      - { series: 'binmate_line_state{line="l2", instance="a", state="online"}', values: 0x10 }
      - { series: 'binmate_line_state{line="l2", instance="b", state="online"}', values: 0x10 }
      - { series: 'binmate_line_state{line="l2", instance="b", state="standby"}', values: 1x10 }
      - { series: 'binmate_line_state{line="l3", instance="a", state="online"}', values: 1x10 }
      - { series: 'binmate_line_responsive{line="l3", instance="a"}', values: 0x10 }
    alert_rule_test:
      - alertname: BinmateLineHalted
        eval_time: 5m
        exp_alerts:
          - exp_labels: { line: l1, instance: a, severity: critical }
            exp_annotations:
              summary: a has halted l1, and needs a person.
              action: Run binmate status on that daemon. It gives the cause and the way out.
      - alertname: BinmateLineOffline
        eval_time: 5m
        exp_alerts:
          - exp_labels: { line: l2, severity: critical }
            exp_annotations:
              summary: No daemon has l2 online.
              action: Run binmate status for the cause. Check the broker and the store.
      - alertname: BinmateLineStuck
        eval_time: 5m
        exp_alerts:
          - exp_labels: { line: l3, instance: a, severity: critical }
            exp_annotations:
              summary: l3 is online at a, but does not answer.
              action: Check the load on that machine and on the store, then restart the daemon.

  - name: the broker fails a line in ways that an open connection hides
    interval: 1m
    input_series:
      - { series: 'binmate_line_fault{line="denied", instance="a", code="broker_denies"}', values: 0x9 1x50 }
      - { series: 'binmate_line_fault{line="one-blip", instance="a", code="broker_silent"}', values: 0x9 1 0x49 }
      - { series: 'binmate_line_fault{line="one-blip", instance="b", code="standby"}', values: 1x60 }
      - { series: 'binmate_broker_disconnects_total{line="one-blip", instance="a"}', values: 0x9 1x50 }
      - { series: 'binmate_broker_disconnects_total{line="dropped", instance="a"}', values: 0x9 1+1x50 }
      - { series: 'binmate_line_warning{line="forgotten", instance="a", code="session_lost"}', values: _x10 1x20 0x30 }
    alert_rule_test:
      - { alertname: BinmateRoundTripFailing, eval_time: 9m, exp_alerts: [] }
      - alertname: BinmateRoundTripFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { line: denied, code: broker_denies, severity: critical }
            exp_annotations:
              summary: The broker is connected to denied, but fails it (broker_denies).
              action: Run binmate status for the cause. Check the login's rights and the broker's log.
      - { alertname: BinmateBrokerUnsteady, eval_time: 12m, exp_alerts: [] }
      - alertname: BinmateBrokerUnsteady
        eval_time: 30m
        exp_alerts:
          - exp_labels: { line: dropped, severity: warning }
            exp_annotations:
              summary: dropped keeps losing its broker.
              action: Read the broker's log. Check the network, and that no other client uses the line's id.
      - { alertname: BinmateSessionLost, eval_time: 5m, exp_alerts: [] }
      - { alertname: BinmateSessionLost, eval_time: 40m, exp_alerts: [] }
      - alertname: BinmateSessionLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: { line: forgotten, severity: warning }
            exp_annotations:
              summary: The broker lost the session of forgotten, and any readings queued in it.
              action: Gauge again each part that got no placement. Check that the broker keeps sessions.

  - name: a disk raises one alert for all its lines, and an unsafe store is named
    interval: 1m
    input_series:
      - { series: 'binmate_line_warning{line="l1", instance="a", code="disk_low"}', values: 0x4 1x25 }
      - { series: 'binmate_line_warning{line="l2", instance="a", code="disk_low"}', values: 0x4 1x25 }
      - { series: 'binmate_line_fault{line="l1", instance="a", code="disk_full"}', values: 0x19 1x10 }
      - { series: 'binmate_line_fault{line="l2", instance="a", code="disk_full"}', values: 0x19 1x10 }
      - { series: 'binmate_line_warning{line="l3", instance="b", code="disk_low"}', values: 0x30 }
      - { series: 'binmate_line_warning{line="l3", instance="b", code="store_unsafe"}', values: 0x4 1x25 }
    alert_rule_test:
      - { alertname: BinmateDiskLow, eval_time: 8m, exp_alerts: [] }
      - alertname: BinmateDiskLow
        eval_time: 15m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: The disk of a is nearly full.
              action: Make room on the disk of the data directory. The lines stop if it fills.
      - { alertname: BinmateDiskFull, eval_time: 15m, exp_alerts: [] }
      - alertname: BinmateDiskFull
        eval_time: 25m
        exp_alerts:
          - exp_labels: { instance: a, severity: critical }
            exp_annotations:
              summary: The disk of a is full, and its lines have stopped.
              action: Make room on the disk of the data directory. The lines come back by themselves.
      - { alertname: BinmateStoreUnsafe, eval_time: 15m, exp_alerts: [] }
      - alertname: BinmateStoreUnsafe
        eval_time: 25m
        exp_alerts:
          - exp_labels: { line: l3, severity: info }
            exp_annotations:
              summary: The settings of its store can lose the books of l3.
              action: Run binmate status, and change the setting that it names.

  - name: a history that is away is named, and so is a gap for an hour after it was found
    interval: 1m
    input_series:
      - { series: 'binmate_line_warning{line="l1", instance="a", code="history_behind"}', values: 1x2 0x4 1x80 }
      - { series: 'binmate_history_last_gap_timestamp_seconds{line="l1", instance="a"}', values: 0x9 600x80 }
    alert_rule_test:
      - { alertname: BinmateHistoryBehind, eval_time: 6m, exp_alerts: [] }
      - alertname: BinmateHistoryBehind
        eval_time: 15m
        exp_alerts:
          - exp_labels: { line: l1, instance: a, severity: warning }
            exp_annotations:
              summary: The history of l1 on a takes no events.
              action: Run binmate status, and mend the database. The line stops if its store fills.
      - { alertname: BinmateHistoryGap, eval_time: 6m, exp_alerts: [] }
      - alertname: BinmateHistoryGap
        eval_time: 15m
        exp_alerts:
          - exp_labels: { line: l1, severity: warning }
            exp_annotations:
              summary: The history of l1 has a new gap.
              action: See the gap on the trace page. Keep any other daemon's history, which may cover it.
      - { alertname: BinmateHistoryGap, eval_time: 75m, exp_alerts: [] }
