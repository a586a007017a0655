import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from binmate.product.parse import load_line_file, parse_line_file
from binmate.solve.planning.chart import can_list
from binmate.trial.habits import IDEAL
from binmate_sim.cli import app
from binmate_sim.compare.baselines import FixedChart
from binmate_sim.compare.charts import split_chart
from binmate_sim.compare.policies import policies_and_limit
from support.products import pair_text, stack

CLUTCH = Path(__file__).parents[2] / "config" / "clutch.toml"
EVERY_KIND = Path(__file__).parents[1] / "trial" / "every_kind.toml"
ADAPTIVE_LOTS = Path(__file__).parents[1] / "product" / "adaptive_lots.toml"


def compare(line, *options):
    result = CliRunner().invoke(app, ["compare", str(line), *options], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def baseline_scores(line_file, sets):
    policies, limit = policies_and_limit(line_file)
    return limit, {
        policy.name: policy.run(sets, 1, IDEAL, lambda _: None)
        for policy in policies
        if not policy.is_binmate and not policy.obstacle
    }


@pytest.mark.slow
def test_the_clutch_baselines_and_limit_are_the_known_ones():
    limit, scores = baseline_scores(load_line_file(CLUTCH), 4000)
    assert limit.good_per_1000 == pytest.approx(959, abs=3)
    assert scores["random"].good_per_1000 == pytest.approx(325, abs=20)
    assert scores["random"].surplus_per_1000 == 0
    assert scores["chart"].good_per_1000 == pytest.approx(882, abs=20)
    assert 900 < scores["split_chart"].good_per_1000 < limit.good_per_1000


def test_a_chart_is_followed_with_lanes_features_grades_and_a_shared_stock():
    text = EVERY_KIND.read_text().replace('bins = 10\nstorage = "slots"', "bins = 3\ncapacity = 9")
    _, scores = baseline_scores(parse_line_file(text), 500)
    assert scores.keys() == {"random", "split_chart"}
    assert scores["split_chart"].good_per_1000 > scores["random"].good_per_1000 + 200 > 400


@pytest.mark.slow
def test_a_split_chart_is_drawn_up_where_combinations_cannot_be_listed():
    line_file = stack([12] * 5, 0.1)
    chart = split_chart(line_file)
    assert not can_list(line_file.product)
    assert 0.95 < sum(chart.shares) < 0.998
    assert FixedChart(line_file, 1, IDEAL, chart).run(500, lambda _: None).first_pass > 0.85


@pytest.mark.slow
def test_json_has_every_policy_with_its_spread_over_seeds():
    comparison = json.loads(compare(CLUTCH, "--sets", "250", "--seeds", "2", "--json"))
    policies = comparison["policies"]
    assert list(policies) == ["random", "chart", "split_chart", "paper", "harmony", "adaptive"]
    for figures in policies.values():
        one, other = figures["good_per_1000_by_seed"]
        assert figures["good_per_1000"] == pytest.approx((one + other) / 2, abs=0.11)
        assert figures["spread"] == pytest.approx(abs(one - other) / 2**0.5, abs=0.15)
    good = {name: figures["good_per_1000"] for name, figures in policies.items()}
    assert good["random"] < 450 < 750 < min(good["paper"], good["harmony"])
    assert good["adaptive"] > good["harmony"]
    assert comparison["limit"]["good_per_1000"] < comparison["limit"]["in_tolerance_per_1000"]
    assert policies["paper"]["first_pass"] != policies["harmony"]["first_pass"]


@pytest.mark.slow
def test_the_table_says_why_a_policy_does_not_apply():
    table = compare(EVERY_KIND, "--sets", "100", "--seeds", "1", "--drift", "shaft")
    assert "on an ordinary floor, but with drift in shaft" in " ".join(table.split())
    assert "The paper's method does not apply: it needs loose bins." in table
    assert "Fixed chart does not apply: slots are not sorted by size." in table
    default = next(row for row in table.splitlines() if "default" in row)
    assert float(default.split()[2]) > 800


def test_an_adaptive_line_is_compared_with_equal_area_bins():
    policies, _ = policies_and_limit(stack([3, 3], 0.1, 'capacity = 6\nbinning = "adaptive"'))
    is_adaptive = {each.name: each.line_file.components["disc0"].is_adaptive for each in policies}
    assert (is_adaptive["equal_area"], is_adaptive["harmony"]) == (False, True)


@pytest.mark.slow
def test_every_habit_reaches_every_policy(tmp_path):
    (tmp_path / "line.toml").write_text(pair_text(tolerance=0.1))
    habits = "--tote 3 --bias bore=0.02 --measure 0.01 --slip 0.02 --wrap 500 --repeat 0.1"
    options = f"--sets 100 --seeds 1 --json --drift shaft --break-every 40 {habits}"
    comparison = json.loads(compare(tmp_path / "line.toml", *options.split()))
    assert len(comparison["habits"]) == 8
    assert all(figures["good_per_1000"] > 300 for figures in comparison["policies"].values())


def test_no_policy_puts_lots_in_fixed_loose_bins():
    policies, _ = policies_and_limit(load_line_file(ADAPTIVE_LOTS))
    assert [policy.name for policy in policies if not policy.obstacle] == ["random", "harmony"]
