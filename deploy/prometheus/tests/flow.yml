rule_files: [../alerts.yml]
evaluation_interval: 1m

# Each line is a case, and its name says which. An alert must fire for those listed, and no other.
tests:
  - name: a fast line
    interval: 1m
    input_series:
      # The hubs stop too, five minutes after the cages, when their rack is full.
      - { series: 'binmate_parts_per_assembly{line="cage-stopped", component="hub", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_per_assembly{line="cage-stopped", component="cage", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_received_total{line="cage-stopped", component="hub"}', values: 0+10x25 250x34 }
      - { series: 'binmate_parts_received_total{line="cage-stopped", component="cage"}', values: 0+10x20 200x39 }
      - { series: 'binmate_bin_stock_parts{line="cage-stopped", component="cage", bin="1"}', values: 0x60 }
      - { series: 'binmate_assemblies_built_total{line="cage-stopped"}', values: 0+10x20 200x39 }
      - { series: 'binmate_station_wait_seconds_total{line="cage-stopped", station="main", cause="starved"}', values: 0x20 60+60x39 }

      - { series: 'binmate_parts_per_assembly{line="nothing-fits", component="hub", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_per_assembly{line="nothing-fits", component="cage", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_received_total{line="nothing-fits", component="hub"}', values: 0+10x60 }
      - { series: 'binmate_parts_received_total{line="nothing-fits", component="cage"}', values: 0+10x60 }
      - { series: 'binmate_bin_stock_parts{line="nothing-fits", component="cage", bin="1"}', values: 50x60 }
      - { series: 'binmate_assemblies_built_total{line="nothing-fits"}', values: 0+10x20 200x39 }
      - { series: 'binmate_station_wait_seconds_total{line="nothing-fits", station="main", cause="starved"}', values: 0x60 }
      - { series: 'binmate_station_wait_seconds_total{line="nothing-fits", station="main", cause="blocked"}', values: 0x20 60+60x39 }

      - { series: 'binmate_parts_per_assembly{line="quick-operator", component="hub", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_per_assembly{line="quick-operator", component="cage", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_received_total{line="quick-operator", component="hub"}', values: 0+10x60 }
      - { series: 'binmate_parts_received_total{line="quick-operator", component="cage"}', values: 0+10x60 }
      - { series: 'binmate_bin_stock_parts{line="quick-operator", component="cage", bin="1"}', values: 0x60 }
      - { series: 'binmate_assemblies_built_total{line="quick-operator"}', values: 0+10x60 }
      - { series: 'binmate_station_wait_seconds_total{line="quick-operator", station="main", cause="starved"}', values: 0+55x60 }

      - { series: 'binmate_parts_per_assembly{line="cages-in-batches", component="hub", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_per_assembly{line="cages-in-batches", component="cage", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_received_total{line="cages-in-batches", component="hub"}', values: 0+10x60 }
      - { series: 'binmate_parts_received_total{line="cages-in-batches", component="cage"}', values: 2000x60 }
      - { series: 'binmate_bin_stock_parts{line="cages-in-batches", component="cage", bin="1"}', values: 1400x60 }
      - { series: 'binmate_assemblies_built_total{line="cages-in-batches"}', values: 0+10x60 }
      - { series: 'binmate_station_wait_seconds_total{line="cages-in-batches", station="main", cause="starved"}', values: 0x60 }

      # The last tote of cages is nearly used up, and the next has not been gauged yet.
      - { series: 'binmate_parts_per_assembly{line="totes", component="hub", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_per_assembly{line="totes", component="cage", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_received_total{line="totes", component="hub"}', values: 0+1x60 }
      - { series: 'binmate_parts_received_total{line="totes", component="cage"}', values: 41x40 82x19 }
      - { series: 'binmate_bin_stock_parts{line="totes", component="cage", bin="1"}', values: 41-1x40 41-1x19 }
      - { series: 'binmate_assemblies_built_total{line="totes"}', values: 0+1x60 }

      - { series: 'binmate_parts_per_assembly{line="lunch", component="hub", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_per_assembly{line="lunch", component="cage", supply="gauged"}', values: 1x60 }
      - { series: 'binmate_parts_received_total{line="lunch", component="hub"}', values: 0+10x20 200x39 }
      - { series: 'binmate_parts_received_total{line="lunch", component="cage"}', values: 0+10x20 200x39 }
      - { series: 'binmate_bin_stock_parts{line="lunch", component="cage", bin="1"}', values: 0x60 }
      - { series: 'binmate_assemblies_built_total{line="lunch"}', values: 0+10x20 200x39 }
      - { series: 'binmate_station_wait_seconds_total{line="lunch", station="main", cause="starved"}', values: 0x20 60+60x39 }
    alert_rule_test:
      - { alertname: BinmateGaugeSilent, eval_time: 28m, exp_alerts: [] }
      - { alertname: BinmateStationStarved, eval_time: 25m, exp_alerts: [] }
      - { alertname: BinmateStationBlocked, eval_time: 25m, exp_alerts: [] }
      - alertname: BinmateGaugeSilent
        eval_time: 40m
        exp_alerts:
          - exp_labels: { line: cage-stopped, component: cage, severity: warning }
            exp_annotations:
              summary: No cage is gauged on cage-stopped, while other parts are.
              action: Check that gauge, its supply and its link. The overview lists refused readings.
      - alertname: BinmateStationStarved
        eval_time: 40m
        exp_alerts:
          - exp_labels: { line: cage-stopped, station: main, severity: warning }
            exp_annotations:
              summary: Station main on cage-stopped lacks a component.
              action: Supply what the station's display says is missing, or book in its delivery.
      - alertname: BinmateStationBlocked
        eval_time: 40m
        exp_alerts:
          - exp_labels: { line: nothing-fits, station: main, severity: warning }
            exp_annotations:
              summary: Nothing in stock fits for station main on nothing-fits.
              action: >-
                Confirm any pick that another station has left open. Otherwise supply the size
                that the display asks for, and look for drift.

  - name: a line that gauges a set in twenty minutes
    interval: 1m
    input_series:
      - { series: 'binmate_parts_per_assembly{line="cage-stopped", component="hub", supply="gauged"}', values: 1x480 }
      - { series: 'binmate_parts_per_assembly{line="cage-stopped", component="cage", supply="gauged"}', values: 1x480 }
      - { series: 'binmate_parts_received_total{line="cage-stopped", component="hub"}', values: 0+0.05x480 }
      - { series: 'binmate_parts_received_total{line="cage-stopped", component="cage"}', values: 0x480 }
      - { series: 'binmate_bin_stock_parts{line="cage-stopped", component="cage", bin="1"}', values: 0x480 }
      - { series: 'binmate_assemblies_built_total{line="cage-stopped"}', values: 0x480 }
      - { series: 'binmate_station_wait_seconds_total{line="cage-stopped", station="main", cause="starved"}', values: 0+60x480 }

      - { series: 'binmate_parts_per_assembly{line="well", component="hub", supply="gauged"}', values: 1x480 }
      - { series: 'binmate_parts_per_assembly{line="well", component="cage", supply="gauged"}', values: 1x480 }
      - { series: 'binmate_parts_received_total{line="well", component="hub"}', values: 0+0.05x480 }
      - { series: 'binmate_parts_received_total{line="well", component="cage"}', values: 0x119 6x119 12x119 18x120 }
      - { series: 'binmate_bin_stock_parts{line="well", component="cage", bin="1"}', values: 0x480 }
      - { series: 'binmate_assemblies_built_total{line="well"}', values: 0x119 6x119 12x119 18x120 }
      - { series: 'binmate_station_wait_seconds_total{line="well", station="main", cause="starved"}', values: 0+60x480 }
    alert_rule_test:
      - { alertname: BinmateGaugeSilent, eval_time: 110m, exp_alerts: [] }
      - { alertname: BinmateStationStarved, eval_time: 110m, exp_alerts: [] }
      - alertname: BinmateGaugeSilent
        eval_time: 7h50m
        exp_alerts:
          - exp_labels: { line: cage-stopped, component: cage, severity: warning }
            exp_annotations:
              summary: No cage is gauged on cage-stopped, while other parts are.
              action: Check that gauge, its supply and its link. The overview lists refused readings.
      - alertname: BinmateStationStarved
        eval_time: 7h50m
        exp_alerts:
          - exp_labels: { line: cage-stopped, station: main, severity: warning }
            exp_annotations:
              summary: Station main on cage-stopped lacks a component.
              action: Supply what the station's display says is missing, or book in its delivery.

  - name: plans
    interval: 1m
    input_series:
      - { series: 'binmate_assemblies_built_total{line="planner-died"}', values: 0+1x60 }
      - { series: 'binmate_last_plan_timestamp_seconds{line="planner-died"}', values: 0+60x20 1200x39 }
      - { series: 'binmate_plan_behind{line="planner-died"}', values: 1x60 }
      - { series: 'binmate_planner_interval_seconds{line="planner-died"}', values: 7x60 }

      - { series: 'binmate_assemblies_built_total{line="busy"}', values: 0+1x60 }
      - { series: 'binmate_last_plan_timestamp_seconds{line="busy"}', values: 0+60x60 }
      - { series: 'binmate_plan_behind{line="busy"}', values: 1x60 }
      - { series: 'binmate_planner_interval_seconds{line="busy"}', values: 7x60 }

      - { series: 'binmate_assemblies_built_total{line="up-to-date"}', values: 0+1x60 }
      - { series: 'binmate_last_plan_timestamp_seconds{line="up-to-date"}', values: 0x60 }
      - { series: 'binmate_plan_behind{line="up-to-date"}', values: 0x60 }
      - { series: 'binmate_planner_interval_seconds{line="up-to-date"}', values: 7x60 }

      - { series: 'binmate_assemblies_built_total{line="hourly"}', values: 0+1x60 }
      - { series: 'binmate_last_plan_timestamp_seconds{line="hourly"}', values: 0x60 }
      - { series: 'binmate_plan_behind{line="hourly"}', values: 1x60 }
      - { series: 'binmate_planner_interval_seconds{line="hourly"}', values: 3602x60 }
    alert_rule_test:
      - { alertname: BinmatePlanStale, eval_time: 30m, exp_alerts: [] }
      - alertname: BinmatePlanStale
        eval_time: 40m
        exp_alerts:
          - exp_labels: { line: planner-died, severity: warning }
            exp_annotations:
              summary: The planner of planner-died has stopped giving plans.
              action: Read the daemon's log for planner failures, and check its CPU and memory.
