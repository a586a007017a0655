"""A search may list an assembly that possibly holds a lot, and never leaves out one that does."""

from itertools import count

import pytest
import sqlalchemy as sql

from binmate.history import queries, tables
from binmate.history.queries import ALWAYS, Criteria, Period
from support.bench import Bench
from support.products import LANES, LOOSE, pair

IDS = count(1)
TAGGED = 'tags = ["lot"]'


@pytest.fixture
def books(books_of):
    return books_of(pair(f"{LANES}\n{TAGGED}", f"{LOOSE}\n{TAGGED}")).take()


def built(**more):
    pick = {"component": "bore", "position": "bore", "bin": 1, "quantity": 1, "parts": []}
    event = {"event": "confirmed", "instruction": f"i-{next(IDS)}", "action": "mate"}
    return event | {"station": "main", "result": "done", "picks": [pick], **more}


def found(books, **wanted):
    """Whether each assembly that is found is certain, by its serial, oldest first."""
    listed, total = books.history.search(Criteria(**wanted), 500)
    serials = {record["serial"]: is_certain for record, is_certain in reversed(listed)}
    exported, rest = [], books.history.span(tables.instructions)
    while rest:
        hits, rest = books.history.carried_out(Criteria(**wanted), ALWAYS, rest)
        exported += [hit.record["serial"] for hit in hits]
    assert (total, exported) == (len(listed), list(serials))
    return serials


def test_a_search_ignores_padding_and_case_and_takes_no_sign_for_a_pattern(books):
    lots = ["A7", " a7  ", "A7\0\0", "\uff21\uff17", "A70", "A_", "%", "Größe 'x'"]
    books.commit([built(serial=f"S{n} ", tags={"bore.lot": [lot]}) for n, lot in enumerate(lots)])
    books.copier.copy()
    for tag, value in [("lot", "a7"), ("Bore.Lot", "\tA7 ")]:
        assert list(found(books, tag=tag, value=value)) == ["S0 ", "S1 ", "S2 ", "S3 "]
    for number, value in [(5, "a_"), (6, "%"), (7, "GRÖSSE 'X'")]:
        assert list(found(books, tag="lot", value=value)) == [f"S{number} "]
    assert list(found(books, serial=" s4")) == ["S4 "]
    assert found(books, tag="shaft.lot", value="A7") == found(books, serial="A7") == {}


def test_an_assembly_that_may_hold_a_lot_is_listed_as_possible(books):
    sixteen = {"bore.lot": [f"L{number}" for number in range(16)]}
    books.commit(
        [
            built(serial="sure", tags={"shaft.lot": ["A"]}, possible_tags={"bore.lot": ["A", "B"]}),
            built(serial="mixed", possible_tags={"bore.lot": ["A", "B"]}, order="W-1"),
            built(serial="unknown", possible_tags={"bore.lot": ["*"]}),
            built(serial="cut short by release 0.2", possible_tags=sixteen),
            built(serial="whole", possible_tags=sixteen, revision="r1"),
            built(serial="declined", tags={"bore.lot": ["A"]}, result="declined"),
            built(serial="set aside", tags={"bore.lot": ["A"]}, action="set_aside"),
        ]
    )
    books.copier.copy()
    possible = dict.fromkeys(["mixed", "unknown", "cut short by release 0.2"], False)
    assert found(books, tag="lot", value="A") == {"sure": True, **possible}
    assert found(books, tag="lot", value="A", order="w-1") == {"mixed": False}
    assert found(books, tag="lot", value="A", serial="sure") == {"sure": True}


def test_a_search_names_the_time_before_its_tag_was_recorded(books):
    def gaps(tag):
        books.copier.copy()
        return [(gap["cause"], gap["until"]) for gap in books.history.gaps(tag=tag)]

    assert gaps("lot") == []
    books.commit([built()])
    assert gaps("lot") == [("no_tag", None)]  # A misspelt tag is no all-clear either.
    for _ in range(2):  # No earlier assembly had a shaft.
        books.commit([built(tags={"shaft.lot": ["A"], "bore.lot": ["A"]})])
        books.copier.copy()
    first = books.history.latest_assemblies(2)[-1]["at"]
    assert gaps("Lot") == gaps("bore.lot") == [("no_tag", pytest.approx(first, abs=1e-5))]
    assert gaps("shaft.lot") == gaps(None) == books.history.gaps(Period(first + 1), "lot") == []


def test_an_export_of_a_lot_goes_on_from_page_to_page(books, monkeypatch):
    monkeypatch.setattr(queries, "PAGE", 2)
    lots = enumerate("ABA*AB*A")
    books.commit([built(serial=f"S{n}", possible_tags={"bore.lot": [lot]}) for n, lot in lots])
    books.copier.copy()
    assert list(found(books, tag="lot", value="A")) == ["S0", "S2", "S3", "S4", "S6", "S7"]


