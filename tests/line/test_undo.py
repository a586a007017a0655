"""Undoing mistakes at the bench and at the gauge, and the record that this leaves."""

import pytest

from binmate.line import views
from binmate.line.protocol.refusals import Refused
from support.bench import Bench, bins_of, parts_of
from support.products import LANES, LOOSE, SLOTS, pair


def instructed(rack=LANES, **keys):
    bench = Bench(pair(rack, **keys))
    bench.fill(shaft=[10.0], bore=[10.0])
    bench.plan()
    return bench, bench.told()


def record_of(bench, told):
    return bench.records[f"instruction:{told['id']}"]


def test_a_wrong_result_is_corrected_with_who_and_why():
    bench, told = instructed()
    bench.confirm(told, "failed")
    bench.command("correct", instruction=told["id"], result="passed", operator=17, note="wrong key")
    bench.confirm(told, "failed")  # a late copy
    bench.restart()
    assert bench.stock()["assemblies"] == {"done": 0, "passed": 1, "failed": 0}
    assert views.quality(bench.line)["first_pass"] == 1
    assert bench.line.stations.all["main"].last["result"] == "passed"
    (entry,) = record_of(bench, told)["corrections"]
    assert (entry["was"], entry["operator"], entry["note"]) == ("failed", "17", "wrong key")


def test_a_result_that_was_taken_back_returns_only_by_a_new_inspection():
    bench, told = instructed()
    bench.confirm(told, "failed")
    bench.command("correct", instruction=told["id"], result="done")
    bench.confirm(told, "failed")  # a late copy
    assert bench.stock()["assemblies"] == {"done": 1, "passed": 0, "failed": 0}
    assert bench.command("inspect", instruction=told["id"], result="passed")["ok"]
    refusal = bench.command("inspect", instruction=told["id"], result="failed")
    assert refusal["code"] == "already_recorded"


@pytest.mark.parametrize("name", ["correct", "dismantle"])
def test_only_a_built_assembly_can_be_corrected_or_dismantled(name):
    bench, told = instructed()
    assert bench.command(name, instruction=told["id"], result="done")["code"] == "still_open"
    bench.confirm(told, "declined")
    assert bench.command(name, instruction=told["id"], result="done")["code"] == "not_built"


def test_dismantling_twice_frees_no_part_that_has_been_used_again():
    bench, told = instructed()
    bench.confirm(told, "done")
    assert bench.command("dismantle", instruction=told["id"])["parts"] == ["P-1", "P-2"]
    bench.read("shaft", 10.0, "P-1")
    bench.read("bore", 10.0, "P-2")
    bench.confirm(bench.told())
    assert bench.command("dismantle", instruction=told["id"])["ok"]
    assert bench.read("shaft", 10.0, "P-1")["status"] == "gone"
    bench.assert_balanced()


@pytest.mark.parametrize("rack", [LOOSE, LANES, SLOTS])
def test_a_dropped_part_is_replaced_and_the_other_picks_stay(rack):
    bench, told = instructed(rack)
    bench.fill(shaft=[9.71, 10.01])
    bench.pick(told, part="P-2")
    response = bench.command("drop", instruction=told["id"], position="shaft")
    bench.restart()
    new = bench.told()
    assert (new["id"], new["replaces"]) == (response["instruction"], told["id"])
    assert (new["code"], new["picks"][1]) == ("replacement", told["picks"][1])
    assert (bins_of(new)[0], parts_of(new)[0]) in [(2, None), (2, "P-5"), (2, "P-4"), (3, "P-4")]
    assert list(bench.line.stations.all["main"].bench.verified) == ["bore"]
    with pytest.raises(Refused, match="replaced"):
        bench.confirm(told)
    bench.confirm(new)
    assert [bench.stock("shaft")[book] for book in ("used", "adjusted")] == [1, -1]
    bench.assert_balanced()


def test_with_no_replacement_the_instruction_is_withdrawn():
    bench, told = instructed(tolerance=0.05)
    bench.fill(shaft=[9.75])
    assert bench.command("drop", instruction=told["id"], position="shaft")["instruction"] is None
    assert bench.told()["withdrawn"]["code"] == "dropped"
    assert bench.read("shaft", 10.01, "P-1")["status"] == "stored"
    bench.assert_balanced()


