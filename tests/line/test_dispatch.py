import pytest

from binmate.line import views
from binmate.product.parse import parse_line_file
from support.bench import Bench, bins_of, parts_of
from support.products import EXACT, LANES, LOOSE, SLOTS, pair, pair_text

ROOMY = "edges = [9.9, 10.1]\ncapacity = 12"
GRADED = f'{LOOSE}\nsupply = "graded"\nlabels = ["S", "M", "L"]'
LEAD = 'bins = 1\ncapacity = 3\nstorage = "fifo"'


def test_a_wait_says_what_is_missing():
    bench = Bench(pair(LANES, tolerance=0.05))
    assert bench.told()["reason"] == "no shaft, bore in stock"
    bench.fill(shaft=[9.8, 9.8])
    assert bench.told()["reason"] == "no bore in stock"
    bench.fill(bore=[10.2])
    assert bench.told()["reason"] == "nothing in stock fits; waiting for bore"


def test_the_best_centred_sure_fit_is_chosen():
    bench = Bench(pair('bins = 12\nstorage = "slots"'))
    bench.fill(shaft=[10.0], bore=[10.15, 10.01, 9.9])
    assert bins_of(bench.told()) == [1, 2]


@pytest.mark.parametrize(("rare", "common"), [(10.15, 10.03), (10.03, 10.15)])
def test_the_size_that_fills_the_rack_is_used_and_the_rare_one_is_kept(rare, common):
    bench = Bench(pair('bins = 12\nstorage = "slots"', tolerance=0.1))
    bench.read("bore", rare, "rare")
    bench.fill(bore=[common] * 9, shaft=[10.09])
    assert bench.told()["action"] == "mate"
    assert "rare" not in parts_of(bench.told())


@pytest.mark.parametrize(("sigma", "used"), [(0.02, "odd"), (0.3, "usual")])
def test_an_odd_part_is_kept_only_if_its_mates_scatter_enough_to_need_it(sigma, used):
    rack = 'bins = 3\nstorage = "slots"\ngauge_sigma = 0'
    bench = Bench(pair(f"{rack}\nsigma = {sigma}", f"{rack}\nsigma = 0.05", tolerance=0.2))
    bench.read("bore", 10.0, "usual")
    bench.read("bore", 10.1, "odd")
    bench.read("shaft", 10.045)
    assert used in parts_of(bench.told())


def settled(rack="bins = 40\nstorage = 'slots'\ngauge_sigma = 0", **keys):
    """A line that has built sixty sets, and has an empty rack."""
    bench = Bench(pair(rack, **keys))
    for size in [9.9, 10.1] * 30:
        bench.fill(shaft=[size], bore=[size])
        bench.confirm(bench.told())
    return bench


def test_a_running_line_holds_a_little_stock_to_build_near_the_middle():
    bench = settled()
    bench.fill(shaft=[9.92], bore=[10.08])
    assert bench.told()["code"] == "more_choice"
    bench.fill(shaft=[10.07], bore=[9.91])
    assert abs(bench.told()["fits"]["gap"]["value"]) < 0.02


def test_a_centred_pair_does_not_wait_because_its_parts_are_scarce():
    bench = settled("bins = 12\nstorage = 'slots'", tolerance=0.1)
    bench.fill(shaft=[9.8] * 8, bore=[10.2] * 8)
    bench.fill(shaft=[10.0], bore=[10.0])
    assert bench.told()["action"] == "mate"


@pytest.mark.parametrize("side", [-1, 1])
def test_a_stock_that_leans_to_one_side_is_levelled(side):
    bench = settled(tolerance=0.1)
    bench.read("bore", 10 - side * 0.03, "other side")
    bench.read("bore", 10 + side * 0.04, "leaning side")
    bench.fill(bore=[10 + side * 0.25] * 8, shaft=[10.0])
    bench.command("build_now")
    assert "leaning side" in parts_of(bench.told())


@pytest.mark.parametrize(("bore", "action"), [(10.2, "mate"), (10.199999, "wait"), (10.21, "wait")])
def test_a_fit_on_its_limit_holds_but_one_within_rounding_of_it_is_not_trusted(bore, action):
    bench = Bench(pair(f"{SLOTS}\n{EXACT}"))
    bench.fill(shaft=[10.0], bore=[bore])
    assert bench.told()["action"] == action


def test_a_noisy_reading_near_a_limit_is_not_called_sure():
    bench = Bench(pair('bins = 20\nstorage = "slots"\ngauge_sigma = 0.01'))
    bench.fill(shaft=[10.0], bore=[10.19])
    assert bench.told()["action"] == "wait"
    bench.command("drain")
    assert 0.7 < bench.told()["pass_probability"] < 0.9


