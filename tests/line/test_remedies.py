"""The bench's state, and remedies that start from the picks already made."""

import pytest

from binmate.line.protocol.messages import BenchNote
from binmate.line.protocol.refusals import Refused
from binmate.line.views import lights
from binmate.product.parse import parse_line_file
from support.bench import Bench, bins_of, parts_of
from support.products import LANES, LOOSE, SLOTS, pair

ADAPTIVE = 'binning = "adaptive"\nbins = 1\ncapacity = 4'
# A head takes eight shims. The first four are of grade 2, and the others of grade 6.
HEAD = """
line = "head"
stations = ["main", "other"]
[components.head]
storage = "fifo"
bins = 1
capacity = 4
features.gap = {{ count = 8, lower = 2.1, upper = 2.5, gauge_sigma = 0 }}
[components.shim]
supply = "graded"
count = 8
quantity = {quantity}
sizes = [2.00, 2.02, 2.04, 2.06, 2.08, 2.10]
capacity = 50
[fits.lash]
formula = "head.gap - shim"
nominal = 0.2
tolerance = {tolerance}
"""


def instructed(rack=LANES, sets=1, **keys):
    bench = Bench(pair(rack, **keys))
    bench.fill(shaft=[10.0] * sets, bore=[10.0] * sets)
    bench.command("build_now")
    return bench, bench.told()


def head(tolerance=0.025, quantity=1, grades=(2, 3, 6)):
    bench = Bench(parse_line_file(HEAD.format(tolerance=tolerance, quantity=quantity)))
    for grade in grades:
        bench.command("receive", component="shim", bin=grade, quantity=22)
    bench.read("head", (2.22,) * 4 + (2.3,) * 4, "H-1")
    bench.command("build_now", station="main")
    told = bench.told()
    assert bins_of(told) == [1, 2, 2, 2, 2, 6, 6, 6, 6]
    return bench, told


def note(bench, told, **said):
    return bench.apply(BenchNote(station="main", instruction=told["id"], **said))


def on_bench(bench, station="main"):
    """What a screen shows after the daemon has been restarted."""
    bench.restart()
    station = bench.line.stations.all[station]
    return station.bench.state(station.id)


def to_put_back(bench):
    lists = on_bench(bench)["put_back"]
    return [(p["position"], p["bin"], p["quantity"]) for each in lists for p in each["picks"]]


def test_the_serial_and_the_ticks_outlast_two_dropped_parts_and_a_restart():
    bench, told = head()
    note(bench, told, serial="E-1")
    for pick in told["picks"][:6]:
        note(bench, told, tick=pick["position"])
    for position in ("shim[1]", "shim[5]"):
        bench.command("drop", instruction=told["id"], position=position)
        told = bench.told()
    ticked = [position for position, count in on_bench(bench)["in_hand"].items() if count]
    assert ticked == ["head", "shim[2]", "shim[3]", "shim[4]"]
    bench.confirm(told)
    assert bench.records[f"instruction:{told['id']}"]["serial"] == "E-1"
    assert on_bench(bench)["serial"] is None


def test_a_note_on_another_instruction_or_with_a_used_serial_is_refused():
    bench, first = instructed(sets=2)
    bench.confirm(first, serial="E-1")
    bench.command("build_now")
    with pytest.raises(Refused, match="not the open instruction"):
        note(bench, first, tick="shaft")
    with pytest.raises(Refused, match="already has the serial"):
        note(bench, bench.told(), serial="E-1")


def test_a_grade_that_runs_out_part_way_keeps_the_good_picks():
    bench, told = head()
    answer = bench.command("bin_empty", instruction=told["id"], position="shim[4]", taken=3)
    assert answer["adjusted"] == -19
    assert bins_of(bench.told()) == [1, 2, 2, 2, 3, 6, 6, 6, 6]
    assert to_put_back(bench) == []
    bench.confirm(bench.told())
    assert bench.stock("shim")["bins"] == [0, 0, 21, 0, 0, 18]
    bench.assert_balanced()


def test_half_of_a_pick_of_two_goes_back_when_its_bin_runs_out():
    bench, told = head(quantity=2)
    bench.command("bin_empty", instruction=told["id"], position="shim[3]", taken=5)
    assert bins_of(bench.told()) == [1, 2, 2, 3, 3, 6, 6, 6, 6]
    assert to_put_back(bench) == [("shim[3]", 2, 1)]
    bench.confirm(bench.told())
    assert bench.stock("shim")["bins"] == [0, 1, 18, 0, 0, 14]


