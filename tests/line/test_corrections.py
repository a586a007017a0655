import pytest

from binmate.line.protocol.refusals import Refused
from support.bench import Bench, parts_of
from support.products import LANES, LOOSE, pair


def stocked(rack):
    bench = Bench(pair(rack))
    bench.fill(shaft=[10.0, 10.01, 10.02], bore=[10.0])
    bench.plan()
    return bench, bench.told()


@pytest.mark.parametrize(("count", "is_withdrawn"), [(4, False), (1, False), (0, True)])
def test_a_recount_withdraws_only_what_it_makes_impossible(count, is_withdrawn):
    bench, told = stocked(LOOSE)
    assert bench.command("recount", component="shaft", bin=2, count=count)["ok"]
    assert bench.stock("shaft")["adjusted"] == count - 3
    assert (bench.told() != told) == is_withdrawn
    bench.assert_balanced()


def test_a_withdrawal_is_shown_recorded_and_kept_through_a_restart():
    bench, told = stocked(LOOSE)
    bench.command("recount", component="bore", bin=2, count=0)
    bench.restart()
    assert bench.told()["withdrawn"] == {
        "id": told["id"],
        "reason": "bore was recounted",
        "code": "recounted",
        "arguments": {"component": "bore"},
    }
    kinds = [event["event"] for event in bench.events]
    assert kinds[kinds.index("withdrawn") + 1] == "command"
    with pytest.raises(Refused, match="was withdrawn"):
        bench.confirm(told)
    assert bench.stock("shaft")["used"] == 0


@pytest.mark.parametrize(("part", "first"), [("P-1", "P-2"), ("P-2", "P-1")])
def test_removing_a_known_part(part, first):
    bench, told = stocked(LANES)
    assert bench.command("remove", component="shaft", part=part)["ok"]
    assert parts_of(bench.told())[0] == first
    assert (bench.told()["id"] == told["id"]) == (first == "P-1")
    assert "not in the rack" in bench.command("remove", component="shaft", part=part)["error"]
    bench.assert_balanced()


@pytest.mark.parametrize("rack", [LOOSE, LANES])
@pytest.mark.parametrize(
    ("value", "status", "bins"), [(10.2, "stored", [0, 2, 1]), (11, "out_of_tolerance", [0, 2, 0])]
)
def test_measuring_a_part_again_moves_it(rack, value, status, bins):
    bench, _ = stocked(rack)
    assert (
        bench.command("remeasure", component="shaft", part="P-2", value=value)["status"] == status
    )
    assert [bench.stock("shaft")[key] for key in ("bins", "received", "adjusted")] == [bins, 3, 0]
    bench.assert_balanced()


def test_a_part_measured_again_never_keeps_its_old_instruction():
    bench = Bench(pair(LANES, tolerance=0.05))
    bench.fill(shaft=[10.0], bore=[10.0])
    told = bench.told()
    bench.command("remeasure", component="shaft", part="P-1", value=10.09)
    assert bench.told()["withdrawn"]["id"] == told["id"]
    assert bench.told()["action"] == "wait"


def test_an_emptied_lane_lists_its_parts_and_they_can_come_back():
    bench, _ = stocked(LANES)
    assert bench.command("empty", component="shaft", bin=2)["parts"] == ["P-1", "P-2", "P-3"]
    assert bench.told()["action"] == "wait"
    bench.command("remeasure", component="shaft", part="P-3", value=10.02)
    assert parts_of(bench.told())[0] == "P-3"
    assert bench.stock("shaft")["adjusted"] == -2


@pytest.mark.parametrize(
    ("name", "arguments", "error"),
    [
        ("recount", {"bin": 2, "count": 1}, "does not say which parts"),
        ("recount", {"bin": 2, "count": 40}, "at most 4"),
        ("remove", {"part": "nobody"}, "on record"),
        ("remove", {"bin": 1}, "holds 0"),
        ("remove", {}, "a part or a bin"),
        ("remove", {"bin": 2, "qty": 2}, "unknown key 'qty'"),
        ("remeasure", {"part": "P-2", "value": 0.39, "unit": "in"}, "unknown key 'unit'"),
        ("remeasure", {"part": "P-1", "value": 10}, "was used in i-s-1"),
        ("remeasure", {"part": "P-2", "value": "ten"}, "is not a number"),
    ],
)
def test_a_bad_correction_changes_nothing(name, arguments, error):
    bench, told = stocked(LANES)
    bench.confirm(told)
    before = bench.stock()
    assert error in bench.command(name, component="shaft", **arguments)["error"]
    assert bench.stock() == before


@pytest.mark.parametrize("later", [[], [10.01, 9.99]])
def test_a_part_that_is_taken_back_leaves_no_trace_in_its_tray(later):
    def tray_after(mistake):
        bench = Bench(pair('binning = "adaptive"\nbins = 1\ncapacity = 9\ntags = ["lot"]'))
        for size in [10.0, 10.02, *mistake, *later]:
            bench.read("shaft", size, f"S{size}", tags={"lot": "typo" if size in mistake else "A"})
        bench.restart()
        for size in mistake:
            assert bench.command("take_back", component="shaft", part=f"S{size}")["ok"]
        return bench.line.racks["shaft"].bins[0].contents

    mended, clean = tray_after([10.25]), tray_after([])
    assert mended.mean + mended.variance == pytest.approx(clean.mean + clean.variance)
    assert mended[2:] == clean[2:]


def test_a_loose_part_whose_tray_has_been_empty_cannot_be_remeasured():
    bench = Bench(pair(LOOSE))
    bench.fill(shaft=[10.0], bore=[10.0])
    bench.confirm(bench.told())
    assert (
        bench.command("remeasure", component="shaft", part="P-1", value=10)["code"] == "part_used"
    )
    assert bench.stock("shaft")["bins"] == [0, 0, 0]


def test_a_remeasured_part_keeps_its_place_in_its_lane():
    bench, told = stocked(LANES)
    assert bench.command("remeasure", component="shaft", part="P-1", value=10.05)["bin"] == 2
    bench.restart()
    lane = bench.line.racks["shaft"].bins[1].parts
    assert [part[:2] for part in lane] == [("P-1", (10.05,)), ("P-2", (10.01,)), ("P-3", (10.02,))]
    assert bench.told()["withdrawn"]["id"] == told["id"]


def test_a_mistyped_size_that_is_put_right_is_no_longer_out_of_tolerance():
    bench = Bench(pair(LOOSE))
    bench.read("shaft", 10.9, "A")
    bench.command("remeasure", component="shaft", part="A", value=10.09)
    bench.restart()
    books = bench.stock("shaft")
    assert [books[key] for key in ("received", "out_of_tolerance", "adjusted")] == [1, 0, 0]
    assert (
        bench.line.racks["shaft"].ever("out_of_tolerance") == 1
    )  # A metric's counter never falls.
    bench.assert_balanced()
