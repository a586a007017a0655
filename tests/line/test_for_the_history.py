"""What a line records and announces for the history and for the plant's systems."""

from binmate.line.protocol.refusals import Refused
from binmate.product.parse import parse_line_file
from support.bench import Bench
from support.products import LANES, pair, pair_text


def events(bench, kind):
    return [event for event in bench.events if event["event"] == kind]


def build(bench, **more):
    bench.fill(shaft=[10.0], bore=[10.0])
    bench.command("drain")
    bench.confirm(told := bench.told(), **more)
    return told["id"]


def announced(bench):
    return [each.body for each in bench.announced if each.kind == "assembly"]


def test_each_change_of_the_line_file_is_recorded_and_each_assembly_names_its_revision():
    bench = Bench(pair())
    build(bench)
    bench.restart(parse_line_file(f"# Only a comment and spaces.\n\n{pair_text()}"))
    bench.restart(pair(tolerance=0.25, end="[planner]\nseed = 3"))
    build(bench)
    bench.restart(pair())
    first, second, third = events(bench, "line_file_changed")
    assert (first["changes"], first["settings"]["fits"]["gap"]["tolerance"]) == ([], 0.2)
    assert second["changes"] == [
        {"key": "fits.gap.tolerance", "was": 0.2, "now": 0.25},
        {"key": "planner", "was": None, "now": {"seed": 3}},
    ]
    assert first["revision"] == third["revision"] != second["revision"]
    revisions = [record["revision"] for record in announced(bench)]
    assert revisions == [first["revision"], second["revision"]]


def test_an_assembly_is_announced_when_it_is_confirmed_and_whenever_it_changes():
    bench = Bench(pair(LANES))
    build(bench, result="declined")
    built = build(bench, result="done")
    for _ in range(2):
        bench.command("inspect", instruction=built, result="failed")
    bench.command("dismantle", instruction=built)
    assert [(each["id"], each["result"], "dismantled" in each) for each in announced(bench)] == [
        *[(built, "done", False), (built, "failed", False), (built, "failed", True)]
    ]
    assert [*announced(bench)[0]["sizes"]["shaft"].values()] == [(10.0,)]


def test_a_flood_is_counted_exactly_in_a_few_events_and_hides_no_other_refusal():
    bench = Bench(pair())
    for second in range(600):
        for _ in range(10):
            bench.line.complaints.refuse("a topic", Refused("no size", "bad_value"))
        bench.command("no_such_command")
        bench.line.advance(1)
        if second == 500:
            bench.line.complaints.refuse("a topic", Refused("rare", "readings_lost"))
            bench.commit()
            bench.restart()
    bench.line.advance(60)
    bench.commit()
    assert len(bench.events) < 250
    for kind, code, total in [("refused", "bad_value", 6000), ("command", "unknown_command", 600)]:
        counted = [each["count"] for each in events(bench, "counted") if each["code"] == code]
        assert sum(counted) + len(events(bench, kind)) - (kind == "refused") == total
    assert [each["reason"] for each in events(bench, "refused")].count("rare") == 1


def test_waits_are_recorded_by_cause_and_a_long_one_in_pieces():
    bench = Bench(pair())
    assert bench.told()["cause"] == "starved"
    for _ in range(70):
        bench.line.advance(10)
    bench.fill(shaft=[10.0], bore=[10.0])
    bench.command("build_now")
    bench.line.advance(20)
    bench.commit()
    waits = [(each["station"], each["cause"], each["seconds"]) for each in events(bench, "waited")]
    assert waits == [("main", "starved", seconds) for seconds in (300, 300, 100)]
