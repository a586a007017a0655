"""The shift report and the capability report, from events with known times."""

from datetime import date, datetime
from itertools import count
from zoneinfo import ZoneInfo

import pytest

from binmate.history import series
from binmate.history.queries import ALWAYS, Criteria, History, Period
from binmate.history.series import Charted, TooManyValues
from binmate.history.shifts import shifts_of
from binmate.history.writer import write
from binmate.store.stream import Cursor, StoredEvent
from binmate.web.views.control_charts import Charting, specifications
from binmate.web.views.shift_report import shift_report
from support.products import LANES, LOOSE, pair

BERLIN = ZoneInfo("Europe/Berlin")
SHIFTS = {"night": "22:00", "early": "06:00", "late": "14:00"}
LINE_FILE = pair(f'{LANES}\ntags = ["lot"]', LOOSE)
SHAFT = Charted("size", "shaft")
IDS = count(1)


def at(text):
    return datetime.fromisoformat(text).timestamp()


def history_of(database, dated, lost_before=None):
    """The store's count skips one before the event with the number `lost_before`."""
    page = [
        StoredEvent(Cursor(int(1000 * when), n + (n >= (lost_before or n + 1))), when, body)
        for n, (when, body) in enumerate(dated, 1)
    ]
    write(database, LINE_FILE.line, LINE_FILE.components, page)
    return History(database, LINE_FILE.line)


def placed(size=10.0, status="stored", part=None, **more):
    event = {"event": "placed", "component": "shaft", "part": part or f"P-{next(IDS)}"}
    return event | {"sizes": [size], "status": status, "bin": 1, **more}


def confirmed(result="passed", station="a", quantity=1, **more):
    pick = {"component": "bore", "position": "bore", "bin": 1, "quantity": quantity, "parts": []}
    event = {"event": "confirmed", "instruction": f"i-{next(IDS)}", "action": "mate"}
    return event | {"station": station, "result": result, "picks": [pick], **more}


def command(name, response=None, **arguments):
    answer = {"ok": True, **(response or {})}
    return {"event": "command", "command": name, "arguments": arguments, "response": answer}


def waited(seconds, cause="starved"):
    return {"event": "waited", "station": "a", "cause": cause, "seconds": seconds}


def hours(day, starts, zone=BERLIN):
    shifts = shifts_of(day, day, starts, zone)
    return [(each.name, (each.until - each.since) / 3600) for each in shifts]


def test_shifts_follow_the_clocks_through_a_change_of_daylight_saving():
    assert hours(date(2025, 3, 29), SHIFTS) == [("early", 8), ("late", 8), ("night", 7)]
    assert hours(date(2025, 10, 25), SHIFTS) == [("early", 8), ("late", 8), ("night", 9)]
    assert hours(date(2025, 10, 26), {}) == [(None, 25)]
    assert hours(date(2025, 9, 7), {}, ZoneInfo("America/Santiago")) == [(None, 23)]
    skipped = {"a": "02:30", "b": "03:00"}
    assert hours(date(2025, 3, 30), skipped) == [("b", 23.5)]
    assert hours(date(2025, 10, 26), skipped) == [("a", 1.5), ("b", 23.5)]


