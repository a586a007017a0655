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
              action: Read /readyz on that daemon. It gives the cause and the way out.
      - alertname: BinmateLineOffline
        eval_time: 5m
        exp_alerts:
          - exp_labels: { line: l2, severity: critical }
            exp_annotations:
              summary: No daemon has l2 online.
              action: Read /readyz for the cause. Check the broker and the store.
      - alertname: BinmateLineStuck
        eval_time: 5m
        exp_alerts:
          - exp_labels: { line: l3, instance: a, severity: critical }
            exp_annotations:
              summary: l3 is online at a, but does not answer.
              action: Check the load on that machine and on the store, then restart the daemon.