def test_when_no_arrival_can_help_the_least_useful_part_is_set_aside():
    bench = Bench(pair(LANES, tolerance=0.01))
    bench.fill(shaft=[9.71, 9.95, 10.12], bore=[9.85, 10.05, 10.15])
    told = bench.told()
    assert (told["action"], parts_of(told)) == ("set_aside", ["P-1"])
    bench.confirm(told, "done")
    assert bench.stock("shaft")["set_aside"] == 1


@pytest.mark.parametrize("rack", [LOOSE, LANES, SLOTS])
def test_a_rack_jammed_with_misfits_clears_itself(rack):
    bench = Bench(pair(rack, tolerance=0.1))
    bench.fill(shaft=[9.72] * 40, bore=[10.28] * 40)
    bench.plan()
    assert bench.told()["action"] == "set_aside"
    for _ in range(12):
        bench.fill(shaft=[10.0], bore=[10.0])
        for _ in range(2):
            if (told := bench.told())["id"]:
                bench.confirm(told)
    assert bench.stock()["assemblies"]["passed"] >= 6


@pytest.mark.parametrize("rack", [SLOTS, 'bins = 3\ncapacity = 1\nbinning = "adaptive"'])
def test_a_full_rack_gives_up_the_part_that_later_ones_have_passed_over(rack):
    bench = Bench(pair(rack, "bins = 20\nstorage = 'slots'", tolerance=0.05))
    [old] = [bench.read("shaft", 9.87)["bin"]]
    for _ in range(12):
        bench.fill(shaft=[10.0], bore=[10.0])
        bench.confirm(bench.told())
    bench.fill(shaft=[10.15, 9.85], bore=[10.0])
    assert (bench.told()["action"], bins_of(bench.told())) == ("set_aside", [old])


@pytest.mark.parametrize(("behind", "action"), [(0, "wait"), (4, "set_aside")])
def test_a_misfit_is_given_up_once_its_lane_turns_parts_away(behind, action):
    bench = Bench(pair(LANES, "bins = 20\nstorage = 'slots'", tolerance=0.1))
    bench.fill(shaft=[9.72] + [9.89] * behind, bore=[10.1])
    assert bench.told()["action"] == action


@pytest.mark.parametrize("rack", [SLOTS, 'bins = 3\ncapacity = 1\nbinning = "adaptive"'])
@pytest.mark.parametrize(("tote", "given_up"), [(1, 0), (3, 1)])
def test_a_misfit_is_given_up_only_if_it_keeps_arrivals_out(rack, tote, given_up):
    bench = Bench(pair(rack, tolerance=0.1))
    bench.fill(shaft=[9.72], bore=[10.28])
    for _ in range(30):
        lost = bench.stock("shaft")["no_room"]
        bench.fill(shaft=[10.0] * tote, bore=[10.0] * tote)
        while (told := bench.told())["id"]:
            bench.confirm(told)
    assert (bench.stock("shaft")["set_aside"], bench.stock("shaft")["no_room"]) == (given_up, lost)


def test_a_gauge_that_was_off_makes_no_part_be_given_up_afterwards():
    bench = Bench(pair('bins = 6\nstorage = "slots"', tolerance=0.1))
    bench.fill(shaft=[9.72])
    for _ in range(100):
        bench.fill(shaft=[10.0])
        assert bench.told()["action"] == "wait"
    for bore in [*[10.0] * 5, 10.28]:
        bench.fill(bore=[bore])
        if (told := bench.told())["action"] == "mate":
            bench.confirm(told)
    assert bench.told()["action"] == "wait"
    assert bench.stock("shaft")["set_aside"] == 0


def test_a_part_past_its_maximum_age_is_set_aside():
    bench = Bench(pair(f"{SLOTS}\nmax_age_seconds = 100", SLOTS))
    bench.fill(shaft=[10.0])
    bench.line.advance(99)
    assert bench.told()["action"] == "wait"
    bench.line.advance(2)
    assert "more than 100 s" in bench.told()["reason"]


def gathering(**keys):
    """A roomy rack whose best assembly is a little off centre, and so is not sure."""
    bench = Bench(pair('bins = 60\nstorage = "slots"\ngauge_sigma = 0.01', tolerance=0.1, **keys))
    bench.fill(shaft=[9.93], bore=[10.002, 10.29])
    told = bench.told()
    assert (told["cause"], told["code"]) == ("gathering", "more_choice")
    assert 0 < told["progress"] < 1
    return bench


def test_a_wait_for_better_mates_can_be_overridden():
    bench = gathering()
    assert bench.command("build_now")["ok"]
    assert 0.9 < bench.told()["pass_probability"] < 0.99


