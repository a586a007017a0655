"""What a floor says to a running daemon over MQTT: rows, marks, tags, picks and corrections."""

import time

import pytest

from support.daemon import Daemon
from support.waiting import wait_for

pytestmark = pytest.mark.slow

INSTRUCTION = "station/main/instruction"
ENGINE = """
line = "engine"
[components.block]
storage = "fifo"
capacity = 6
bins = 1
tags = ["lot"]
features.bore = { count = 2, nominal = 10.0, tolerance = 0.3 }
features.letter = { marks = ["A", "B"] }
[components.pin]
count = 2
nominal = 10.0
tolerance = 0.3
storage = "slots"
bins = 8
tags = ["lot"]
[components.cap]
supply = "graded"
capacity = 6
marks = ["red", "blue"]
[fits.play]
formula = "block.bore - pin"
nominal = 0.0
tolerance = 0.05
[charts.colour]
choose = "cap"
by = ["block.letter"]
table = { A = "red", B = "blue" }
[rules.one_lot]
same = ["block.lot", "pin.lot"]
[station.main]
verify_picks = true
"""
PAIR = """
line = "{line}"
[components.shaft]
nominal = 10.0
tolerance = 0.3
edges = [9.9, 10.1]
storage = "fifo"
capacity = 6
{shaft}
[components.bore]
nominal = 10.0
tolerance = 0.3
edges = [9.9, 10.1]
storage = "fifo"
capacity = 6
[fits.gap]
formula = "bore - shaft"
nominal = 0.0
tolerance = 0.1
correct_up_to = 0.04
[planner]
regauge = true
"""
PAIRS = {"undo": "", "doubt": "", "offset": "", "counter": "repeat_seconds = 5"}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """Each test has a line of its own."""
    folder = tmp_path_factory.mktemp("floor")
    texts = {line: PAIR.format(line=line, shaft=shaft) for line, shaft in PAIRS.items()}
    for line, text in (texts | {"engine": ENGINE}).items():
        (folder / f"{line}.toml").write_text(text)
    with Daemon(folder, *folder.glob("*.toml")) as daemon:
        yield daemon


def command(floor, name, **arguments):
    command_id = f"c-{time.monotonic_ns()}"
    floor.send(f"command/{name}", {"id": command_id, **arguments})
    response = floor.expect(f"response/{name}", id=command_id)
    assert response["ok"], response
    return response


def next_work(floor, after=None):
    def new():
        told = floor.last(INSTRUCTION) or {"id": None}
        return told["id"] not in (None, after and after["id"]) and told

    return wait_for(new, "an instruction")


def confirm(floor, told, **more):
    floor.send("station/main/confirm", {"instruction": told["id"], **more})


def gauge_set(floor, name, size=10.0):
    return [floor.place(component, name, size) for component in ("shaft", "bore")]


def books_become(floor, component, **counts):
    def books():
        return floor.last("stock")["components"][component]

    wait_for(lambda: counts.items() <= books().items(), f"{component} to have {counts}")


def test_rows_marks_and_tags_are_gauged_picked_and_traced(daemon, probe):
    floor = probe(daemon.mqtt_url, "engine")
    for number in (1, 2):
        command(floor, "receive", component="cap", bin=number, quantity=5)
    for part, size, lot in (("X", 10.1, "L1"), ("Y", 9.9, "L7"), ("Z", 10.1, "L7")):
        floor.send("reading/pin", {"id": part, "value": size, "tags": {"lot": lot}})
    floor.expect("light/pin", place={"bin": 3, "id": "Z"})
    block = {"values": {"bore": [10.1, 9.9], "letter": "B"}, "tags": {"lot": "L7"}}
    for part, fault in (("short", {"bore": [10.1]}), ("unmarked", {"letter": "Q"})):
        floor.send("reading/block", block | {"id": part, "values": block["values"] | fault})
        floor.expect("refused", id=part, component="block", code="bad_value")
    floor.send("reading/block", block | {"id": "B-1"})

    told = next_work(floor)
    picks = [(pick["position"], pick["part"] or pick["bin"]) for pick in told["picks"]]
    assert picks == [("block", "B-1"), ("pin[1]", "Z"), ("pin[2]", "Y"), ("cap", 2)]
    wait_for(lambda: [light["bin"] for light in floor.last("light/pin")["pick"]] == [3, 2])
    confirm(floor, told, result="passed")
    floor.expect("refused", id=told["id"], code="unverified")
    reports = [{"part": part} for part in ("X", "B-1", "Y", "Z")]
    reports += [{"component": "cap", "bin": number} for number in (1, 2)]
    codes = []
    for number, report in enumerate(reports):
        floor.send("station/main/pick", {"id": f"k-{number}", "instruction": told["id"], **report})
        codes.append(floor.expect("station/main/verdict", id=f"k-{number}").get("code"))
    assert codes == ["wrong_part", None, None, None, "wrong_bin", None]
    wait_for(lambda: floor.last("light/pin")["pick"] == [])

    confirm(floor, told, fits={"play": [0.01, 0.08]}, serial="E-9", operator="1138")
    floor.expect("stock", assemblies={"done": 0, "passed": 0, "failed": 1})
    queries = ("serial=E-9", "operator=1138", "tag=lot&value=L7", "tag=lot&value=L1")
    found = [daemon.get(f"/api/lines/engine/assemblies?{query}").json() for query in queries]
    assert [len(each["assemblies"]) for each in found] == [1, 1, 1, 0]


