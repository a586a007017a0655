import pytest

from binmate.line import views
from binmate.line.protocol.refusals import Refused
from support.bench import Bench, bins_of, parts_of
from support.products import LANES, LOOSE, SLOTS, pair

TWO = 'stations = ["main", "other"]'


def instructed(rack=LANES, **keys):
    bench = Bench(pair(rack, **keys))
    bench.fill(shaft=[10.0], bore=[10.05])
    bench.plan()
    return bench, bench.told()


def test_an_instruction_has_its_picks_reason_and_predicted_fit():
    _, told = instructed()
    assert (told["action"], told["pass_probability"], told["reason"]) == ("mate", 1, "a sure fit")
    assert (bins_of(told), parts_of(told)) == ([2, 2], ["P-1", "P-2"])
    assert told["fits"]["gap"] == pytest.approx({"value": 0.05, "sigma": 0.014}, abs=1e-3)


def test_it_stays_through_arrivals_plans_and_restarts():
    bench, told = instructed()
    bench.fill(shaft=[9.8], bore=[9.8])
    bench.plan()
    assert bench.told() == told
    bench.restart()
    assert bench.told() == told


def test_parts_take_room_until_confirmed():
    bench, told = instructed(LOOSE)
    assert parts_of(told) == [None, None]
    assert [bench.read("shaft", 10.0)["status"] for _ in range(4)][-2:] == ["stored", "no_room"]
    bench.confirm(told)
    assert bench.read("shaft", 10.0)["status"] == "stored"


def test_a_repeated_confirmation_changes_nothing_and_is_answered():
    bench, told = instructed()
    bench.confirm(told)
    stock, announced = bench.stock(), len(bench.announced)
    bench.confirm(told)
    assert bench.stock() == stock
    assert [each.body["action"] for each in bench.announced[announced:]] == ["wait"]
    bench.records.clear()
    assert bench.confirm(told)["action"] == "wait"


@pytest.mark.parametrize(
    "id", ["i-s-2", "i-s-0", "i-s-01", "i-t-1", "1", "i-s-\N{SUPERSCRIPT ONE}"]
)
def test_an_id_that_was_never_issued_is_refused(id):
    bench, told = instructed()
    with pytest.raises(Refused, match="never issued"):
        bench.confirm({"id": id})
    assert bench.told() == told


def test_one_station_cannot_confirm_for_another():
    bench, told = instructed(top=TWO)
    with pytest.raises(Refused, match="open at station main"):
        bench.confirm(told, station="other")


def test_a_declined_assembly_stays_in_stock_and_another_comes_first():
    bench, told = instructed()
    bench.fill(shaft=[9.8], bore=[9.72])
    following = bench.confirm(told, "declined")
    assert bins_of(following) != bins_of(told)
    assert bench.stock("shaft")["bins"] == [1, 1, 0]
    with pytest.raises(Refused, match="declined"):
        bench.confirm(told, "done")


def test_two_stations_are_never_promised_one_loose_part():
    bench, _ = instructed(LOOSE, top=TWO)
    assert bench.told("other")["action"] == "wait"
    bench.fill(shaft=[10.0], bore=[10.0])
    assert bins_of(bench.told("other")) == [2, 2]


def test_a_lane_with_an_open_pick_is_not_offered():
    bench, told = instructed(top=TWO)
    bench.fill(shaft=[10.0], bore=[10.0])
    assert "another station" in bench.told("other")["reason"]
    bench.line.advance(1)
    bench.confirm(told)
    assert parts_of(bench.told("other")) == ["P-3", "P-4"]


@pytest.mark.parametrize("by_command", [False, True])
def test_an_inspection_result_can_come_later_once(by_command):
    bench, told = instructed()
    bench.confirm(told, "done")
    assert bench.stock()["assemblies"] == {"done": 1, "passed": 0, "failed": 0}
    bench.restart()
    for _ in range(2):
        if by_command:
            assert bench.command("inspect", instruction=told["id"], result="failed")["ok"]
        else:
            bench.confirm(told, "failed")
    bench.confirm(told, "done")  # redelivered out of order
    assert not bench.command("inspect", instruction=told["id"], result="passed")["ok"]
    assert bench.stock()["assemblies"] == {"done": 0, "passed": 0, "failed": 1}


def test_failing_more_often_than_promised_is_raised_and_clears():
    bench = Bench(pair(SLOTS))

    def raised_after(results):
        for result in results:
            bench.fill(shaft=[10.0], bore=[10.0])
            bench.confirm(bench.told(), result)
        return "fails_too_often" in [each["kind"] for each in views.quality(bench.line)["advice"]]

    assert not raised_after(["passed"] * 20 + ["failed"] + ["passed"] * 80)
    assert raised_after(["failed", "passed"] * 4)
    assert [event["event"] for event in bench.events].count("fails_too_often") == 1
    assert not raised_after(["passed"] * 80)


def test_a_used_parts_fate_names_its_assembly():
    bench, told = instructed()
    bench.confirm(told)
    assert bench.records["fate:shaft:P-1"]["instruction"] == told["id"]
    assert parts_of(bench.records[f"instruction:{told['id']}"]) == ["P-1", "P-2"]