def test_one_of_a_pick_of_two_is_replaced_by_one():
    bench, told = head(quantity=2)
    bench.command("drop", instruction=told["id"], position="shim[1]")
    assert on_bench(bench)["in_hand"] == {"shim[1]": 1}


@pytest.mark.parametrize("ending", ["delivery", "declined"])
def test_many_picks_are_kept_while_a_grade_is_fetched(ending):
    bench, told = head(tolerance=0.01)
    bench.command("bin_empty", instruction=told["id"], position="shim[4]", taken=3)
    assert on_bench(bench)["stalled"] == told["id"]
    assert (bench.told()["code"], bench.told("other")["action"]) == ("keep_picks", "wait")
    assert bench.stock("shim")["bins"][1] == 3
    with pytest.raises(Refused, match="waiting for a delivery"):
        bench.confirm(told)
    if ending == "declined":
        bench.confirm(told, "declined")
        assert [each[0] for each in to_put_back(bench)] == [
            pick["position"] for pick in told["picks"] if pick["position"] != "shim[4]"
        ]
        return
    bench.command("receive", component="shim", bin=2, quantity=10)
    resumed = bench.told()
    assert (bins_of(resumed), resumed["replaces"]) == (bins_of(told), told["id"])
    bench.confirm(resumed)
    assert bench.stock("shim")["bins"] == [0, 9, 22, 0, 0, 18]


def test_an_empty_bin_leaves_another_stations_part_in_the_books():
    bench, told = instructed(LOOSE, sets=4, top='stations = ["main", "other"]')
    bench.command("build_now", station="other")
    other = bench.told("other")
    bench.command("bin_empty", instruction=told["id"], position="shaft")
    assert bench.told("other") == other
    assert [each[0] for each in to_put_back(bench)] == ["bore"]
    bench.confirm(other, station="other")
    assert sum(bench.stock("shaft")["bins"]) == 0


def test_another_station_that_was_sent_to_an_empty_bin_is_asked_even_once_it_is_refilled():
    bench, told = instructed(LOOSE, sets=4, top='stations = ["main", "other"]')
    bench.command("build_now", station="other")
    other = bench.told("other")
    bench.command("bin_empty", instruction=told["id"], position="shaft")
    bench.fill(shaft=[10.0] * 2)
    bench.command("build_now", station="main")
    assert bench.told()["action"] == "mate"
    assert on_bench(bench, "other")["found_empty"] == ["shaft"]
    bench.command("bin_empty", instruction=other["id"], position="shaft", missing=1)
    assert on_bench(bench)["found_empty"] == on_bench(bench, "other")["found_empty"] == []
    for station in ("main", "other"):
        bench.confirm(bench.told(station), station=station)
    assert sum(bench.stock("shaft")["bins"]) == 0


@pytest.mark.parametrize("rack", [LOOSE, LANES])
def test_a_part_that_came_after_the_operator_looked_is_not_written_off(rack):
    bench, told = instructed(rack, sets=2)
    bench.read("shaft", 10.0, "new")
    bench.command("bin_empty", instruction=told["id"], position="shaft", missing=2)
    assert sum(bench.stock("shaft")["bins"]) == 1
    assert parts_of(bench.told())[0] == ("new" if rack is LANES else None)


def test_a_dropped_part_with_no_replacement_is_not_put_back():
    bench, told = instructed()
    bench.command("drop", instruction=told["id"], position="shaft")
    assert [each[0] for each in to_put_back(bench)] == ["bore"]
    note(bench, told, put_back=told["id"])
    assert to_put_back(bench) == []


def test_a_wrong_pick_stays_until_it_is_put_right():
    bench, told = instructed()
    bench.pick(told, component="shaft", bin=1)
    bench.pick(told, component="bore", bin=2)
    assert [each["code"] for each in on_bench(bench)["wrong"]] == ["wrong_bin"]
    bench.pick(told, component="shaft", bin=2)
    assert on_bench(bench)["wrong"] == []
    assert bench.pick(told, "k", component="shaft", bin=1)["code"] == "one_too_many"
    assert note(bench, told, put_back="k")["wrong"] == []


