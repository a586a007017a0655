rule_files: [../alerts.yml]
evaluation_interval: 5m

# Each line is a case, and its name says which. An alert must fire for those listed, and no other.
tests:
  - name: yield
    interval: 5m
    input_series:
      - { series: 'binmate_assemblies_built_total{line="fell", instance="a"}', values: 1000+5x300 }
      - { series: 'binmate_assemblies_inspected_total{line="fell", instance="a", result="passed"}', values: 1000+5x300 }
      - { series: 'binmate_first_pass_yield_ratio{line="fell", instance="a"}', values: 0.99x280 0.9x20 }
      - { series: 'binmate_expected_yield_ratio{line="fell", instance="a"}', values: 0.99x300 }

      - { series: 'binmate_assemblies_built_total{line="promise-fell", instance="a"}', values: 1000+5x300 }
      - { series: 'binmate_assemblies_inspected_total{line="promise-fell", instance="a", result="passed"}', values: 3x300 }
      - { series: 'binmate_first_pass_yield_ratio{line="promise-fell", instance="a"}', values: 1x300 }
      - { series: 'binmate_expected_yield_ratio{line="promise-fell", instance="a"}', values: 0.6x280 0.4x20 }

      - { series: 'binmate_assemblies_built_total{line="never-near-limit", instance="a"}', values: 1000+5x300 }
      - { series: 'binmate_expected_yield_ratio{line="never-near-limit", instance="a"}', values: 0.7x300 }
      - { series: 'binmate_yield_limit_ratio{line="never-near-limit", instance="a"}', values: 0.95x300 }

      - { series: 'binmate_assemblies_built_total{line="hard-product", instance="a"}', values: 1000+5x300 }
      - { series: 'binmate_expected_yield_ratio{line="hard-product", instance="a"}', values: 0.42x280 0.35x20 }
      - { series: 'binmate_yield_limit_ratio{line="hard-product", instance="a"}', values: 0.43x300 }

      - { series: 'binmate_assemblies_built_total{line="few-inspected", instance="a"}', values: 1000+5x300 }
      - { series: 'binmate_assemblies_inspected_total{line="few-inspected", instance="a", result="failed"}', values: 2x300 }
      - { series: 'binmate_first_pass_yield_ratio{line="few-inspected", instance="a"}', values: 0.5x300 }
      - { series: 'binmate_expected_yield_ratio{line="few-inspected", instance="a"}', values: 0.95x300 }
      - { series: 'binmate_yield_limit_ratio{line="few-inspected", instance="a"}', values: 0.95x300 }
    alert_rule_test:
      - { alertname: BinmateLowYield, eval_time: 5m, exp_alerts: [] }
      - alertname: BinmateLowYield
        eval_time: 24h
        exp_alerts:
          - exp_labels: { line: fell, severity: warning }
            exp_annotations:
              summary: Yield on fell is down to 90%.
              action: &yield >-
                If the expected yield fell too, look for a drifted process or a new fit limit.
                If not, check gauge zeros and picks.
          - exp_labels: { line: promise-fell, severity: warning }
            exp_annotations: { summary: Yield on promise-fell is down to 40%., action: *yield }
          - exp_labels: { line: never-near-limit, severity: warning }
            exp_annotations: { summary: Yield on never-near-limit is down to 70%., action: *yield }

  - name: surplus
    interval: 5m
    input_series:
      - { series: 'binmate_parts_received_total{line="rose", component="hub"}', values: 0+100x600 }
      - { series: 'binmate_surplus_parts_total{line="rose", component="hub", cause="no_room"}', values: 0+1x588 603+15x11 }

      - { series: 'binmate_parts_received_total{line="slow-rose", component="hub"}', values: 0+1x600 }
      - { series: 'binmate_surplus_parts_total{line="slow-rose", component="hub", cause="set_aside"}', values: 0x504 0.25+0.25x95 }

      - { series: 'binmate_parts_received_total{line="always-high", component="hub"}', values: 0+100x600 }
      - { series: 'binmate_surplus_parts_total{line="always-high", component="hub", cause="no_room"}', values: 0+30x600 }

      - { series: 'binmate_parts_received_total{line="three-parts", component="hub"}', values: 0+1x600 }
      - { series: 'binmate_surplus_parts_total{line="three-parts", component="hub", cause="no_room"}', values: 0x595 3x4 }
    alert_rule_test:
      - { alertname: BinmateSurplusRising, eval_time: 40h, exp_alerts: [] }
      - alertname: BinmateSurplusRising
        eval_time: 50h
        exp_alerts:
          - exp_labels: { line: rose, component: hub, severity: warning }
            exp_annotations:
              summary: Surplus of hub on rose is over twice the usual.
              action: &surplus >-
                Shift the process that the overview names. If none has drifted,
                see that the stations keep up with the gauges.
          - exp_labels: { line: slow-rose, component: hub, severity: warning }
            exp_annotations:
              summary: Surplus of hub on slow-rose is over twice the usual.
              action: *surplus

  - name: drift, failures and grades
    interval: 5m
    input_series:
      - { series: 'binmate_assemblies_built_total{line="l"}', values: 0+1x24 }
      - { series: 'binmate_assemblies_fail_too_often{line="l"}', values: 0x12 1x11 }
      - { series: 'binmate_process_drifted{line="l", component="hub"}', values: 0x5 1 0x5 1x11 }
      - { series: 'binmate_process_drift_sigmas{line="l", component="hub"}', values: 0.8x24 }
      - { series: 'binmate_process_drifted{line="l", component="spindle", feature="d1"}', values: 0x24 }
      - { series: 'binmate_process_drift_sigmas{line="l", component="spindle", feature="d1"}', values: 0.2x24 }
      - { series: 'binmate_process_drifted{line="l", component="spindle", feature="d2"}', values: 0x12 1x11 }
      - { series: 'binmate_process_drift_sigmas{line="l", component="spindle", feature="d2"}', values: -1.5x24 }
      - { series: 'binmate_grade_needs_reorder{line="l", component="shim", bin="1", grade="1.25"}', values: 0x4 1 1 0x17 }
      - { series: 'binmate_grade_needs_reorder{line="l", component="shim", bin="2", grade="1.30"}', values: 0x12 1x11 }
    alert_rule_test:
      - { alertname: BinmateProcessDrift, eval_time: 30m, exp_alerts: [] }
      - { alertname: BinmateReorderGrade, eval_time: 30m, exp_alerts: [] }
      - { alertname: BinmateFailingTooOften, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateProcessDrift
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, component: hub, severity: warning }
            exp_annotations:
              summary: hub on l has drifted by +0.8 sigma.
              action: &drift Check the gauge against a master, then shift the process as the overview says.
          - exp_labels: { line: l, component: spindle, feature: d2, severity: warning }
            exp_annotations: { summary: spindle.d2 on l has drifted by -1.5 sigma., action: *drift }
      - alertname: BinmateFailingTooOften
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, severity: critical }
            exp_annotations:
              summary: Assemblies on l fail more often than promised.
              action: Check each gauge's zero against a master, and the order of parts in the lanes.
      - alertname: BinmateReorderGrade
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, component: shim, grade: "1.30", severity: info }
            exp_annotations:
              summary: Grade 1.30 of shim on l runs low.
              action: Reorder it, and book the delivery in with the receive command.

  - name: Cpk
    interval: 5m
    input_series:
      - { series: 'binmate_assemblies_built_total{line="l"}', values: 1000+5x300 }
      - { series: 'binmate_fit_cpk{line="l", fit="fell"}', values: 1.7x280 1.1x20 }
      - { series: 'binmate_fit_cpk{line="l", fit="always-low"}', values: 0.6x280 0.55x20 }
      - { series: 'binmate_fit_cpk{line="l", fit="still-high"}', values: 4x280 2x20 }
    alert_rule_test:
      - { alertname: BinmateLowCpk, eval_time: 20h, exp_alerts: [] }
      - alertname: BinmateLowCpk
        eval_time: 24h
        exp_alerts:
          - exp_labels: { line: l, fit: fell, severity: warning }
            exp_annotations:
              summary: The Cpk of fell on l is down to 1.10.
              action: Look on the overview for a process that has drifted, or a component that runs short.

  - name: offsets between measured and predicted fits
    interval: 5m
    input_series:
      - { series: 'binmate_assemblies_built_total{line="l"}', values: 0+1x24 }
      - { series: 'binmate_fit_offset_found{line="l", fit="as-predicted"}', values: 0x24 }
      - { series: 'binmate_fit_offset_beyond_limit{line="l", fit="as-predicted"}', values: 0x24 }
      - { series: 'binmate_fit_offset_found{line="l", fit="corrected"}', values: 0x12 1x11 }
      - { series: 'binmate_fit_offset_beyond_limit{line="l", fit="corrected"}', values: 0x24 }
      - { series: 'binmate_fit_offset_found{line="l", fit="too-far"}', values: 0x12 1x11 }
      - { series: 'binmate_fit_offset_beyond_limit{line="l", fit="too-far"}', values: 0x12 1x11 }
    alert_rule_test:
      - { alertname: BinmateOffsetCorrected, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateOffsetCorrected
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, fit: corrected, severity: info }
            exp_annotations:
              summary: binmate is correcting an offset in corrected on l.
              action: Re-master the gauge that the overview names, before the offset grows.
      - { alertname: BinmateOffsetBeyondLimit, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateOffsetBeyondLimit
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, fit: too-far, severity: critical }
            exp_annotations:
              summary: The offset in too-far on l is more than may be corrected.
              action: Re-master the gauge that the overview names, and check the latest assemblies.

  - name: gauges and masters
    interval: 5m
    input_series:
      - { series: 'binmate_assemblies_built_total{line="l"}', values: 0+1x24 }
      - { series: 'binmate_measurement_off_zero{line="l", component="hub"}', values: 0x24 }
      - { series: 'binmate_measurement_off_zero{line="l", component="block", feature="bore"}', values: 0x12 1x11 }
      - { series: 'binmate_measurement_yield_loss_ratio{line="l", component="cage"}', values: 0.005x24 }
      - { series: 'binmate_measurement_yield_loss_ratio{line="l", component="hub"}', values: 0.005x12 0.03x11 }
      - { series: 'binmate_master_failed{line="l", component="cage"}', values: 0x24 }
      - { series: 'binmate_master_failed{line="l", component="hub"}', values: 0x12 1x11 }
      - { series: 'binmate_master_due{line="l", component="cage"}', values: 0x8 1x15 }
      - { series: 'binmate_master_due{line="l", component="hub"}', values: 0x24 }
    alert_rule_test:
      - { alertname: BinmateGaugeOffZero, eval_time: 1h, exp_alerts: [] }
      - { alertname: BinmateNoisyGauge, eval_time: 1h, exp_alerts: [] }
      - { alertname: BinmateMasterFailed, eval_time: 1h, exp_alerts: [] }
      - { alertname: BinmateMasterDue, eval_time: 1h, exp_alerts: [] }
      - alertname: BinmateGaugeOffZero
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, component: block, feature: bore, severity: warning }
            exp_annotations:
              summary: The gauge of block.bore on l is off zero.
              action: Re-master it. Do not shift its process.
      - alertname: BinmateNoisyGauge
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, component: hub, severity: info }
            exp_annotations:
              summary: The error of the gauge of hub on l fails 3% of the assemblies.
              action: Clean and check the gauge and its fixture, and make a gauge study.
      - alertname: BinmateMasterFailed
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, component: hub, severity: critical }
            exp_annotations:
              summary: The master of hub on l failed.
              action: Zero the gauge and read the master again. Check the assemblies that the overview lists.
      - alertname: BinmateMasterDue
        eval_time: 2h
        exp_alerts:
          - exp_labels: { line: l, component: cage, severity: info }
            exp_annotations:
              summary: The gauge of cage on l is due for its master.
              action: Put the master through the gauge.