def test_a_break_builds_what_is_nearly_as_good_but_a_slow_cycle_does_not():
    bench = gathering(end="[planner]\nquiet_seconds = 30")
    bench.line.advance(30)
    assert bench.told()["code"] == "gauges_quiet"
    bench.confirm(bench.told())
    bench.fill(shaft=[9.93], bore=[10.002])
    bench.line.advance(30)
    assert bench.told()["cause"] == "gathering"


def test_drain_can_empty_the_rack_across_a_restart():
    bench = gathering()
    bench.command("drain", empty=True)
    while (told := bench.told())["id"]:
        bench.restart()
        bench.confirm(told, "done")
    books = bench.stock("bore")
    assert (sum(books["bins"]), books["used"], books["set_aside"]) == (0, 1, 1)
    bench.fill(bore=[10.0])
    assert bench.told()["action"] == "wait"


def test_nothing_is_built_below_the_floor():
    bench = Bench(pair(ROOMY, tolerance=0.1, end="[planner]\nmin_pass_probability = 0.9"))
    bench.fill(shaft=[9.93, 10.07] * 3, bore=[9.93, 10.07] * 3)
    bench.plan()
    bench.command("drain")
    assert bench.told()["action"] == "wait"


@pytest.mark.parametrize("method", ["harmony", "paper", "exact"])
def test_the_plan_is_published_and_followed(method):
    bench = Bench(pair(tolerance=0.15, end=f'[planner]\nmethod = "{method}"'))
    bench.fill(shaft=[9.85, 10.15] * 4, bore=[9.85, 10.15] * 4)
    bench.plan()
    plan = views.plan(bench.line)
    planned = sorted((*each["bins"].values(), each["quantity"]) for each in plan["combinations"])
    assert (plan["method"], planned, plan["gap"]) == (method, [(1, 1, 4), (3, 3, 4)], 0)
    assert bins_of(bench.told()) in ([1, 1], [3, 3])


def test_a_plan_is_due_after_enough_parts_or_time_but_not_while_idle():
    bench = Bench(pair(ROOMY, end="[planner]\nevery_parts = 3\nevery_seconds = 10"))
    bench.plan()
    bench.line.advance(1000)
    assert bench.line.plan_request() is None
    bench.fill(shaft=[10.0])
    assert bench.line.plan_request() is not None
    bench.fill(shaft=[10.0] * 2)
    assert bench.line.plan_request() is None
    bench.fill(shaft=[10.0])
    assert bench.line.plan_request() is not None


def test_a_lead_part_is_built_in_order_and_waits_for_its_grade():
    bench = Bench(pair(LEAD, GRADED, tolerance=0.11))
    bench.command("receive", component="bore", bin=2, quantity=4)
    bench.fill(shaft=[10.2, 10.0])
    assert bench.told()["reason"] == "no bore of grade L in stock, and no other fits as well"
    bench.command("receive", component="bore", bin=3, quantity=4)
    first = bench.told()
    assert (bins_of(first), bins_of(bench.confirm(first))) == ([1, 3], [1, 2])
    assert "Reorder bore: grade S." in [
        each["text"] for each in views.quality(bench.line)["advice"]
    ]


@pytest.mark.parametrize("rack", [LOOSE, LANES])
def test_one_stock_fills_two_positions_with_two_parts(rack):
    text = pair_text(f'{rack}\npositions = ["left", "right"]', rack, tolerance=0.6)
    bench = Bench(parse_line_file(text.replace("bore - shaft", "bore - (left + right) / 2")))
    bench.fill(shaft=[10.0], bore=[10.0])
    bench.plan()
    assert bench.told()["reason"] == "not enough shaft for one assembly"
    bench.fill(shaft=[10.01])
    told = bench.told()
    assert [pick["position"] for pick in told["picks"]] == ["left", "right", "bore"]
    assert parts_of(told)[:2] == (["P-1", "P-3"] if rack == LANES else [None, None])
    bench.confirm(told)
    assert bench.stock("shaft")["used"] == 2


def test_every_fit_must_hold_one_sided_ones_too():
    bench = Bench(pair(SLOTS, end='[fits.free]\nformula = "bore - shaft"\nlower = 0.1'))
    bench.fill(shaft=[10.0], bore=[10.0, 10.25, 10.15])
    assert bins_of(bench.told()) == [1, 3]


@pytest.mark.parametrize("rack", [LOOSE, LANES, SLOTS])
def test_an_absent_operator_does_not_keep_the_rack_jammed(rack):
    bench = Bench(pair(rack, tolerance=0.2, top='stations = ["away", "main"]'))
    bench.fill(shaft=[10.0], bore=[10.0])
    bench.plan()
    assert bench.told("away")["action"] == "mate"
    bench.fill(shaft=[9.72] * 40, bore=[10.28] * 40)
    bench.plan()
    assert bench.told()["action"] == "set_aside"


