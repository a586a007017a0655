"""No part that has or may have a lot on hold is built."""

import pytest

from support.bench import Bench, bins_of
from support.products import LANES, LOOSE, SLOTS, pair

TAGGED = '\ntags = ["lot"]'
ADAPTIVE = 'binning = "adaptive"\nbins = 3\ncapacity = 4'
LOT_A = {"hold": "Q-1", "component": "shaft", "tag": "lot", "value": "a"}


def stocked(rack, lots, sizes=None):
    """Shafts S0, S1 and so on, of these lots."""
    bench = Bench(pair(rack + TAGGED, SLOTS, tolerance=0.3))
    for number, (lot, size) in enumerate(zip(lots, sizes or [10.0] * len(lots), strict=True)):
        bench.read("shaft", size, f"S{number}", tags={"lot": lot})
    return bench


def next_assembly(bench):
    bench.read("bore", 10.0)
    bench.command("build_now")
    return bench.told()


@pytest.mark.parametrize("rack", [LOOSE, LANES, SLOTS, ADAPTIVE])
def test_a_hold_withdraws_the_assembly_and_has_the_bins_cleared(rack):
    bench = stocked(rack, "AA")
    opened = next_assembly(bench)
    bins = bench.command("hold", **LOT_A)["bins"]
    bench.restart()
    told = bench.told()
    assert (told["withdrawn"]["id"], told["withdrawn"]["code"]) == (opened["id"], "held")
    assert (told["action"], told["code"], bins_of(told)) == ("set_aside", "on_hold", bins)
    assert bench.confirm(told, "done")["action"] == "wait"
    assert (bench.stock("shaft")["set_aside"], bench.stock("shaft")["used"]) == (2, 0)

    assert bench.read("shaft", 10.0, "S0", tags={"lot": "A"})["status"] == "held"
    bench.command("release", hold="Q-1")
    for part in ("S0", "S1"):
        assert bench.read("shaft", 10.0, part, tags={"lot": "A"})["status"] == "stored"
    bench.assert_balanced()


def test_a_new_part_of_the_lot_is_turned_away_once_and_booked_only_when_gauged_again():
    bench = stocked(LANES, "")
    bench.command("hold", **LOT_A)
    reading, stock = {"part": "N", "tags": {"lot": "A "}}, bench.stock()
    held = {"id": "N", "status": "held", "bin": None}
    assert bench.read("shaft", 10.0, time=1, **reading) == held
    assert bench.read("shaft", 10.0, **reading) == held
    bench.command("release", hold="Q-1")
    assert bench.read("shaft", 10.0, time=1, **reading) == held
    assert bench.stock() == stock
    assert [event["event"] for event in bench.events].count("turned_away") == 1
    assert bench.read("shaft", 10.0, time=2, **reading)["status"] == "stored"


def test_a_mixed_tray_is_cleared_whole_and_its_good_parts_come_back():
    bench = stocked(LOOSE, "ABB", [10.0, 10.0, 10.2])
    assert bench.command("hold", **LOT_A)["bins"] == [2]
    assert bench.read("shaft", 10.0, tags={"lot": "B"})["status"] == "no_room"
    told = bench.told()
    assert (told["code"], told["picks"][0]["quantity"]) == ("may_be_on_hold", 2)
    bench.confirm(told, "done")
    assert bench.read("shaft", 10.0, "S0", tags={"lot": "A"})["status"] == "held"
    assert bench.read("shaft", 10.0, "S1", tags={"lot": "B"})["bin"] == 2


def test_a_lane_is_cleared_as_far_as_its_last_part_of_the_lot():
    bench = stocked(LANES, "BAB")
    bench.command("hold", **LOT_A)
    told = bench.told()
    assert (told["code"], told["picks"][0]["parts"]) == ("may_be_on_hold", ["S0", "S1"])


def test_lead_parts_keep_their_sequence():
    bench = stocked('bins = 1\ncapacity = 9\nstorage = "fifo"', "BAAB")
    bench.command("hold", **LOT_A)
    told = bench.confirm(next_assembly(bench))
    assert (told["code"], told["picks"][0]["parts"]) == ("on_hold", ["S1", "S2"])
    bench.confirm(told, "done")
    assert next_assembly(bench)["picks"][0]["parts"] == ["S3"]


def test_a_station_that_declines_to_clear_builds_from_other_bins_and_is_asked_again():
    bench = stocked(LOOSE, "AB", [10.0, 10.2])
    bench.command("hold", **LOT_A)
    assert bench.confirm(bench.told(), "declined")["action"] == "wait"
    told = next_assembly(bench)
    assert bins_of(told)[0] == 3
    bench.confirm(told)
    assert next_assembly(bench)["action"] == "wait"
    bench.line.advance(301)
    assert bench.told()["code"] == "on_hold"