def test_mistakes_are_undone(daemon, probe):
    floor = probe(daemon.mqtt_url, "undo")
    gauge_set(floor, "A")
    first = next_work(floor)
    floor.place("shaft", "typo", 10.2)
    command(floor, "take_back", component="shaft", part="typo")
    floor.place("shaft", "spare", 10.01)
    command(floor, "drop", instruction=first["id"], position="shaft")
    second = next_work(floor, after=first)
    assert [pick["part"] for pick in second["picks"]] == ["spare", "A"]
    confirm(floor, second, result="passed")
    command(floor, "correct", instruction=second["id"], result="failed", operator="7", note="key")
    floor.send("reading/bore", {"id": "A", "value": 10.0})
    floor.expect("placement/bore", id="A", status="gone", repeat=True)
    command(floor, "dismantle", instruction=second["id"])
    floor.send("reading/bore", {"id": "A", "value": 10.0})
    books_become(floor, "bore", received=2, used=1, bins=[0, 1, 0])
    books_become(floor, "shaft", received=2, used=1, adjusted=-1, bins=[0, 0, 0])
    record = daemon.get(f"/api/lines/undo/assemblies/{second['id']}").json()
    assert (record["corrections"][0]["operator"], record["corrections"][0]["note"]) == ("7", "key")


def test_a_sure_fit_that_fails_has_its_lanes_regauged(daemon, probe):
    floor = probe(daemon.mqtt_url, "doubt")
    for name in "ABC":
        gauge_set(floor, name)
    built = next_work(floor)
    confirm(floor, built, result="failed")
    told = next_work(floor, after=built)
    assert told["action"] == "regauge"
    confirm(floor, told, result="done")
    for name in "BC":
        floor.send("reading/shaft", {"id": name, "value": 10.0})
    books_become(floor, "shaft", received=5, adjusted=-2, bins=[0, 2, 0])


def test_a_steady_offset_is_reported_and_corrected_up_to_its_limit(daemon, probe):
    floor, told = probe(daemon.mqtt_url, "offset"), None
    for number in range(13):
        gauge_set(floor, f"P-{number}")
        told = next_work(floor, after=told)
        confirm(floor, told, fits={"gap": 0.06 + number % 3 / 1000})
    assert told["fits"]["gap"]["shift"] == 0.04
    wait_for(lambda: floor.last("quality")["measured"].get("gap", {}).get("is_beyond"))
    assert "offset_beyond" in [each["kind"] for each in floor.last("quality")["advice"]]


def test_a_counter_that_starts_again_brings_new_parts(daemon, probe):
    floor = probe(daemon.mqtt_url, "counter")
    for _ in range(2):
        floor.send("reading/shaft", {"id": 1, "value": 10.0, "time": "Monday"})
    wait_for(lambda: len(floor.heard("placement/shaft")) == 2)
    time.sleep(5.5)
    floor.send("reading/shaft", {"id": 1, "value": 10.0, "time": "Tuesday"})
    floor.send("reading/shaft", {"id": 1, "value": 10.0, "time": "Monday"})
    floor.place("shaft", "last", 10.2)
    books_become(floor, "shaft", received=3, bins=[0, 2, 1])
