import pytest

from binmate import limits
from binmate.line import views
from binmate.line.protocol.refusals import Refused
from support.bench import Bench, parts_of
from support.products import pair

SLOTS = 'bins = 12\nstorage = "slots"\ngauge_sigma = 0'
CONVEYOR = 'bins = 1\ncapacity = 6\nstorage = "fifo"\ntags = ["model"]\ngauge_sigma = 0'
TIGHT = "[variants.tight]\n"
VARIANTS = TIGHT + "[variants.loose]\nfits.gap = { lower = 0.15, upper = 0.25 }\n"
PLANNER = "[planner]\nregauge = false\nquiet_seconds = 1\n"


def line(top="", planner="", variants=VARIANTS, bore=SLOTS):
    return pair(SLOTS, bore, tolerance=0.05, top=top, end=variants + PLANNER + planner)


def stocked(*orders, **keys):
    bench = Bench(line(**keys))
    bench.fill(shaft=[10.0] * 8, bore=[10.0, 10.2] * 4)
    for order, variant, quantity in orders:
        assert bench.command("order", order=order, variant=variant, quantity=quantity)["ok"]
    return bench


def listed(bench):
    return [(each["order"], each["built"]) for each in views.orders(bench.line)["orders"]]


def test_a_line_with_variants_waits_for_an_order():
    assert stocked().told()["code"] == "no_orders"


def test_orders_are_built_in_sequence_and_a_failed_assembly_is_built_again():
    bench, built = stocked(("A", "loose", 2), ("B", "tight", 1)), []
    for result in ("passed", "failed", "done", "passed"):
        told = bench.assembly()
        built.append((told["order"], told["variant"], round(told["fits"]["gap"]["value"], 2)))
        bench.confirm(told, result)
        bench.restart()
    assert built == [("A", "loose", 0.2)] * 3 + [("B", "tight", 0)]
    assert (listed(bench), bench.told()["code"]) == ([], "no_orders")


def test_stations_share_the_orders_and_none_is_overbuilt():
    bench = stocked(("A", "loose", 1), ("B", "tight", 1), top='stations = ["a", "b", "c"]')
    assert [bench.told(name).get("order") for name in "abc"] == ["A", "B", None]
    bench.confirm(bench.told("a"), "failed", "a")
    assert sorted(bench.told(name).get("order", "") for name in "abc") == ["", "A", "B"]


def test_a_repeat_counts_once():
    bench = stocked()
    for _ in range(2):
        assert bench.command("order", "c", order="A", variant="tight", quantity=2)["ok"]
    told = bench.told()
    bench.confirm(told)
    bench.confirm(told)
    assert listed(bench) == [("A", 1)]


@pytest.mark.parametrize(
    ("keys", "code", "cause"),
    [
        ({"variant": "lose"}, "unknown_variant", "loose"),
        ({"quantity": 0}, "bad_payload", "quantity"),
        ({"quantity": 1.5}, "bad_payload", "quantity"),
        ({"order": "open"}, "order_reused", "used before"),
        ({"order": "finished"}, "order_reused", "used before"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(keys, code, cause):
    bench = stocked(("finished", "tight", 1), ("open", "tight", 1))
    bench.confirm(bench.told())
    response = bench.command("order", **{"order": "X", "variant": "tight", "quantity": 1} | keys)
    assert (response["code"], cause in response["error"]) == (code, True)
    assert listed(bench) == [("open", 0)]


def test_the_open_orders_have_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "OPEN_ORDERS", 1)
    response = stocked(("A", "tight", 1)).command("order", order="B", variant="tight", quantity=1)
    assert response["code"] == "too_many_orders"


def test_a_line_without_variants_takes_no_orders():
    response = Bench(pair()).command("order", order="A", variant="tight", quantity=1)
    assert "no variants" in response["error"]


def test_cancelling_withdraws_the_orders_instruction():
    bench = stocked(("A", "loose", 3), ("B", "tight", 1))
    first = bench.told()
    assert bench.command("cancel_order", order="A")["ok"]
    assert (bench.told()["order"], bench.told()["withdrawn"]["id"]) == ("B", first["id"])
    codes = [bench.command("cancel_order", order=order)["code"] for order in "AZ"]
    assert codes == ["not_open", "unknown_order"]


@pytest.mark.parametrize(("order", "position", "new"), [("C", 1, "CAB"), ("A", 99, "BCA")])
def test_a_moved_order_keeps_its_place_through_a_restart(order, position, new):
    bench = stocked(*((name, "tight", 1) for name in "ABC"))
    bench.command("move_order", order=order, position=position)
    bench.restart()
    assert "".join(name for name, _ in listed(bench)) == new


@pytest.mark.parametrize(
    ("command", "keys"), [("inspect", {"result": "failed"}), ("dismantle", {})]
)
def test_a_finished_order_that_loses_an_assembly_goes_back_to_the_front(command, keys):
    bench = stocked(("A", "loose", 1), ("B", "tight", 2))
    first = bench.told()
    second = bench.confirm(first, "done")
    bench.command(command, instruction=first["id"], **keys)
    bench.restart()
    assert listed(bench) == [("A", 0), ("B", 0)]
    assert bench.confirm(second)["order"] == "A"


def test_correcting_a_failure_withdraws_the_assembly_that_was_to_replace_it():
    bench = stocked(("A", "loose", 1))
    first = bench.told()
    second = bench.confirm(first, "failed")
    bench.command("correct", instruction=first["id"], result="passed")
    assert (listed(bench), bench.told()["withdrawn"]["id"]) == ([], second["id"])


def test_a_replacement_stays_with_its_order():
    bench = stocked(("A", "loose", 1))
    bench.command("drop", instruction=bench.told()["id"], position="bore")
    assert (bench.told()["order"], bench.told()["variant"]) == ("A", "loose")


@pytest.mark.parametrize(("window", "built"), [(1, None), (2, "B")])
def test_an_order_that_cannot_be_built_is_passed_only_within_the_window(window, built):
    bench = Bench(line(planner=f"order_window = {window}"))
    bench.fill(shaft=[10.0] * 3, bore=[10.0] * 3)
    bench.command("order", order="A", variant="loose", quantity=1)
    bench.command("order", order="B", variant="tight", quantity=1)
    assert bench.told().get("order") == built


def test_an_order_whose_variant_has_left_the_file_waits_and_says_so():
    bench = stocked(("A", "loose", 1), ("B", "tight", 1))
    first = bench.told()
    bench.restart(line(variants=TIGHT))
    assert (bench.told()["code"], bench.told()["withdrawn"]["id"]) == ("variant_gone", first["id"])
    bench.command("move_order", order="A", position=2)
    assert bench.told()["order"] == "B"


def test_a_lead_parts_tag_names_the_variant():
    bench = Bench(line(top='variant_from = "bore.model"', bore=CONVEYOR))
    bench.fill(shaft=[9.8, 10.0])
    bench.read("bore", 10.0, "B-1", tags={"model": "Tight "})
    bench.read("bore", 10.0, "B-2", tags={"model": "loose"})
    first = bench.told()
    second = bench.confirm(first)
    assert [(each["variant"], parts_of(each)) for each in (first, second)] == [
        ("tight", ["P-2", "B-1"]),
        ("loose", ["P-1", "B-2"]),
    ]
    with pytest.raises(Refused, match="no variant takes a bore with model 'tigth'"):
        bench.read("bore", 10.0, tags={"model": "tigth"})
