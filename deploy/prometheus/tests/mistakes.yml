rule_files: [../alerts.yml]
evaluation_interval: 5m

# Each line is a case, and its name says which. An alert must fire for those listed, and no other.
tests:
  - name: mistakes at the bench
    interval: 5m
    input_series:
      - { series: 'binmate_assemblies_built_total{line="troubled"}', values: 0+10x24 }
      - { series: 'binmate_parts_received_total{line="troubled", component="hub"}', values: 0+10x24 }
      - { series: 'binmate_wrong_picks_total{line="troubled", station="main"}', values: 0x12 2+2x11 }
      - { series: 'binmate_assemblies_dismantled_total{line="troubled"}', values: 0x12 2+2x11 }
      - { series: 'binmate_repeated_readings_total{line="troubled", component="hub"}', values: 0x12 3+3x11 }
      - { series: 'binmate_regauged_parts_total{line="troubled", component="hub"}', values: 0x12 8+8x11 }

      - { series: 'binmate_assemblies_built_total{line="fast"}', values: 0+100x24 }
      - { series: 'binmate_parts_received_total{line="fast", component="hub"}', values: 0+100x24 }
      - { series: 'binmate_wrong_picks_total{line="fast", station="main"}', values: 0+1x24 }
      - { series: 'binmate_assemblies_dismantled_total{line="fast"}', values: 0+1x24 }
      - { series: 'binmate_repeated_readings_total{line="fast", component="hub"}', values: 0+1x24 }
      - { series: 'binmate_regauged_parts_total{line="fast", component="hub"}', values: 0+6x24 }

      - { series: 'binmate_assemblies_built_total{line="slow-with-one-mishap"}', values: 0+1x24 }
      - { series: 'binmate_parts_received_total{line="slow-with-one-mishap", component="hub"}', values: 0+1x24 }
      - { series: 'binmate_wrong_picks_total{line="slow-with-one-mishap", station="main"}', values: 0x15 2x8 }
      - { series: 'binmate_assemblies_dismantled_total{line="slow-with-one-mishap"}', values: 0x15 1x8 }
      - { series: 'binmate_repeated_readings_total{line="slow-with-one-mishap", component="hub"}', values: 0x15 3x8 }
      - { series: 'binmate_regauged_parts_total{line="slow-with-one-mishap", component="hub"}', values: 0x15 20x8 }
    alert_rule_test:
      - { alertname: BinmateWrongPicks, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateWrongPicks
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: troubled, station: main, severity: warning }
            exp_annotations:
              summary: Station main on troubled has many wrong picks.
              action: Check the bins' labels, lights and sensors with the operator.
      - { alertname: BinmateManyDismantled, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateManyDismantled
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: troubled, severity: info }
            exp_annotations:
              summary: Many assemblies on troubled are being taken apart.
              action: Read the notes on them on the trace page.
      - { alertname: BinmateRepeatedIds, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateRepeatedIds
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: troubled, component: hub, severity: warning }
            exp_annotations:
              summary: The gauge of hub on troubled sends ids that are known.
              action: Those parts are not booked. If the gauge uses its ids again, set repeat_seconds.
      - { alertname: BinmateMuchRegauging, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateMuchRegauging
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: troubled, component: hub, severity: warning }
            exp_annotations:
              summary: Much hub on troubled is sent back to the gauge.
              action: Parts go into or come out of the wrong bins, or a gauge is off. Check both.

  - name: gauges
    interval: 5m
    input_series:
      - { series: 'binmate_reading_gaps_total{line="gap", component="hub"}', values: 0x5 1x18 }
      - { series: 'binmate_reading_gaps_total{line="old-gaps", component="hub"}', values: 3x24 }
      - { series: 'binmate_readings_stopped{line="in-inches", component="hub"}', values: 0x5 1x18 }
      - { series: 'binmate_refused_messages_total{line="in-inches"}', values: 0x5 9+9x18 }
      - { series: 'binmate_readings_stopped{line="one-wild-size", component="hub"}', values: 0x7 1 0x15 }
      - { series: 'binmate_refused_messages_total{line="one-wild-size"}', values: 0x7 1x16 }
    alert_rule_test:
      - { alertname: BinmateReadingsLost, eval_time: 20m, exp_alerts: [] }
      - { alertname: BinmateReadingsLost, eval_time: 90m, exp_alerts: [] }
      - alertname: BinmateReadingsLost
        eval_time: 30m
        exp_alerts:
          - exp_labels: { line: gap, component: hub, severity: warning }
            exp_annotations:
              summary: Messages from the gauge of hub on gap were lost.
              action: Gauge again each part that got no placement. Check the gateway's link.
      - { alertname: BinmateGaugeStopped, eval_time: 20m, exp_alerts: [] }
      - alertname: BinmateGaugeStopped
        eval_time: 40m
        exp_alerts:
          - exp_labels: { line: in-inches, component: hub, severity: critical }
            exp_annotations:
              summary: Sizes of hub on in-inches are far off, and are refused.
              action: Check the gauge's unit, zero and program. The overview shows what it sent.
