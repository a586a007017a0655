"""An assembly's record never leaves out a lot that it may hold."""

import pytest

from binmate.line.protocol.refusals import Refused
from binmate.line.stock.bins import TAG_VALUES
from support.bench import Bench
from support.products import LANES, LOOSE, SLOTS, pair

TAGGED = '\ntags = ["lot"]'


def build(bench, size=10.0, **more):
    """Build one assembly with a bore of this size, and give its record."""
    bench.read("bore", size)
    bench.command("build_now")
    told = bench.told()
    bench.confirm(told, **more)
    return bench.records[f"instruction:{told['id']}"]


def test_a_loose_part_that_is_remeasured_takes_its_trays_lots_along():
    bench = Bench(pair(LOOSE + TAGGED, SLOTS, tolerance=0.1))
    for lot in "AB":
        bench.read("shaft", 9.75, tags={"lot": lot})
    bench.read("shaft", 10.2, tags={"lot": "C"})
    assert bench.command("remeasure", component="shaft", bin=1, value=10.2)["bin"] == 3
    bench.restart()
    assert build(bench, 10.2)["possible_tags"] == {"shaft.lot": ["A", "B", "C"]}


@pytest.mark.parametrize(("lots", "is_listed"), [(40, True), (TAG_VALUES + 1, False)])
def test_a_tray_forgets_no_lot_until_it_is_empty(lots, is_listed):
    bench = Bench(pair(LOOSE + TAGGED, SLOTS))
    bench.read("shaft", 10.0, tags={"lot": "first"})
    for lot in range(lots):
        bench.read("shaft", 10.0, tags={"lot": f"L{lot}"})
        bench.command("remove", component="shaft", bin=2)
    bench.restart()
    possible = build(bench)["possible_tags"]["shaft.lot"]
    assert ("first" in possible, "*" in possible) == (is_listed, not is_listed)
    bench.read("shaft", 10.0, tags={"lot": "new"})
    record = build(bench)
    assert (record["tags"], record.get("possible_tags")) == ({"shaft.lot": ["new"]}, None)


def test_a_part_that_a_recount_finds_may_have_any_lot():
    bench = Bench(pair(LOOSE + TAGGED, SLOTS))
    bench.read("shaft", 10.0, tags={"lot": "A"})
    bench.command("recount", component="shaft", bin=2, count=2)
    assert build(bench)["possible_tags"] == {"shaft.lot": ["*", "A"]}


@pytest.mark.parametrize("rack", [LOOSE, LANES])
def test_a_part_from_before_the_line_file_had_lots_may_have_any(rack):
    bench = Bench(pair(rack, SLOTS))
    bench.read("shaft", 10.0)
    bench.restart(pair(rack + TAGGED, SLOTS))
    assert build(bench)["possible_tags"] == {"shaft.lot": ["*"]}


def test_graded_parts_have_the_lots_of_their_deliveries():
    bench = Bench(pair(f'{LOOSE}\nsupply = "graded"', SLOTS))
    delivery = {"component": "shaft", "bin": 2, "quantity": 2}
    assert bench.command("receive", **delivery, tags={"lot": 17})["ok"]
    assert build(bench)["tags"] == {"shaft.lot": ["17"]}
    bench.command("receive", **delivery, tags={"lot": "18 "})
    bench.restart()
    assert build(bench)["possible_tags"] == {"shaft.lot": ["17", "18"]}
    refused = bench.command("receive", **delivery, tags={"lot": " "})
    assert (refused["code"], bench.stock("shaft")["received"]) == ("bad_payload", 4)


@pytest.mark.parametrize("first_with_a_lot", [True, False])
def test_a_delivery_with_no_lot_may_have_any_where_others_have_one(first_with_a_lot):
    bench = Bench(pair(f'{LOOSE}\nsupply = "graded"', SLOTS))
    deliveries = [{"bin": 1, "tags": {"lot": "17"}}, {"bin": 2}]
    for delivery in deliveries if first_with_a_lot else reversed(deliveries):
        bench.command("receive", component="shaft", quantity=1, **delivery)
    bench.command("empty", component="shaft", bin=1)
    assert build(bench)["possible_tags"] == {"shaft.lot": ["*"]}


def test_padding_is_no_part_of_an_id_a_lot_or_a_serial():
    bench = Bench(pair(LANES + TAGGED, SLOTS))
    assert bench.read("shaft", 10.0, " S-1  ", tags={"lot": "A7  "})["id"] == " S-1  "
    bench.read("shaft", 10.0, "S-1", tags={"lot": "A7"})
    assert bench.stock("shaft")["received"] == 1
    record = build(bench, serial="N-1\0\0 ")
    assert record["picks"][0]["parts"] == ["S-1"]
    assert (record["tags"], record["serial"]) == ({"shaft.lot": ["A7"]}, "N-1")


def test_a_serial_serves_one_assembly_at_a_time():
    bench = Bench(pair(LANES, SLOTS))
    bench.fill(shaft=[10.0] * 3)
    first, second = build(bench, serial="N-1"), build(bench, serial="N-2")
    assert bench.command("inspect", instruction=second["id"], result="passed", serial="N-1")[
        "code"
    ] == ("serial_used")
    with pytest.raises(Refused, match=f"{first['id']} already has the serial 'N-1'"):
        build(bench, serial="N-1")
    assert bench.stock("shaft")["used"] == 2
    bench.command("dismantle", instruction=first["id"])
    bench.confirm(bench.told(), serial="N-1")
    assert bench.stock("shaft")["used"] == 3