def test_each_event_counts_in_its_own_shift_station_and_variant(database):
    hot = confirmed("failed", "b", variant="hot")
    slip = {"event": "wrong_pick", "station": "b", "instruction": hot["instruction"], "code": "x"}
    night = [
        *(placed(status=status) for status in ("stored", "stored", "no_room", "out_of_tolerance")),
        placed(status="no_room", part="typo"),
        command("take_back", {"parts": ["typo"]}, component="shaft", part="typo"),
        *(slip, hot, command("dismantle", instruction=hot["instruction"])),
        *(confirmed(result, variant="cold") for result in ("done", "declined", "withdrawn")),
        confirmed("done", action="set_aside", quantity=2),
        confirmed("done", action="set_aside", code="on_hold"),
        placed(status="held"),
        command("receive", component="shim"),
        waited(120, "blocked"),
    ]
    history = history_of(
        database,
        [
            (at("2025-10-25T21:59:59+02:00"), confirmed(variant="hot")),
            (at("2025-10-25T22:00:00+02:00"), confirmed(variant="hot")),
            (at("2025-10-25T22:01:00+02:00"), waited(300)),
            *((at("2025-10-26T02:30:00+02:00"), event) for event in night),
            (at("2025-10-26T02:30:00+01:00"), confirmed(variant="hot")),
            (at("2025-10-26T05:59:59+01:00"), confirmed(variant="hot")),
            (at("2025-10-26T06:00:00+01:00"), confirmed(variant="hot")),
        ],
    )
    day = date(2025, 10, 25)
    report = shift_report(history, shifts_of(day, day, SHIFTS, BERLIN))
    late, night = report.shifts
    assert (late.shift, late.line.built, late.line.starved_seconds) == ("late", 1, 240)
    assert night.line.model_dump() == {
        **{"built": 5, "passed": 3, "failed": 1, "first_pass": 0.75},
        **{"gauged": 4, "out_of_tolerance": 1, "no_room": 1, "set_aside": 2, "surplus": 0.75},
        **{"starved_seconds": 60, "blocked_seconds": 120, "gathering_seconds": 0},
        **{"slips": 1, "corrections": 2},
    }

    def brief(group):
        return {name: (f.built, f.first_pass, f.slips, f.corrections) for name, f in group.items()}

    assert brief(night.stations) == {"a": (4, 1.0, 0, 0), "b": (1, 0.0, 1, 1)}
    assert brief(night.variants) == {"cold": (1, None, 0, 0), "hot": (4, 0.75, 1, 1)}
    assert (report.total.line.built, report.total.stations["a"].starved_seconds) == (6, 300)
    rows = [row for row in report.rows(BERLIN) if row[1] == "night"]
    ends = ["2025-10-25 22:00:00+02:00", "2025-10-26 06:00:00+01:00", "9.0", "whole"]
    assert [str(cell) for cell in rows[0][2:6]] == ends
    assert [row[7:9] for row in rows] == [["", 5], ["a", 4], ["b", 1], ["cold", 1], ["hot", 4]]


def test_only_the_shifts_that_a_gap_touches_are_incomplete(database):
    times = [at(f"2025-06-02T{time}+02:00") for time in ("07:00", "15:00", "16:00", "23:00")]
    history = history_of(database, [(when, confirmed()) for when in times], lost_before=3)
    report = shift_report(history, shifts_of(date(2025, 6, 2), date(2025, 6, 2), SHIFTS, BERLIN))
    assert [each.is_incomplete for each in report.shifts] == [False, True, False]
    assert report.gaps == [{"since": times[1], "until": times[2], "cause": "not_copied"}]


def charting(period=ALWAYS, subgroup=1, **lot):
    return Charting(period, Criteria(**lot), specifications(LINE_FILE), subgroup, None)


def test_a_chart_has_the_values_of_its_period_or_lot_as_last_corrected(database, monkeypatch):
    (fit,) = LINE_FILE.fits
    lot_a = {"tags": {"lot": "A7 "}}
    events = [
        placed(10.1, part="first", **lot_a),
        placed(99.0, "out_of_tolerance", "typo", **lot_a),
        placed(10.2, part="undone", **lot_a),
        placed(30.0, "out_of_tolerance", "large", tags={"lot": "B"}),
        command("take_back", {"parts": ["undone"]}, component="shaft", part="undone"),
        command(
            "remeasure",
            {"status": "stored", "bin": 1, **lot_a},
            component="shaft",
            part="typo",
            value=9.9,
        ),
        confirmed(fits={fit: {"value": 0.1}}, measured={fit: 0.3}, tags={"shaft.lot": ["A7"]}),
        confirmed(fits={fit: {"value": 0.2}}, tags={"shaft.lot": ["B"]}),
        confirmed("declined", fits={fit: {"value": 0.9}}),
    ]
    history = history_of(database, list(enumerate(events, 1000)))

    def points(chosen):
        return [(point.id, point.mean) for point in chosen.chart(history, SHAFT).points]

    def means(chosen):
        return {each.kind: round(each.mean, 3) for each in chosen.report(history).standings}

    assert points(charting()) == [("first", 10.1), ("large", 30.0), ("typo", 9.9)]
    assert charting().chart(history, SHAFT).standing.outside == 1
    assert points(charting(Period(1001))) == [("large", 30.0), ("typo", 9.9)]
    assert points(charting(subgroup=2)) == []
    assert means(charting()) == {"size": 16.667, "predicted": 0.15, "measured": 0.3}
    of_lot = charting(tag="shaft.lot", value="a7")
    assert means(of_lot) == {"size": 10.0, "predicted": 0.1, "measured": 0.3}
    assert means(charting(tag="bore.lot", value="a7")) == {}
    assert len(charting().chart(history, Charted("predicted", fit)).points) == 2
    monkeypatch.setattr(series, "MOST_VALUES", 2)
    with pytest.raises(TooManyValues):
        charting().report(history)
