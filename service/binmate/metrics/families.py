"""Every metric, by its name after `binmate_`. Plants rely on these names, so never change one."""

from typing import NamedTuple

COUNTERS = {
    "parts_received_total": "Parts that were measured, or delivered if graded.",
    "parts_total": "Parts that have left the rack or never entered it, by fate.",
    "surplus_parts_total": "Parts in tolerance that will not be assembled, by cause.",
    "assemblies_built_total": "Assemblies built, inspected or not.",
    "assemblies_inspected_total": "Assemblies inspected, at the station or later, by result.",
    "assemblies_expected_good_total": "The sum of the built assemblies' pass probabilities.",
    "assemblies_chosen_total": "Assemblies built, by how their parts were chosen.",
    "assemblies_dismantled_total": "Assemblies that were taken apart again.",
    "wrong_picks_total": "Picks that a sensor or a scan showed to be wrong.",
    "repeated_readings_total": "Readings with a known id that may have been of another part.",
    "held_readings_total": "Parts that were turned away at the gauge, as their lot is on hold.",
    "regauged_parts_total": "Parts that a station was told to send back to the gauge, and did.",
    "reading_gaps_total": "Times that a gauge's messages were lost, as after a Sparkplug gap.",
    "gateway_disconnects_total": "Times that a gauge's Sparkplug node or device went offline.",
    "station_wait_seconds_total": "Time for which a station was told to wait, by cause.",
    "refused_messages_total": "Messages that could not be used.",
    "planner_runs_total": "Planner runs that gave a plan.",
    "planner_failures_total": "Planner runs that gave no plan.",
    "broker_disconnects_total": "Times that the broker was lost, or stopped passing messages on.",
    "broker_sessions_lost_total": "Times that the broker had forgotten the line's session.",
    "store_faults_total": "Times that the store failed or could not be reached.",
    "internal_errors_total": "Faults in binmate itself. Each is in its log.",
}
GAUGES = {
    "parts_adjusted": "Parts that stock corrections added, less those that they removed.",
    "holds": "Holds on lots of a component.",
    "held_parts": "Parts in the rack that a hold keeps from being built.",
    "parts_per_assembly": "Parts of a component in one assembly.",
    "bin_stock_parts": "Parts in a bin, those of open instructions included.",
    "bin_capacity_parts": "Parts that a bin can hold.",
    "grade_needs_reorder": "1 if a grade is at or below its reorder level.",
    "assemblies_uninspected": "Assemblies confirmed as done, with no inspection result so far.",
    "first_pass_yield_ratio": "The share of recently inspected assemblies that passed.",
    "expected_yield_ratio": "The mean pass probability promised for recent assemblies.",
    "yield_limit_ratio": "The first-pass yield that a fixed chart of the bins could reach.",
    "assemblies_fail_too_often": "1 if assemblies fail more often than promised, beyond chance.",
    "open_orders": "A variant's open work orders.",
    "ordered_assemblies": "The good assemblies that a variant's open orders still want.",
    "variant_assemblies": "A variant's assemblies, by their result as it stands.",
    "variant_first_pass_yield_ratio": "The share of a variant's recent inspections that passed.",
    "variant_expected_yield_ratio": "The mean pass probability of a variant's recent assemblies.",
    "measurement_error": "The standard deviation of a gauge's error, in the size's unit.",
    "measurement_yield_loss_ratio": "The share of assemblies that a gauge's error should fail.",
    "measurement_off_zero": "1 if the fits, the results or the master show a gauge off zero.",
    "master_failed": "1 while a gauge is stopped because its master failed.",
    "master_due": "1 while a gauge is due for its master.",
    "slip_ratio": "The share of parts that are thought to go to, or come from, the next bin.",
    "fit_cpk": "A fit's Cpk, from the values predicted for recent assemblies.",
    "fit_offset": "A fit's measured value less its predicted one, in the fit's unit.",
    "fit_correction": "What binmate adds to a fit's predictions, in the fit's unit.",
    "fit_offset_found": "1 if a fit's offset is more than chance explains.",
    "fit_offset_beyond_limit": "1 if a fit's offset is more than binmate may correct.",
    "readings_stopped": "1 if a gauge's last size was refused for being far from the part's.",
    "station_state": "1 for what a station is told to do, or why it waits; 0 for the rest.",
    "process_mean": "The mean of recent readings, in the size's unit.",
    "process_sigma": "The standard deviation of recent readings, in the size's unit.",
    "process_cpk": "A process's Cpk against the part's limits, from recent readings.",
    "process_drift_sigmas": "How far a process is above the line file's mean, in its sigmas.",
    "process_drifted": "1 if a process has left the line file's mean, and no gauge is to blame.",
    "process_shift": "What to add to a process to end its drift, in the size's unit.",
    "last_reading_timestamp_seconds": "When a component's gauge was last heard; 0 if not yet.",
    "history_backlog_events": "Events that wait in the store for the history to take them.",
    "history_last_gap_timestamp_seconds": "When this daemon last found a gap in the history, or 0.",
    "last_plan_timestamp_seconds": "When the last plan was made; 0 if none yet.",
    "plan_behind": "1 if the stock has changed since the planner last saw it.",
    "planner_interval_seconds": "The longest time between plans that the line file allows for.",
    "planner_gap_ratio": "The share by which the planner's last plan may fall short of the best.",
    "line_state": "1 for the state of the line in this daemon; 0 for the rest.",
    "line_fault": "1 for the reason why the line is not online in this daemon; 0 for the rest.",
    "line_warning": "1 while a warning stands, such as a lost session or a disk that is filling.",
    "line_responsive": "1 if this daemon runs the line, and it answered this scrape in time.",
    "connected": "1 if this daemon is connected to the server, for this line.",
}
HISTOGRAMS = {
    "answer_latency_seconds": "Time from a message's arrival to its answer, the commit included.",
    "planner_duration_seconds": "Time that a planner run took.",
}


class Sample(NamedTuple):
    """One value of a metric. None means that it is not known yet, and it is then left out."""

    name: str
    labels: dict[str, str]
    value: float | None
