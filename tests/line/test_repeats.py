"""Telling a resend from a new part that has a known id."""

import pytest

from binmate.line.protocol.refusals import Refused
from support.bench import Bench, parts_of
from support.products import LANES, LOOSE, SLOTS, pair

RACKS = [LOOSE, LANES, SLOTS]
GONE = {"id": "A", "status": "gone", "bin": None, "repeat": True}


def built(rack):
    """A bench on which shaft A has gone into an assembly."""
    bench = Bench(pair(rack))
    bench.read("shaft", 10.0, "A")
    bench.read("bore", 10.0, "B")
    bench.plan()
    told = bench.told()
    bench.confirm(told, "failed")
    return bench, told


def held_and_received(bench):
    bench.assert_balanced()
    return sum(bench.stock("shaft")["bins"]), bench.stock("shaft")["received"]


@pytest.mark.parametrize("rack", RACKS)
def test_a_used_part_is_never_called_stored(rack):
    bench, _ = built(rack)
    bench.read("shaft", 10.0, "Z")  # it takes the bin that A had
    bench.restart()
    assert bench.read("shaft", 10.0, "A") == GONE
    assert held_and_received(bench) == (1, 2)


@pytest.mark.parametrize("rack", RACKS)
@pytest.mark.parametrize("size", [10.0, 10.02])
def test_the_operator_can_say_that_it_is_another_part(rack, size):
    bench, _ = built(rack)
    if size == 10.0:
        bench.read("shaft", size, "A")
    else:
        with pytest.raises(Refused) as refusal:
            bench.read("shaft", size, "A")
        assert (refusal.value.code, refusal.value.id) == ("already_read", "A")
    response = bench.command("book_new", "n-1", component="shaft", part="A")
    assert bench.command("book_new", "n-1", component="shaft", part="A") == response
    assert bench.command("book_new", component="shaft", part="A")["code"] == "unknown_part"
    assert bench.read("shaft", size, "A") == {"id": "A", "status": "stored", "bin": response["bin"]}
    assert held_and_received(bench) == (1, 2)


@pytest.mark.parametrize("rack", RACKS)
@pytest.mark.parametrize("size", [10.0, 10.02])
@pytest.mark.parametrize("way", ["empty", "remove", "set_aside", "dismantle"])
def test_a_part_that_left_unused_comes_back_once(rack, size, way):
    if way == "dismantle":
        bench, told = built(rack)
        assert bench.command("dismantle", instruction=told["id"])["ok"]
    else:
        bench = Bench(pair(rack))
        number = bench.read("shaft", 10.0, "A")["bin"]
    if way == "empty":
        bench.command("empty", component="shaft", bin=number)
    elif way == "remove":
        bench.command("remove", component="shaft", part="A")
    elif way == "set_aside":
        bench.command("drain", empty=True)
        bench.confirm(bench.told(), "done")
    bench.restart(after=0 if way == "dismantle" or size != 10.0 else 61)
    back = bench.read("shaft", size, "A")
    assert back["status"] == "stored" and "repeat" not in back
    assert bench.read("shaft", size, "A") == back
    assert held_and_received(bench) == (1, 2)


@pytest.mark.parametrize("rack", RACKS)
@pytest.mark.parametrize("proof", [{"is_copy": True}, {"time": "08:15:02"}])
def test_a_provable_resend_does_not_bring_a_part_back(rack, proof):
    bench = Bench(pair(f"{rack}\nrepeat_seconds = 5"))
    number = bench.read("shaft", 10.0, "A", time="08:15:02")["bin"]
    bench.command("empty", component="shaft", bin=number)
    bench.line.advance(1000)
    assert bench.read("shaft", 10.0, "A", **proof) == GONE
    assert held_and_received(bench) == (0, 1)


@pytest.mark.parametrize("rack", RACKS)
def test_a_known_id_and_size_with_another_time_is_asked_about_at_once(rack):
    bench = Bench(pair(rack))
    answers = [bench.read("shaft", 10.0, "A", time=stamp) for stamp in (1, 1, 2)]
    assert [answer.get("repeat") for answer in answers] == [None, None, True]
    assert bench.command("book_new", component="shaft", part="A")["status"] == "stored"
    assert held_and_received(bench) == (2, 2)


def test_a_late_copy_does_not_book_a_part_that_was_turned_away_twice():
    bench, lot = Bench(pair(f'{LANES}\ntags = ["lot"]')), {"lot": "A"}
    bench.command("hold", hold="Q-1", component="shaft", tag="lot", value="A")
    for stamp in (1, 2):
        bench.read("shaft", 10.0, "A", time=stamp, tags=lot)
    bench.command("release", hold="Q-1")
    answers = [bench.read("shaft", 10.0, "A", time=stamp, tags=lot) for stamp in (2, 1, 3)]
    assert [answer["status"] for answer in answers] == ["held", "held", "stored"]


@pytest.mark.parametrize("rack", RACKS)
def test_a_late_resend_is_known_after_its_part_has_been_gauged_again(rack):
    bench = Bench(pair(rack))
    for size, stamp in ((10.0, "08:15"), (10.02, "08:40")):
        number = bench.read("shaft", size, "A", time=stamp)["bin"]
        assert bench.read("shaft", 10.0, "A", time="08:15")["bin"] == number
        bench.command("empty", component="shaft", bin=number)
    assert bench.read("shaft", 10.0, "A", time="08:15") == GONE
    assert held_and_received(bench) == (0, 2)


@pytest.mark.parametrize("rack", RACKS)
def test_a_return_that_the_broker_delivers_twice_is_booked_by_its_new_stamp(rack):
    bench = Bench(pair(rack))
    number = bench.read("shaft", 10.0, "A", time="08:15")["bin"]
    bench.command("empty", component="shaft", bin=number)
    assert bench.read("shaft", 10.0, "A", time="08:40", is_copy=True)["status"] == "stored"
    assert held_and_received(bench) == (1, 2)


