# No rule assumes a product's yield or a line's pace. A line is compared with its own past, and
# delays are counted in parts. Only the daemon that runs a line reports its production, so those
# rules drop `instance` and carry on through a takeover. To test: promtool test rules tests/*.yml
groups:
  - name: binmate-service
    rules:
      - alert: BinmateDown
        expr: up{job="binmate"} == 0 or absent(up{job="binmate"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Prometheus cannot scrape binmate at {{ or $labels.instance "any address" }}.
          action: Start the daemon, or read its log for why it ended. Check the scrape target.

      - alert: BinmateLineHalted
        expr: max by (line, instance) (binmate_line_state{state="halted"}) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has halted {{ $labels.line }}, and needs a person."
          action: Run binmate status on that daemon. It gives the cause and the way out.

      - alert: BinmateLineOffline
        expr: |
          max by (line) (binmate_line_state{state="online"}) == 0
          unless on (line) binmate_line_state{state="halted"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No daemon has {{ $labels.line }} online.
          action: Run binmate status for the cause. Check the broker and the store.

      - alert: BinmateLineStuck
        expr: |
          max by (line, instance) (binmate_line_responsive) == 0
          and on (line, instance) binmate_line_state{state="online"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }} is online at {{ $labels.instance }}, but does not answer."
          action: Check the load on that machine and on the store, then restart the daemon.

      - alert: BinmateRoundTripFailing
        expr: |
          max by (line, code) (
            binmate_line_fault{code=~"broker_silent|broker_denies|broker_keeps_nothing"}
          ) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The broker is connected to {{ $labels.line }}, but fails it ({{ $labels.code }}).
          action: Run binmate status for the cause. Check the login's rights and the broker's log.

      # Each of these outages may be too short for any other alert.
      - alert: BinmateBrokerUnsteady
        expr: sum by (line) (increase(binmate_broker_disconnects_total[30m])) > 4
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }} keeps losing its broker."
          action: Read the broker's log. Check the network, and that no other client uses the line's id.

      # A session is often lost while the daemon is down, so a counter would start at 1 and never
      # be seen to rise. The daemon keeps this warning up for an hour instead.
      - alert: BinmateSessionLost
        expr: max by (line) (binmate_line_warning{code="session_lost"}) == 1
        for: 0m
        labels: { severity: warning }
        annotations:
          summary: The broker lost the session of {{ $labels.line }}, and any readings queued in it.
          action: Gauge again each part that got no placement. Check that the broker keeps sessions.

      - alert: BinmateDiskLow
        expr: max by (instance) (binmate_line_warning{code="disk_low"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The disk of {{ $labels.instance }} is nearly full.
          action: Make room on the disk of the data directory. The lines stop if it fills.

      - alert: BinmateDiskFull
        expr: max by (instance) (binmate_line_fault{code="disk_full"}) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The disk of {{ $labels.instance }} is full, and its lines have stopped.
          action: Make room on the disk of the data directory. The lines come back by themselves.

      - alert: BinmateStoreUnsafe
        expr: max by (line) (binmate_line_warning{code="store_unsafe"}) == 1
        for: 15m
        labels: { severity: info }
        annotations:
          summary: The settings of its store can lose the books of {{ $labels.line }}.
          action: Run binmate status, and change the setting that it names.

      - alert: BinmateHistoryBehind
        expr: max by (line, instance) (binmate_line_warning{code="history_behind"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The history of {{ $labels.line }} on {{ $labels.instance }} takes no events.
          action: Run binmate status, and mend the database. The line stops if its store fills.

      - alert: BinmateHistoryGap
        expr: time() - max by (line) (binmate_history_last_gap_timestamp_seconds > 0) < 3600
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The history of {{ $labels.line }} has a new gap.
          action: See the gap on the trace page. Keep any other daemon's history, which may cover it.

  # A hold matters whether or not the line is working.
  - name: binmate-holds
    rules:
      - alert: BinmateHeldPartsInRack
        expr: max by (line, component) (binmate_held_parts) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Parts of {{ $labels.component }} that are on hold are still in the rack of {{ $labels.line }}.
          action: Have a station clear their bins, which the trace page lists.

      - alert: BinmateHeldLotArriving
        expr: sum by (line, component) (increase(binmate_held_readings_total[30m])) > 10
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A lot of {{ $labels.component }} that is on hold keeps coming to {{ $labels.line }}.
          action: Take its totes away from the gauge, and block it in the stores.

  - name: binmate-production
    rules:
      # Present while a part came in or an assembly was built within the hour.
      - record: line:binmate_working
        expr: |
          group by (line) (
            increase(binmate_parts_received_total[1h]) > 0
            or increase(binmate_assemblies_built_total[1h]) > 0
          )

      # The lower of real and promised yield, each once it rests on 200 assemblies.
      - record: line:binmate_yield:ratio
        expr: |
          min by (line) (
            max by (line) (
              binmate_first_pass_yield_ratio
              and sum without (result) (binmate_assemblies_inspected_total) >= 200
            )
            or binmate_expected_yield_ratio and binmate_assemblies_built_total >= 200
          )

      # The line's own mean over a week. A line normally beats a fixed chart of its bins, so that
      # chart's yield is the least to expect, and it catches a line that has never run well.
      - record: line:binmate_usual_yield:ratio
        expr: |
          max by (line) (avg_over_time(line:binmate_yield:ratio[7d]) or binmate_yield_limit_ratio)

      # The margin is five points, and three standard errors of the running mean.
      - alert: BinmateLowYield
        expr: |
          line:binmate_yield:ratio < (
            line:binmate_usual_yield:ratio - 0.05
            - 3 * sqrt(line:binmate_usual_yield:ratio * (1 - line:binmate_usual_yield:ratio) / 400)
          )
          and line:binmate_working
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Yield on {{ $labels.line }} is down to {{ $value | humanizePercentage }}.
          action: >-
            If the expected yield fell too, look for a drifted process or a new fit limit.
            If not, check gauge zeros and picks.

      - alert: BinmateFailingTooOften
        expr: max by (line) (binmate_assemblies_fail_too_often) == 1 and line:binmate_working
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Assemblies on {{ $labels.line }} fail more often than promised.
          action: Check each gauge's zero against a master, and the order of parts in the lanes.

      # Twice the usual share of surplus and two points more, once 200 parts show what is usual.
      - record: line_component:binmate_tolerated_surplus:ratio
        expr: |
          0.02 + 2 * sum by (line, component) (increase(binmate_surplus_parts_total[7d] offset 1h))
          / (sum by (line, component) (increase(binmate_parts_received_total[7d] offset 1h)) >= 200)

      # The longer window is for a slow line, which takes more than an hour to show it.
      - alert: BinmateSurplusRising
        expr: |
          (
            sum by (line, component) (increase(binmate_surplus_parts_total[1h]))
            > 5 + sum by (line, component) (increase(binmate_parts_received_total[1h]))
              * line_component:binmate_tolerated_surplus:ratio
          or
            sum by (line, component) (increase(binmate_surplus_parts_total[8h]))
            > 5 + sum by (line, component) (increase(binmate_parts_received_total[8h]))
              * line_component:binmate_tolerated_surplus:ratio
          )
          and on (line) line:binmate_working
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Surplus of {{ $labels.component }} on {{ $labels.line }} is over twice the usual.
          action: >-
            Shift the process that the overview names. If none has drifted,
            see that the stations keep up with the gauges.

      - alert: BinmateProcessDrift
        expr: |
          max by (line, component, feature) (binmate_process_drift_sigmas)
          and max by (line, component, feature) (binmate_process_drifted) == 1
          and on (line) line:binmate_working
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.component }}{{ with $labels.feature }}.{{ . }}{{ end }} on {{ $labels.line }}
            has drifted by {{ $value | printf "%+.1f" }} sigma.
          action: Check the gauge against a master, then shift the process as the overview says.

      # How many sets, or assemblies' worth of parts, the line's average gauge has measured.
      - record: line:binmate_sets_gauged
        expr: |
          avg by (line) (
            max by (line, component) (binmate_parts_received_total)
            / max by (line, component) (binmate_parts_per_assembly{supply="gauged"})
          )

      # That count is noted whenever a component arrives, and whenever an assembly is built.
      - record: line_component:binmate_sets_gauged:at_arrival
        expr: |
          line:binmate_sets_gauged * on (line) group_right () group by (line, component) (
            binmate_parts_received_total
            unless binmate_parts_received_total == binmate_parts_received_total offset 1m
          )

      - record: line:binmate_sets_gauged:at_build
        expr: |
          line:binmate_sets_gauged and on (line) (
            binmate_assemblies_built_total
            unless binmate_assemblies_built_total == binmate_assemblies_built_total offset 1m
          )

      # Parts may be gauged a tote at a time, and a line holds little stock between totes. So a
      # gauge is missed only when its stock does not explain the pause, and building has stopped.
      - alert: BinmateGaugeSilent
        expr: |
          line:binmate_sets_gauged - on (line) group_right ()
            last_over_time(line_component:binmate_sets_gauged:at_arrival[4w])
          > clamp_min(
            max by (line, component) (sum without (bin) (binmate_bin_stock_parts))
            / max by (line, component) (binmate_parts_per_assembly{supply="gauged"}),
            10
          )
          and on (line)
            line:binmate_sets_gauged - last_over_time(line:binmate_sets_gauged:at_build[4w]) > 10
          and on (line) line:binmate_working
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: No {{ $labels.component }} is gauged on {{ $labels.line }}, while other parts are.
          action: Check that gauge, its supply and its link. The overview lists refused readings.

      # Waiting is normal. It is a stall once ten sets have come in and nothing has been built.
      - record: line_station_cause:binmate_stalled
        expr: |
          sum by (line, station, cause) (rate(binmate_station_wait_seconds_total[10m])) > 0.5
          and on (line)
            line:binmate_sets_gauged - last_over_time(line:binmate_sets_gauged:at_build[4w]) > 10
          and on (line) line:binmate_working

      - alert: BinmateStationStarved
        expr: max by (line, station) (line_station_cause:binmate_stalled{cause="starved"})
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Station {{ $labels.station }} on {{ $labels.line }} lacks a component.
          action: Supply what the station's display says is missing, or book in its delivery.

      - alert: BinmateStationBlocked
        expr: max by (line, station) (line_station_cause:binmate_stalled{cause="blocked"})
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Nothing in stock fits for station {{ $labels.station }} on {{ $labels.line }}.
          action: >-
            Confirm any pick that another station has left open. Otherwise supply the size
            that the display asks for, and look for drift.

      # An idle line is not planned again, so age alone says nothing.
      - alert: BinmatePlanStale
        expr: |
          max by (line) (
            time() - binmate_last_plan_timestamp_seconds > 120 + binmate_planner_interval_seconds
            and binmate_plan_behind == 1
          )
          and line:binmate_working
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The planner of {{ $labels.line }} has stopped giving plans.
          action: Read the daemon's log for planner failures, and check its CPU and memory.

      - alert: BinmateReorderGrade
        expr: |
          max by (line, component, grade) (binmate_grade_needs_reorder) == 1
          and on (line) line:binmate_working
        for: 15m
        labels: { severity: info }
        annotations:
          summary: Grade {{ $labels.grade }} of {{ $labels.component }} on {{ $labels.line }} runs low.
          action: Reorder it, and book the delivery in with the receive command.

      # Many lines run well below 1.33 by design, so only a fall from the line's own mean counts.
      - record: line_fit:binmate_fit_cpk
        expr: |
          min by (line, fit) (binmate_fit_cpk and on (line) binmate_assemblies_built_total >= 200)

      - alert: BinmateLowCpk
        expr: |
          line_fit:binmate_fit_cpk < clamp_max(0.75 * avg_over_time(line_fit:binmate_fit_cpk[7d]), 1.33)
          and on (line) line:binmate_working
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The Cpk of {{ $labels.fit }} on {{ $labels.line }} is down to {{ $value | printf "%.2f" }}.
          action: Look on the overview for a process that has drifted, or a component that runs short.

      - alert: BinmateGaugeOffZero
        expr: |
          max by (line, component, feature) (binmate_measurement_off_zero) == 1
          and on (line) line:binmate_working
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            The gauge of {{ $labels.component }}{{ with $labels.feature }}.{{ . }}{{ end }}
            on {{ $labels.line }} is off zero.
          action: Re-master it. Do not shift its process.

      - alert: BinmateNoisyGauge
        expr: |
          max by (line, component, feature) (binmate_measurement_yield_loss_ratio) > 0.02
          and on (line) line:binmate_working
        for: 30m
        labels: { severity: info }
        annotations:
          summary: >-
            The error of the gauge of {{ $labels.component }}{{ with $labels.feature }}.{{ . }}{{ end }}
            on {{ $labels.line }} fails {{ $value | humanizePercentage }} of the assemblies.
          action: Clean and check the gauge and its fixture, and make a gauge study.

      # Such a gauge books nothing, so its refusals count as a sign of work too.
      - alert: BinmateMasterFailed
        expr: |
          max by (line, component) (binmate_master_failed) == 1
          and on (line) (line:binmate_working or increase(binmate_refused_messages_total[30m]) > 0)
        for: 0m
        labels: { severity: critical }
        annotations:
          summary: The master of {{ $labels.component }} on {{ $labels.line }} failed.
          action: Zero the gauge and read the master again. Check the assemblies that the overview lists.

      - alert: BinmateMasterDue
        expr: max by (line, component) (binmate_master_due) == 1 and on (line) line:binmate_working
        for: 30m
        labels: { severity: info }
        annotations:
          summary: The gauge of {{ $labels.component }} on {{ $labels.line }} is due for its master.
          action: Put the master through the gauge.

      - alert: BinmateOffsetCorrected
        expr: |
          max by (line, fit) (binmate_fit_offset_found - binmate_fit_offset_beyond_limit) == 1
          and on (line) line:binmate_working
        for: 15m
        labels: { severity: info }
        annotations:
          summary: binmate is correcting an offset in {{ $labels.fit }} on {{ $labels.line }}.
          action: Re-master the gauge that the overview names, before the offset grows.

      - alert: BinmateOffsetBeyondLimit
        expr: |
          max by (line, fit) (binmate_fit_offset_beyond_limit) == 1
          and on (line) line:binmate_working
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The offset in {{ $labels.fit }} on {{ $labels.line }} is more than may be corrected.
          action: Re-master the gauge that the overview names, and check the latest assemblies.

      # The next four each allow a few cases in an hour, and a share of the hour's work on top.
      - alert: BinmateWrongPicks
        expr: |
          sum by (line, station) (increase(binmate_wrong_picks_total[1h])) > on (line) group_left ()
            3 + 0.02 * sum by (line) (increase(binmate_assemblies_built_total[1h]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Station {{ $labels.station }} on {{ $labels.line }} has many wrong picks.
          action: Check the bins' labels, lights and sensors with the operator.

      - alert: BinmateManyDismantled
        expr: |
          sum by (line) (increase(binmate_assemblies_dismantled_total[1h]))
          > 3 + 0.05 * sum by (line) (increase(binmate_assemblies_built_total[1h]))
        for: 5m
        labels: { severity: info }
        annotations:
          summary: Many assemblies on {{ $labels.line }} are being taken apart.
          action: Read the notes on them on the trace page.

      - alert: BinmateRepeatedIds
        expr: |
          sum by (line, component) (increase(binmate_repeated_readings_total[1h]))
          > 5 + 0.02 * sum by (line, component) (increase(binmate_parts_received_total[1h]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The gauge of {{ $labels.component }} on {{ $labels.line }} sends ids that are known.
          action: Those parts are not booked. If the gauge uses its ids again, set repeat_seconds.

      - alert: BinmateMuchRegauging
        expr: |
          sum by (line, component) (increase(binmate_regauged_parts_total[1h]))
          > 30 + 0.15 * sum by (line, component) (increase(binmate_parts_received_total[1h]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Much {{ $labels.component }} on {{ $labels.line }} is sent back to the gauge.
          action: Parts go into or come out of the wrong bins, or a gauge is off. Check both.

      - alert: BinmateReadingsLost
        expr: sum by (line, component) (increase(binmate_reading_gaps_total[30m])) > 0
        for: 0m
        labels: { severity: warning }
        annotations:
          summary: Messages from the gauge of {{ $labels.component }} on {{ $labels.line }} were lost.
          action: Gauge again each part that got no placement. Check the gateway's link.

      # Nothing is booked from such a gauge, so its refusals are the sign that it is in use.
      - alert: BinmateGaugeStopped
        expr: |
          max by (line, component) (binmate_readings_stopped) == 1
          and on (line) increase(binmate_refused_messages_total[30m]) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Sizes of {{ $labels.component }} on {{ $labels.line }} are far off, and are refused.
          action: Check the gauge's unit, zero and program. The overview shows what it sent.