def test_an_assembly_is_found_as_the_amendments_of_release_0_2_left_it(books):
    first = built(serial="old", operator="ann", variant="hot")
    about = {"instruction": first["instruction"]}
    command = {"event": "command", "command": "correct", "response": {"ok": True}}
    for events in [
        [first],
        [{"event": "inspected", "result": "failed", "was": "done", "serial": "new", **about}],
        [
            {"event": "corrected", "result": "passed", "was": "failed", **about},
            command | {"arguments": {"operator": "bob", "note": "a slip", **about}},
        ],
        [first | {"event": "withdrawn", "result": "withdrawn"}],  # as after a restore
    ]:
        books.commit(events)
        books.copier.copy()
    assert (found(books, serial="old"), found(books, variant="hot")) == ({}, {"new": True})
    record = books.history.instruction(first["instruction"])
    changes = [(each["was"], each["operator"], each["note"]) for each in record["corrections"]]
    assert changes == [("done", None, None), ("failed", "bob", "a slip")]
    with books.history.database.reading() as connection:
        query = sql.text("SELECT first_result, result, operator FROM assemblies")
        assert connection.execute(query).all() == [("failed", "passed", "ann")]


def test_the_tables_follow_a_real_line(books):
    bench, history = Bench(books.line_file), books.history
    for number in range(1, 5):
        bench.read("shaft", 10.0, f"S-{number}", tags={"lot": "A"})
        bench.read("bore", 10.01, f"B-{number}", tags={"lot": "B"})
    bench.command("take_back", component="shaft", part="S-4")
    bench.command("remeasure", component="shaft", part="S-3", value=10.2)
    bench.command("drain")
    first = bench.told()
    bench.pick(first, component="bore", bin=3)
    bench.command("drop", instruction=first["id"], position="shaft", operator="ann", note="fell")
    second = bench.told()
    bench.confirm(second, serial="N-1", fits={"gap": 0.02})
    bench.command("correct", instruction=second["id"], result="failed", operator="bob")
    books.commit(bench.events)
    books.copier.copy()

    def rows(table, *names):
        query = history.select(table, *(table.c[name] for name in names)).order_by(table.c.event)
        return list(map(tuple, history.rows(query)))

    assert [row for row in rows(tables.readings, "part", "fate") if row[0] > "S"] == [
        *[("S-1", "removed"), ("S-2", "used"), ("S-3", "remeasured")],
        *[("S-4", "taken_back"), ("S-3", "stored")],
    ]
    assert [each.values for each in history.readings_of("shaft", " s-3")] == [[10.0], [10.2]]
    (dropped,) = history.readings_of("shaft", "S-1")
    assert history.command(dropped.row.fate_event).note == "fell"
    assert sorted(rows(tables.picks, "position", "part")) == [("bore", None), ("shaft", "S-2")]
    assert rows(tables.fits, "fit", "measured") == [("gap", 0.02)]
    assert rows(tables.slips, "station", "code") == [("main", "wrong_bin")]
    assert found(books, tag="lot", value="b") == {"N-1": True}
    assert history.instruction(second["id"])["corrections"][0]["operator"] == "bob"


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_search_takes_no_more_steps_in_a_longer_history(books):
    def steps(ask):
        counted = count()

        def watch(connection, *_):
            connection.set_progress_handler(lambda: next(counted) and None, 10)

        sql.event.listen(books.history.database._engine, "checkout", watch)
        assert ask()
        sql.event.remove(books.history.database._engine, "checkout", watch)
        return next(counted)

    def grow(many):
        for n in [next(IDS) for _ in range(many)]:
            reading = {"component": "bore", "part": f"B{n}", "sizes": [10], "status": "stored"}
            more = {"order": f"W{n // 10}", "variant": "hot", "tags": {"bore.lot": [f"L{n // 10}"]}}
            yield from [{"event": "placed", **reading}, built(serial=f"S{n}", **more)]

    def build_one_more():
        books.commit([event := built(picks=[known])])
        books.copier.copy()
        return history.readings_of("bore", f"B{first}")[0].row.instruction == event["instruction"]

    first = next(IDS) + 21
    known = {"component": "bore", "position": "bore", "quantity": 1, "parts": [f"B{first}"]}
    history = books.history
    asks = [
        lambda: found(books, serial=f"S{first}", variant="hot"),
        lambda: found(books, order=f"W{first // 10}"),
        lambda: found(books, tag="lot", value=f"L{first // 10}", variant="hot"),
        lambda: history.readings_of("bore", f"B{first}"),
        lambda: history.latest_assemblies(5),
        lambda: history.instruction(f"i-{first + 100}"),
        build_one_more,
        lambda: history.events_after(books.copier._copied._replace(count=0), 5),
    ]
    taken = []
    for many in (100, 2000):
        books.commit(list(grow(many)))
        books.copier.copy()
        taken.append(list(map(steps, asks)))
    assert all(long <= 1.5 * short + 5 for short, long in zip(*taken, strict=True)), taken
