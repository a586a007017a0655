rule_files: [../alerts.yml]
evaluation_interval: 5m

# Each line is a case, and its name says which. An alert must fire for those listed, and no other.
tests:
  - name: holds
    interval: 5m
    input_series:
      - { series: 'binmate_held_parts{line="neglected", component="cell"}', values: 0x3 40x20 }
      - { series: 'binmate_held_readings_total{line="neglected", component="cell"}', values: 0x6 5+5x17 }

      - { series: 'binmate_held_parts{line="cleared", component="cell"}', values: 0x8 40 40 12 0x13 }
      - { series: 'binmate_held_readings_total{line="cleared", component="cell"}', values: 0x8 2 4x15 }
    alert_rule_test:
      - { alertname: BinmateHeldPartsInRack, eval_time: 40m, exp_alerts: [] }
      - alertname: BinmateHeldPartsInRack
        eval_time: 55m
        exp_alerts:
          - exp_labels: { line: neglected, component: cell, severity: warning }
            exp_annotations:
              summary: Parts of cell that are on hold are still in the rack of neglected.
              action: Have a station clear their bins, which the trace page lists.
      - { alertname: BinmateHeldLotArriving, eval_time: 30m, exp_alerts: [] }
      - alertname: BinmateHeldLotArriving
        eval_time: 1h
        exp_alerts:
          - exp_labels: { line: neglected, component: cell, severity: warning }
            exp_annotations:
              summary: A lot of cell that is on hold keeps coming to neglected.
              action: Take its totes away from the gauge, and block it in the stores.
