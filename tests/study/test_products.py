"""The study on products other than the clutch."""

import json
from pathlib import Path

import pytest

from binmate.product.parse import load_line_file, parse_line_file
from binmate.solve.planning.outlook import outlook
from binmate.study import Settings, StudyError, alternatives, processes, run_study, write_study

CONFIG = Path(__file__).parents[2] / "config"
QUICK = {"bins": [3], "seeds": 1, "batch_sets": 100, "trial_sets": 100}


def saved(line_file, folder, **settings):
    study = run_study(line_file, Settings(**QUICK | settings), workers=1)
    write_study(study, folder)
    for path in folder.glob("*.toml"):
        load_line_file(path)
    return study, json.loads((folder / "study.json").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ball-bearing", "gearbox", "spindle"])
def test_an_example_gets_a_line_file_for_the_same_product(name, tmp_path):
    study, numbers = saved(CONFIG / f"{name}.toml", tmp_path, bins=[2])
    written, ready = study.line_file, load_line_file(tmp_path / "recommended.toml")
    assert numbers["recommendation"]["good"] > numbers["recommendation"]["good_at_random"]
    assert ready.model_dump()["fits"] == written.model_dump()["fits"]
    for tried in study.racks:
        for name, spec in written.components.items():
            kept = tried.design.line_file.components[name]
            assert (kept.gauge, kept.quantity) == (spec.gauge, spec.quantity)
            if spec.leads or spec.supply == "graded":
                assert kept.model_dump() == spec.model_dump()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("engine-mains", "7 sizes"),
        ("cell-module", "their tags"),
        ("bearing-chart", "carries marks"),
    ],
)
def test_a_whole_product_is_run_and_told_why_its_bins_are_not_studied(name, reason, tmp_path):
    study, numbers = saved(CONFIG / f"{name}.toml", tmp_path)
    assert reason in numbers["left_out"]["bins"]
    assert reason in (tmp_path / "report.html").read_text("utf-8")
    assert 900 < numbers["recommendation"]["good"] <= 1000 * outlook(study.line_file).in_tolerance


@pytest.mark.slow
def test_adaptive_bins_stand_beside_equal_area_and_stock_raises_cpk(tmp_path):
    line_file = pair("nominal = 0.02, tolerance = 0.01")
    study, numbers = saved(line_file, tmp_path, trial_sets=300)
    good = {row["rack"]: row["good"] for row in numbers["racks"]}
    assert good["adaptive bins"] > good["equal-area bins"]
    first, *_, last = study.stock
    assert (first.working_stock, last.cpk.mean > 1.2 * first.cpk.mean) == (None, True)


def test_one_stock_for_two_positions_gets_enough_slots():
    line_file = load_line_file(CONFIG / "clutch-one-roller.toml")
    racked = alternatives.with_storage(line_file, alternatives.with_bins(line_file, 3), "slots")
    assert [spec.bin_count for spec in racked.components.values()] == [12, 24, 12]
    assert not racked.rack_faults()


@pytest.mark.slow
def test_a_stack_with_too_many_combinations_to_list(tmp_path):
    parts = "".join(f"components.p{n} = {{nominal = 5, tolerance = 0.1}}\n" for n in range(7))
    formula = "+".join(f"p{n}" for n in range(7))
    fit = f'fits.height = {{formula = "{formula}", nominal = 35, tolerance = 0.05}}'
    line_file = parse_line_file(f'line = "stack"\n{parts}{fit}', rack=False)
    _, numbers = saved(line_file, tmp_path, bins=[5], tolerances=[0.05])
    (row,) = numbers["yields"]
    assert row["limit"] is None
    assert row["harmony"] > 1.5 * row["at_random"]


def pair(fit, keys=""):
    return parse_line_file(
        f"""line = "pair"
        components.bore = {{ nominal = 10.02, tolerance = 0.03 {keys} }}
        components.pin = {{ nominal = 10, tolerance = 0.03 }}
        fits.play = {{ formula = "bore - pin", {fit} }}""",
        rack=False,
    )


@pytest.mark.slow
def test_a_one_sided_fit_is_studied_as_written(tmp_path):
    _, numbers = saved(pair("lower = 0.01"), tmp_path)
    assert [row["tolerance"] for row in numbers["yields"]] == [None]
    assert numbers["cheapest"] is None
    with pytest.raises(StudyError, match="no fit has a tolerance"):
        run_study(pair("lower = 0.01"), Settings(tolerances=[1]))


def test_a_one_sided_fit_with_a_nominal_has_a_tolerance():
    wider = alternatives.with_fit_scale(pair("nominal = 0.02, lower = 0.01"), 3)
    assert wider.fits["play"].limits == pytest.approx((-0.01, float("inf")))


def test_a_product_that_cannot_be_built_says_why():
    with pytest.raises(StudyError, match=r"nominal parts give 0\.02, and it must be 1 to 2"):
        run_study(pair("lower = 1, upper = 2"), Settings(**QUICK), workers=1)


def test_a_process_moves_the_limits_the_edges_and_sigma():
    process = 'processes = [{name = "hone", fixed_cost = 1, widest = 0.015}]'
    line_file = pair("lower = 0", f", sigma = 0.02, edges = [10.01, 10.03], {process}")
    made = alternatives.with_processes(line_file, processes.cheapest_steps(line_file)[-1])
    bore = made.components["bore"]
    assert (bore.limits, bore.inner_edges) == ((10.005, 10.035), (10.015, 10.025))
    assert bore.process_sigma == pytest.approx(0.005)


def test_a_part_with_an_age_limit_never_lies_loose():
    line_file = pair("lower = 0", ', storage = "fifo", bins = 4, max_age_seconds = 60')
    racked = alternatives.with_storage(line_file, alternatives.with_bins(line_file, 3), "loose")
    assert [spec.storage for spec in racked.components.values()] == ["fifo", "loose"]
    assert racked.components["bore"].max_age_seconds == 60