def test_a_release_withdraws_the_clearing_and_frees_the_parts():
    bench = stocked(LOOSE, "A")
    bench.command("hold", **LOT_A)
    clearing = bench.told()
    bench.command("release", hold="Q-1")
    bench.restart()
    told = next_assembly(bench)
    assert (told["action"], told["withdrawn"]["id"]) == ("mate", clearing["id"])


def test_a_part_that_a_recount_finds_puts_its_tray_on_hold():
    bench = stocked(LOOSE, "B")
    opened = next_assembly(bench)
    assert bench.command("hold", **LOT_A)["bins"] == []
    assert bench.told() == opened
    bench.command("recount", component="shaft", bin=2, count=2)
    assert bench.told()["withdrawn"]["id"] == opened["id"]
    assert bench.command("remeasure", component="shaft", bin=2, value=10.2)["code"] == "on_hold"


def test_graded_parts_are_held_by_the_lots_of_their_deliveries():
    bench = Bench(pair(f'{LOOSE}\nsupply = "graded"', SLOTS))

    def deliver(bin, lot):
        return bench.command("receive", component="shaft", bin=bin, quantity=1, tags={"lot": lot})

    deliver(2, "A")
    assert bench.command("hold", **LOT_A)["bins"] == [2]
    assert deliver(1, "A")["code"] == deliver(2, "B")["code"] == "on_hold"
    bench.confirm(bench.told(), "done")
    assert deliver(2, "B")["ok"]
    assert next_assembly(bench)["action"] == "mate"


@pytest.mark.parametrize("lots", [[None], [None, "B"], ["B", None], ["B", "C", None]])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_delivery_with_no_lot_may_be_of_the_one_on_hold(lots, restarts):
    bench = Bench(pair(f'{LOOSE}\nsupply = "graded"', SLOTS))

    def deliver(bin, lot):
        tags = {"lot": lot} if lot else {}
        return bench.command("receive", component="shaft", bin=bin, quantity=1, tags=tags)

    assert all(deliver(2, lot)["ok"] for lot in lots)
    opened = next_assembly(bench)
    if restarts:
        bench.restart()
    assert bench.command("hold", **LOT_A)["bins"] == [2]
    told = bench.told()
    assert (told["withdrawn"]["id"], told["code"]) == (opened["id"], "may_be_on_hold")
    assert "give this delivery's lot" in deliver(1, None)["error"]
    assert deliver(1, "B")["ok"]
    bench.command("release", hold="Q-1")
    assert deliver(1, None)["ok"]


def test_a_hold_takes_a_lot_as_a_search_does():
    typed_in_full_width = LOT_A | {"value": "\uff21\u3000"}
    assert stocked(LOOSE, "A").command("hold", **typed_in_full_width)["bins"] == [2]


def test_a_hold_that_could_match_nothing_or_would_replace_another_is_refused():
    bench = stocked(LOOSE, "")
    assert "did you mean 'lot'" in bench.command("hold", **LOT_A | {"tag": "Lot"})["error"]
    assert bench.command("hold", **LOT_A | {"component": "bore"})["code"] == "unknown_tag"
    assert bench.command("release", hold="Q-1")["code"] == "unknown_hold"
    assert bench.command("hold", **LOT_A)["ok"] and bench.command("hold", **LOT_A)["ok"]
    assert bench.command("hold", **LOT_A | {"value": "B"})["code"] == "hold_exists"


def test_a_lot_stays_on_hold_until_all_its_holds_are_released():
    bench = stocked(LOOSE, "")
    for name in ("Q-1", "Q:2"):
        bench.command("hold", **LOT_A | {"hold": name})
    bench.restart()
    bench.command("release", hold="Q-1")
    assert bench.read("shaft", 10.0, tags={"lot": "A"})["status"] == "held"
    assert bench.command("release", hold="Q:2")["ok"]


@pytest.mark.parametrize("rack", [LOOSE, LANES])
def test_a_part_that_comes_back_from_an_assembly_that_was_not_built_is_on_hold(rack):
    bench = stocked(rack, "A")
    told = next_assembly(bench)
    bench.confirm(told)
    assert bench.command("hold", **LOT_A)["bins"] == []
    assert bench.command("not_built", instruction=told["id"])["ok"]
    assert bench.told()["code"] == "on_hold"