def test_one_of_several_parts_from_a_lane_is_replaced_by_the_next():
    bench = Bench(pair(f"{LANES}\nquantity = 2", LANES))
    bench.fill(shaft=[10.0, 10.0, 10.0], bore=[10.0])
    told = bench.told()
    drop = {"instruction": told["id"], "position": "shaft"}
    assert bench.command("drop", **drop)["code"] == "unknown_part"
    assert bench.command("drop", **drop | {"position": "shat"})["code"] == "unknown_position"
    assert bench.command("drop", **drop, part="P-1")["ok"]
    assert bench.told()["picks"][0]["parts"] == ["P-2", "P-3"]


@pytest.mark.parametrize("rack", [LOOSE, LANES, SLOTS])
@pytest.mark.parametrize("size", [10.05, 100.5])
def test_a_reading_is_taken_back_as_if_it_had_not_been_made(rack, size):
    bench = Bench(pair(rack))
    bench.fill(shaft=[10.0])
    before = bench.stock()
    bench.read("shaft", size, "A")
    assert bench.command("take_back", component="shaft", part="A")["ok"]
    assert bench.command("take_back", component="shaft", part="A")["code"] == "not_in_rack"
    assert len(bench.line.racks["shaft"].window) == 1
    bench.restart()
    assert bench.stock() == before
    assert bench.line.racks["shaft"].ever("received") == 2
    assert bench.read("shaft", 9.8, "A")["status"] == "stored"


def test_taking_back_a_promised_part_withdraws_its_instruction():
    bench, told = instructed()
    bench.command("take_back", component="shaft", part="P-1")
    assert bench.told()["withdrawn"]["id"] == told["id"]


@pytest.mark.parametrize(
    ("rack", "kind", "lots"), [(LANES, "tags", ["A"]), (LOOSE, "possible_tags", ["A", "B"])]
)
def test_an_assembly_carries_its_serial_operator_and_tags(rack, kind, lots):
    bench = Bench(pair(f'{rack}\ntags = ["lot"]'))
    for lot in "AB":
        bench.read("shaft", 10.0, tags={"lot": lot})
    bench.read("bore", 10.0, tags={"lot": "C"})
    bench.restart()
    bench.plan()
    told = bench.told()
    bench.confirm(told, serial="SN:1", operator="badge 7")
    record = record_of(bench, told)
    assert (record["serial"], record["operator"]) == ("SN:1", "badge 7")
    assert (record[kind]["shaft.lot"], record["tags"]["bore.lot"]) == (lots, ["C"])
    assert bench.records["serial:SN:1"] == told["id"]


def test_a_graded_part_that_was_not_built_brings_its_lot_back():
    bench = Bench(pair(LANES, f'{LOOSE}\nsupply = "graded"'))
    delivery = {"component": "bore", "bin": 2}
    bench.command("receive", **delivery, quantity=2, tags={"lot": "A"})
    bench.fill(shaft=[10.0])
    bench.confirm(told := bench.assembly(), "done")
    bench.command("empty", **delivery)
    bench.command("receive", **delivery, quantity=1, tags={"lot": "B"})
    bench.restart()
    assert bench.command("not_built", instruction=told["id"])["ok"]
    assert bench.command("hold", hold="Q-1", component="bore", tag="lot", value="A")["bins"] == [2]


def test_a_part_is_gauged_again_rather_than_put_in_front_of_an_older_one():
    bench = Bench(pair(LANES, top='stations = ["main", "other"]'))
    bench.fill(shaft=[10.0] * 2, bore=[10.0] * 2)
    built = []
    for station in ("main", "other"):
        built.append(bench.assembly(station))
        bench.line.advance(1)  # The station that has waited longest comes next.
        bench.confirm(built[-1], "done", station)
    for told in built:
        assert bench.command("not_built", instruction=told["id"])["ok"]
    assert [part.id for part in bench.line.racks["shaft"].bins[1].parts] == parts_of(built[0])[:1]
    assert len(bench.line.stations.all["other"].bench.put_back[-1]["to_gauge"]) == 2
    bench.assert_balanced()
