"""Verdicts on picks, and the lights that show where to pick and to put."""

import pytest

from binmate.line.protocol.refusals import Refused
from binmate.line.views import lights
from support.bench import Bench
from support.products import LANES, LOOSE, pair

VERIFY = "[station.main]\nverify_picks = true"


def instructed(rack=LANES, **keys):
    bench = Bench(pair(rack, **keys))
    for name, size in [("S-1", 10.0), ("S-2", 10.01)]:
        bench.read("shaft", size, name)
    bench.read("bore", 10.0, "B-1")
    bench.plan()
    told = bench.told()
    bench.read("shaft", 9.75, "S-3")
    return bench, told


@pytest.mark.parametrize(
    ("rack", "seen", "code"),
    [
        (LANES, {"component": "shaft", "bin": 2}, None),
        (LANES, {"part": "S-1"}, None),
        (LANES, {"component": "shaft", "bin": 1}, "wrong_bin"),
        (LANES, {"part": "S-2"}, "wrong_part"),
        (LANES, {"part": "S-3", "component": "shaft"}, "wrong_part"),
        (LANES, {"part": "S-1", "component": "bore"}, "unknown_part"),
        (LANES, {"part": "S-1", "position": "bore"}, "not_wanted"),
        (LOOSE, {"part": "S-2"}, None),
        (LOOSE, {"part": "S-3"}, "wrong_bin"),
        (LOOSE, {"part": "nobody"}, "unknown_part"),
    ],
)
def test_verdicts(rack, seen, code):
    bench, told = instructed(rack)
    stock, verdict = bench.stock(), bench.pick(told, **seen)
    assert (verdict["ok"], verdict.get("code")) == (code is None, code)
    assert bench.announced[-1] == ("verdict", "main", verdict)
    assert (bench.events[-1]["event"] == "wrong_pick") == (code is not None)
    assert (bench.stock(), bench.told()) == (stock, told)


def test_a_wrong_pick_says_how_to_put_it_right():
    bench, told = instructed()
    verdict = bench.pick(told, component="shaft", bin=1)
    assert verdict["reason"] == "put it back in shaft bin 1, and take from bin 2"
    with pytest.raises(Refused, match="from 1 to 3"):
        bench.pick(told, component="shaft", bin=4)


def test_a_report_for_a_closed_instruction_is_wrong_unless_it_is_a_resend():
    bench, told = instructed()
    verdict = bench.pick(told, "k", part="S-1")
    bench.confirm(told)
    assert bench.pick(told, "k", part="S-1") == verdict
    assert bench.pick(told, part="S-1")["code"] == "not_open"


def test_a_station_can_be_made_to_verify_every_pick():
    bench, told = instructed(end=VERIFY)
    bench.pick(told, part="S-1")
    bench.pick(told, component="bore", bin=1)
    bench.restart()
    with pytest.raises(Refused, match=r"not verified: bore$") as refusal:
        bench.confirm(told)
    assert refusal.value.code == "unverified"
    bench.pick(told, part="B-1")
    bench.confirm(told)
    assert bench.stock()["assemblies"]["passed"] == 1


def test_declining_needs_no_verification():
    bench, told = instructed(end=VERIFY)
    assert bench.confirm(told, "declined")["id"] != told["id"]


@pytest.mark.parametrize("rack", [LOOSE, LANES])
@pytest.mark.parametrize("seen", [{"component": "shaft", "bin": 2}, {"part": "P-1"}])
def test_one_report_verifies_one_position_of_a_shared_bin(rack, seen):
    bench = Bench(pair(f"{rack}\ncount = 2", rack))
    bench.fill(shaft=[10.0, 10.0], bore=[10.0])
    bench.plan()
    told = bench.told()
    for _ in range(2):
        assert bench.pick(told, "k" if "bin" in seen else None, **seen)["position"] == "shaft[1]"
    assert [light["quantity"] for light in lights(bench.line)["shaft"]["pick"]] == [1]
    assert bench.pick(told, part="P-2")["position"] == "shaft[2]"


def test_lights_follow_picks_and_placements():
    bench, told = instructed()
    light = {
        "bin": 2,
        "quantity": 1,
        "station": "main",
        "instruction": told["id"],
        "action": "mate",
    }
    assert lights(bench.line)["shaft"] == {"pick": [light], "place": {"bin": 1, "id": "S-3"}}
    bench.pick(told, part="S-1")
    bench.read("shaft", 11.0)
    assert lights(bench.line)["shaft"] == {"pick": [], "place": None}
    assert lights(bench.line)["bore"]["pick"] == [light]