def test_a_lead_part_that_nothing_can_fit_is_set_aside_at_once():
    bench = Bench(parse_line_file(pair_text(LEAD, LOOSE, 0.05).replace("- shaft", "- shaft - 0.2")))
    bench.fill(shaft=[10.29], bore=[10.0])
    assert (bench.told()["action"], parts_of(bench.told())) == ("set_aside", ["P-1"])


def test_a_grade_that_only_just_fits_is_sure():
    floor = "[planner]\nmin_pass_probability = 1.0"
    bench = Bench(pair(f"{LEAD}\n{EXACT}", GRADED, tolerance=0.1, end=floor))
    bench.command("receive", component="bore", bin=2, quantity=1)
    bench.fill(shaft=[10.0])
    assert bench.told()["fit_probability"] == 1


@pytest.mark.parametrize(("gauge", "is_sure"), [(EXACT, True), ("", False)])
def test_a_first_pair_is_built_at_once_and_is_sure_only_with_an_exact_gauge(gauge, is_sure):
    bench = Bench(pair(f"bins = 1\ncapacity = 40\nstorage = 'fifo'\n{gauge}", tolerance=0.1))
    bench.fill(shaft=[10.0], bore=[10.05])
    told = bench.told()
    assert (told["code"] == "sure_fit", told["pass_probability"] == 1) == (is_sure, is_sure)
    assert told["fits"]["gap"]["sigma"] == pytest.approx(0 if is_sure else 0.014, abs=1e-3)


def test_a_fit_is_not_sure_while_a_slip_to_the_next_bin_would_fail_it():
    bench = Bench(pair(f"{SLOTS}\n{EXACT}", tolerance=0.1))
    bench.fill(shaft=[10.0], bore=[10.0, 10.25])
    told = bench.told()
    assert (told["code"], told["fit_probability"]) == ("best_use", 1)
    assert 0.99 < told["pass_probability"] < 1


def test_readings_that_miss_the_fit_are_never_mated_on_the_chance_that_the_gauge_erred():
    bench = Bench(pair(SLOTS, tolerance=0.01))
    bench.fill(shaft=[10.0], bore=[10.012])
    assert not bench.command("build_now")["ok"]


def test_a_doubtful_grade_is_not_built_while_the_right_one_can_be_fetched():
    bench = Bench(pair(LEAD.replace("3", "20") + f"\n{EXACT}", GRADED, tolerance=0.15))
    bench.command("receive", component="bore", bin=2, quantity=4)
    bench.fill(shaft=[10.16])
    assert bench.told()["arguments"] == {"component": "bore", "label": "L"}
    bench.command("build_now")
    assert bench.told()["pass_probability"] == pytest.approx(0.45, abs=0.01)


def test_the_least_variation_gathers_a_working_stock_and_keeps_it_through_a_break():
    settings = '[planner]\naim = "centre"\nworking_stock = 3'
    bench = Bench(pair('bins = 12\nstorage = "slots"', end=settings))
    bench.fill(shaft=[10.0, 9.9], bore=[10.1, 9.8])
    bench.line.advance(3600)
    assert (bench.told()["code"], bench.told()["progress"]) == ("working_stock", 0.5)
    bench.fill(shaft=[10.05, 10.15], bore=[10.2, 10.0])
    assert abs(bench.told()["fits"]["gap"]["value"]) < 0.05
    assert bench.confirm(bench.told())["code"] == "working_stock"


def test_a_correction_moves_the_prediction_and_the_choice(monkeypatch):
    bench = Bench(pair(SLOTS, tolerance=0.05))
    bench.fill(shaft=[10.0], bore=[10.0, 9.9])
    monkeypatch.setattr(bench.line.quality, "shifts", lambda _: {"gap": 0.1})
    assert parts_of(bench.told()) == ["P-1", "P-3"]
    assert bench.told()["fits"]["gap"]["value"] == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(("limit", "at_most"), [(0.03, 0.6), (0.005, 0.01)])
def test_a_fit_too_tight_for_the_assumed_gauge_is_built_by_its_readings(limit, at_most):
    text = f"""line = "cells"
        fits.alike = {{ formula = "spread(cell)", upper = {limit} }}
        [components]
        cell = {{ count = 12, lower = 0.7, upper = 1.3, storage = "slots", bins = 40 }}"""
    bench = Bench(parse_line_file(text))
    bench.fill(cell=[1.0] * 11 + [1.1, 1.001])
    told = bench.told()
    assert (told["action"], "P-12" in parts_of(told)) == ("mate", False)
    assert told["pass_probability"] < at_most
