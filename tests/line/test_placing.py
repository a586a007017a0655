import pytest

from binmate.line.protocol.messages import Reading
from binmate.line.protocol.refusals import Refused
from support.bench import Bench
from support.products import LOOSE, SLOTS, pair

GRADED = f'{LOOSE}\nsupply = "graded"'


def test_each_status():
    bench = Bench(pair())
    answers = [bench.read("shaft", size) for size in [9.8, 10.4, *[10.1] * 5]]
    assert [(each["status"], each["bin"]) for each in answers] == [
        ("stored", 1),
        ("out_of_tolerance", None),
        *[("stored", 3)] * 4,
        ("no_room", None),
    ]
    assert bench.stock("shaft")["bins"] == [1, 0, 4]
    bench.assert_balanced()


def test_slots_take_any_size():
    bench = Bench(pair(SLOTS))
    assert [bench.read("shaft", 10.2)["bin"] for _ in range(4)] == [1, 2, 3, None]


def test_a_repeat_gets_the_same_answer_even_after_a_restart():
    bench = Bench(pair())
    first = bench.read("shaft", 10.0, "A")
    bench.restart()
    assert bench.read("shaft", 10.0, "A") == first
    assert bench.read("bore", 9.8, "A")["bin"] == 1
    assert bench.stock("shaft")["received"] == 1


def test_the_same_id_with_another_size_is_refused():
    bench = Bench(pair())
    bench.read("shaft", 10.0, "A")
    with pytest.raises(Refused, match=r"'A' already read 10\.0"):
        bench.read("shaft", 10.2, "A")
    assert bench.stock("shaft")["bins"] == [0, 1, 0]


def test_a_known_part_counts_once_after_its_record_has_gone():
    bench = Bench(pair(SLOTS))
    first = bench.read("shaft", 10.0, "A")
    bench.records.clear()
    assert bench.read("shaft", 10.0, "A") == first
    assert bench.stock("shaft")["received"] == 1


def test_readings_without_ids_get_new_ones_across_restarts():
    bench, ids = Bench(pair()), set()
    for _ in range(3):
        ids.add(bench.apply(Reading("shaft", None, (10.0,)))["id"])
        bench.restart()
    assert len(ids) == bench.stock("shaft")["received"] == 3


def test_a_delivery_counts_once():
    bench, delivery = Bench(pair(GRADED, LOOSE)), {"component": "shaft", "bin": 2, "quantity": 3}
    first = bench.command("receive", "R", **delivery)
    assert first["ok"]
    assert bench.command("receive", "R", **delivery) == first
    assert not bench.command("receive", "R", **delivery | {"quantity": 1})["ok"]
    assert bench.stock("shaft")["bins"] == [0, 3, 0]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"quantity": 5}, "has room for 4"),
        ({"quantity": 0}, "quantity must be a whole number"),
        ({"quantity": True}, "quantity must be a whole number"),
        ({"quantity": 1.5}, "quantity must be a whole number"),
        ({"quantity": None}, "quantity is missing"),
        ({"bin": 4}, "from 1 to 3"),
        ({"bin": "2"}, "bin must be"),
        ({"component": "shaf"}, "shaft"),
        ({"component": ["shaft"]}, "component must be text"),
        ({"component": "bore"}, "is gauged"),
        ({"note": "x" * 40_000}, "longer than 32768"),
    ],
)
def test_a_bad_delivery_names_its_fault_and_changes_nothing(change, error):
    bench = Bench(pair(GRADED, LOOSE))
    before = bench.stock()
    response = bench.command("receive", **{"component": "shaft", "bin": 2, "quantity": 3} | change)
    assert not response["ok"]
    assert error in response["error"]
    assert bench.stock() == before


def test_an_unknown_command_is_answered():
    assert "recount" in Bench(pair()).command("recont")["error"]