def test_after_some_loose_parts_were_removed_only_a_new_size_shows_which_came_back():
    bench = Bench(pair(LOOSE))
    first = bench.read("shaft", 10.0, "A")
    bench.read("shaft", 10.01, "B")
    bench.command("remove", component="shaft", bin=2)
    assert bench.read("shaft", 10.0, "A") == first | {"repeat": True}
    assert held_and_received(bench) == (1, 2)
    bench.read("shaft", 10.02, "B")
    assert held_and_received(bench) == (2, 3)


def test_a_late_repeat_of_a_held_part_is_marked():
    bench = Bench(pair(LANES))
    first = bench.read("shaft", 10.0, "A")
    bench.line.advance(3600)
    assert bench.read("shaft", 10.0, "A") == first | {"repeat": True}
    assert bench.line.intake.benches["shaft"].question


@pytest.mark.parametrize("rack", RACKS)
@pytest.mark.parametrize("size", [10.0, 10.02])
def test_an_id_is_free_again_after_repeat_seconds(rack, size):
    bench = Bench(pair(f"{rack}\nrepeat_seconds = 3"))
    first = bench.read("shaft", 10.0, "A")
    for _ in range(3):  # the gauge is still resending
        bench.line.advance(2)
        assert bench.read("shaft", 10.0, "A") == first
    bench.line.advance(3)
    bench.read("shaft", size, "A")
    bench.read("shaft", size, "A")
    bench.restart()
    assert held_and_received(bench) == (2, 2)


def test_two_parts_with_one_id_are_each_used_once():
    bench = Bench(pair(f"{LANES}\nrepeat_seconds = 3", tolerance=0.05))
    for size in (9.8, 10.2):
        bench.read("shaft", size, "A")
        bench.line.advance(4)
    for size in (10.2, 9.8):
        bench.read("bore", size)
        told = bench.told()
        assert parts_of(told)[0] == "A"
        bench.confirm(told)
        assert bench.records[f"instruction:{told['id']}"]["taken"][0]["sizes"] == [size]
    assert held_and_received(bench) == (0, 2)


def test_a_resend_after_an_outage_counts_once_but_another_size_is_a_new_part():
    bench = Bench(pair(f"{LANES}\nrepeat_seconds = 3"))
    bench.read("shaft", 10.0, "A")
    bench.read("shaft", 10.0, "B")
    bench.restart(after=30)
    assert bench.read("shaft", 10.0, "A")["repeat"]
    assert "repeat" not in bench.read("shaft", 10.01, "B")
    assert held_and_received(bench) == (3, 3)


@pytest.mark.parametrize("rack", RACKS)
@pytest.mark.parametrize("way", ["take_back", "remove", "empty", "drop", "set_aside"])
def test_a_resend_within_a_minute_books_no_part_that_has_left(rack, way):
    bench = Bench(pair(rack))
    number = bench.read("shaft", 10.0, "A")["bin"]
    if way == "drop":
        bench.read("bore", 10.0)
        bench.command("drop", instruction=bench.told()["id"], position="shaft")
    elif way == "set_aside":
        bench.command("drain", empty=True)
        bench.confirm(bench.told(), "done")
    else:
        bench.command(
            way, component="shaft", **{"bin": number} if way == "empty" else {"part": "A"}
        )
    bench.restart(after=50)
    assert bench.read("shaft", 10.0, "A") == GONE
    assert sum(bench.stock("shaft")["bins"]) == 0
    assert bench.command("book_new", component="shaft", part="A")["status"] == "stored"


@pytest.mark.parametrize("rack", RACKS)
@pytest.mark.parametrize("size", [10.0, 10.01])
def test_a_part_that_found_no_room_is_stored_once_there_is_some(rack, size):
    bench = Bench(pair(rack))
    bench.fill(shaft=[10.0] * 4)
    for _ in range(2):
        assert bench.read("shaft", 10.0, "A")["status"] == "no_room"
    assert bench.stock("shaft")["received"] == 5
    bench.command("remove", component="shaft", bin=2)
    for _ in range(2):
        assert bench.read("shaft", size, "A") == {"id": "A", "status": "stored", "bin": 2}
    assert bench.stock("shaft")["received"] == 6


@pytest.mark.parametrize("first", [{"result": "done"}, {"result": None, "fits": {"gap": 0.9}}])
def test_a_confirmation_that_comes_again_undoes_no_correction(first):
    bench = Bench(pair(LANES))
    bench.fill(shaft=[10.0], bore=[10.0])
    told = bench.told()
    bench.confirm(told, serial="typo", **first)
    bench.command("correct", instruction=told["id"], result="passed")
    bench.command("inspect", instruction=told["id"], fits={"gap": 0.09}, serial="right")
    bench.restart()
    bench.confirm(told, serial="typo", **first)
    record = bench.records[f"instruction:{told['id']}"]
    assert (record["result"], record["serial"]) == ("passed", "right")
    assert record["measured"] == {"gap": 0.09}


def test_a_rejected_part_is_not_taken_for_an_earlier_one_with_its_id():
    bench = Bench(pair(f"{LANES}\nrepeat_seconds = 30"))
    bench.read("shaft", 10.0, "A")
    bench.line.advance(100)
    for _ in range(2):
        assert bench.read("shaft", 11.0, "A")["status"] == "out_of_tolerance"
    assert bench.command("take_back", component="shaft", part="A")["bin"] is None
    assert bench.stock("shaft")["bins"] == [0, 1, 0]
