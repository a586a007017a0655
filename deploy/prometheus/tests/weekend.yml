rule_files: [../alerts.yml]
evaluation_interval: 5m

tests:
  - name: a line that stops after five hours with everything wrong is silent an hour later
    interval: 5m
    input_series:
      - { series: 'up{job="binmate", instance="a"}', values: 1x780 }
      - { series: 'binmate_parts_per_assembly{line="l", component="hub", supply="gauged"}', values: 1x780 }
      - { series: 'binmate_parts_per_assembly{line="l", component="cage", supply="gauged"}', values: 1x780 }
      - { series: 'binmate_parts_received_total{line="l", component="hub"}', values: 0+50x60 3000x720 }
      - { series: 'binmate_parts_received_total{line="l", component="cage"}', values: 0+50x48 2400x732 }
      - { series: 'binmate_surplus_parts_total{line="l", component="hub", cause="no_room"}', values: 0x48 50+50x11 600x720 }
      - { series: 'binmate_bin_stock_parts{line="l", component="cage", bin="1"}', values: 0x780 }
      - { series: 'binmate_assemblies_built_total{line="l"}', values: 0+50x48 2400x732 }
      - { series: 'binmate_expected_yield_ratio{line="l"}', values: 0.5x780 }
      - { series: 'binmate_yield_limit_ratio{line="l", instance="a"}', values: 0.9x780 }
      - { series: 'binmate_assemblies_fail_too_often{line="l"}', values: 1x780 }
      - { series: 'binmate_process_drifted{line="l", component="hub"}', values: 1x780 }
      - { series: 'binmate_process_drift_sigmas{line="l", component="hub"}', values: 1x780 }
      - { series: 'binmate_grade_needs_reorder{line="l", component="shim", bin="1", grade="A"}', values: 1x780 }
      - { series: 'binmate_station_wait_seconds_total{line="l", station="one", cause="starved"}', values: 0+300x780 }
      - { series: 'binmate_station_wait_seconds_total{line="l", station="two", cause="blocked"}', values: 0+300x780 }
      - { series: 'binmate_last_plan_timestamp_seconds{line="l"}', values: 0x780 }
      - { series: 'binmate_plan_behind{line="l"}', values: 1x780 }
      - { series: 'binmate_planner_interval_seconds{line="l"}', values: 7x780 }
      - { series: 'binmate_fit_cpk{line="l", fit="a"}', values: 2x50 1x729 }
      - { series: 'binmate_fit_offset_found{line="l", fit="a"}', values: 1x780 }
      - { series: 'binmate_fit_offset_beyond_limit{line="l", fit="a"}', values: 1x780 }
      - { series: 'binmate_fit_offset_found{line="l", fit="b"}', values: 1x780 }
      - { series: 'binmate_fit_offset_beyond_limit{line="l", fit="b"}', values: 0x780 }
      - { series: 'binmate_wrong_picks_total{line="l", station="one"}', values: 0+50x60 3000x720 }
      - { series: 'binmate_assemblies_dismantled_total{line="l"}', values: 0+50x60 3000x720 }
      - { series: 'binmate_repeated_readings_total{line="l", component="hub"}', values: 0+50x60 3000x720 }
      - { series: 'binmate_regauged_parts_total{line="l", component="hub"}', values: 0+50x60 3000x720 }
      - { series: 'binmate_reading_gaps_total{line="l", component="hub"}', values: 0+50x60 3000x720 }
      - { series: 'binmate_readings_stopped{line="l", component="cage"}', values: 1x780 }
      - { series: 'binmate_refused_messages_total{line="l"}', values: 0+50x60 3000x720 }
      - { series: 'binmate_measurement_off_zero{line="l", component="cage"}', values: 1x780 }
      - { series: 'binmate_measurement_yield_loss_ratio{line="l", component="cage"}', values: 1x780 }
      - { series: 'binmate_master_failed{line="l", component="cage"}', values: 1x780 }
      - { series: 'binmate_master_due{line="l", component="cage"}', values: 1x780 }
    promql_expr_test:
      - expr: group by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5h
        exp_samples:
          - { labels: '{alertname="BinmateLowYield"}', value: 1 }
          - { labels: '{alertname="BinmateFailingTooOften"}', value: 1 }
          - { labels: '{alertname="BinmateSurplusRising"}', value: 1 }
          - { labels: '{alertname="BinmateProcessDrift"}', value: 1 }
          - { labels: '{alertname="BinmateGaugeSilent"}', value: 1 }
          - { labels: '{alertname="BinmateStationStarved"}', value: 1 }
          - { labels: '{alertname="BinmateStationBlocked"}', value: 1 }
          - { labels: '{alertname="BinmatePlanStale"}', value: 1 }
          - { labels: '{alertname="BinmateReorderGrade"}', value: 1 }
          - { labels: '{alertname="BinmateLowCpk"}', value: 1 }
          - { labels: '{alertname="BinmateOffsetCorrected"}', value: 1 }
          - { labels: '{alertname="BinmateOffsetBeyondLimit"}', value: 1 }
          - { labels: '{alertname="BinmateWrongPicks"}', value: 1 }
          - { labels: '{alertname="BinmateManyDismantled"}', value: 1 }
          - { labels: '{alertname="BinmateRepeatedIds"}', value: 1 }
          - { labels: '{alertname="BinmateMuchRegauging"}', value: 1 }
          - { labels: '{alertname="BinmateReadingsLost"}', value: 1 }
          - { labels: '{alertname="BinmateGaugeStopped"}', value: 1 }
          - { labels: '{alertname="BinmateGaugeOffZero"}', value: 1 }
          - { labels: '{alertname="BinmateNoisyGauge"}', value: 1 }
          - { labels: '{alertname="BinmateMasterFailed"}', value: 1 }
          - { labels: '{alertname="BinmateMasterDue"}', value: 1 }
      - expr: last_over_time(ALERTS[58h55m])
        eval_time: 65h
        exp_samples: []