def test_a_label_that_is_scanned_again_takes_no_ticked_part_away():
    bench, told = head()
    verdicts = [bench.pick(told, component="shim", bin=2, in_order=True) for _ in range(5)]
    assert [each.get("position") for each in verdicts[:4]] == [f"shim[{n}]" for n in (1, 2, 3, 4)]
    assert (verdicts[4]["code"], verdicts[4]["arguments"]["wanted_bin"]) == ("picked_before", 6)


@pytest.mark.parametrize("rack", [LOOSE, LANES, SLOTS, ADAPTIVE])
@pytest.mark.parametrize("sets", [1, 3])
def test_an_assembly_that_was_not_built_leaves_the_books_as_they_were(rack, sets):
    bench, told = instructed(rack, sets)
    before = bench.stock()
    held = [[(b.parts[:], b.contents) for b in each.bins] for each in bench.line.racks.values()]
    bench.confirm(told, serial="E-1")
    bench.restart()
    assert bench.command("not_built", instruction=told["id"])["ok"]
    assert bench.command("not_built", instruction=told["id"])["code"] == "not_built"
    assert on_bench(bench)["put_back"][-1]["picks"] == told["picks"]
    assert bench.stock() == before
    racks = bench.line.racks.values()
    assert [[(b.parts[:], b.contents) for b in each.bins] for each in racks] == held
    bench.command("build_now")
    bench.confirm(bench.told(), serial="E-1")
    bench.assert_balanced()


@pytest.mark.parametrize("rack", [SLOTS, ADAPTIVE])
def test_a_part_that_was_not_built_in_is_gauged_again_if_its_place_has_gone(rack):
    bench, told = instructed(rack)
    bench.confirm(told)
    assert bench.read("shaft", 10.2)["bin"] == bins_of(told)[0]
    bench.command("not_built", instruction=told["id"])
    assert [pick["position"] for pick in on_bench(bench)["put_back"][-1]["to_gauge"]] == ["shaft"]
    assert "repeat" not in bench.read("shaft", 10.0, "P-1")
    assert sum(bench.stock("shaft")["bins"]) == 2
    bench.assert_balanced()


def test_a_part_that_was_not_built_in_is_not_squeezed_into_a_lane_that_has_filled_up():
    bench, told = instructed(LANES)
    bench.confirm(told)
    bench.fill(shaft=[10.0] * 4)
    bench.command("not_built", instruction=told["id"])
    assert [pick["position"] for pick in on_bench(bench)["put_back"][-1]["to_gauge"]] == ["shaft"]
    assert bench.stock("shaft")["bins"] == [0, 4, 0]
    bench.assert_balanced()


def test_only_a_stations_last_assembly_can_be_undone():
    bench, first = instructed(sets=2)
    bench.confirm(first)
    bench.command("build_now")
    bench.confirm(bench.told())
    assert bench.command("not_built", instruction=first["id"])["code"] == "too_old"


def test_a_mistyped_fit_is_corrected_and_a_serial_added_later():
    bench, told = instructed()
    bench.confirm(told, None, fits={"gap": 70.1})
    bench.command("inspect", instruction=told["id"], fits={"gap": 0.0})
    bench.command("inspect", instruction=told["id"], serial="E-1")
    last = bench.line.stations.all["main"].last
    assert (last["result"], last["serial"]) == ("passed", "E-1")


def test_a_gauges_question_outlasts_a_restart_and_is_answered_once():
    bench = Bench(pair(LANES))
    bench.read("shaft", 10.0, "S-1")
    with pytest.raises(Refused, match="already read"):
        bench.read("shaft", 10.001, "S-1")
    bench.restart()
    assert lights(bench.line)["shaft"]["place"] is None
    assert bench.command("same_part", component="shaft", part="S-1")["bin"] == 2
    bench.restart()
    assert lights(bench.line)["shaft"]["place"] == {"bin": 2, "id": "S-1"}
    assert not bench.command("book_new", component="shaft", part="S-1")["ok"]


def test_a_bin_with_a_part_left_is_cleared_after_the_confirmation():
    bench, told = instructed(LOOSE)
    note(bench, told, left=["shaft"])
    assert on_bench(bench)["left"] == ["shaft"]
    bench.confirm(told)
    assert [each["cause"] for each in on_bench(bench)["put_back"]] == ["left"]
    assert to_put_back(bench) == [("shaft", 2, 1)]
