"""Figures that are known from the paper, from tables or from arithmetic."""

from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest

from binmate.match import match_bins
from binmate.product.binning import bin_edges
from binmate.product.parse import load_line_file, parse_line_file
from binmate.solve.planning.chart import bin_chances
from binmate.solve.probability.sizes import batch_sizes
from binmate.study import Settings, binlimits, model, sweep
from binmate.study.alternatives import with_bins
from binmate.study.batches import as_drawn, make_batch
from binmate.study.workers import Workers

CLUTCH = load_line_file(Path(__file__).parents[2] / "config" / "clutch.toml")
ALONE = Workers(1, None)


def test_the_nominal_sizes_give_the_nominal_angle():
    sizes = {name: spec.nominal for name, spec in CLUTCH.components.items()}
    assert CLUTCH.product.fit_values(sizes)["angle"] == pytest.approx(7.0124, abs=5e-5)


@pytest.mark.parametrize(
    "edges",
    [
        [-0.612, 0.612],
        [-0.9816, 0, 0.9816],
        [-1.2444, -0.3823, 0.3823, 1.2444],
        [-1.7479, -1.050, -0.5005, 0, 0.5005, 1.050, 1.7479],
    ],
)
def test_least_squares_limits_are_those_of_lloyd_and_max(edges):
    found = bin_edges("least_squares", len(edges) + 1, -7, 7, mean=0, sigma=1)
    assert found == pytest.approx(edges, abs=2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_both_searches_reach_the_best_of_all_permutations(seed):
    design = as_drawn(with_bins(CLUTCH, 3))
    batch = make_batch(design, 300, seed)
    paper = match_bins(design, batch, "paper", seed)
    models = {
        name: batch_sizes(spec, paper.sizes[name]) for name, spec in design.components.items()
    }
    chances = bin_chances(design.product, models, effort=1)
    counts = np.array([[len(parts) for parts in bins] for bins in paper.sizes.values()])
    charts = (
        np.transpose([(0, 1, 2), *rest]) for rest in product(permutations(range(3)), repeat=3)
    )
    best = max(counts[range(4), chart].min(axis=1) @ chances.of(chart) for chart in charts)
    assert paper.plan.expected_good == pytest.approx(best)
    assert match_bins(design, batch, "harmony", seed).plan.expected_good >= 0.998 * best


@pytest.mark.slow
def test_the_clutch_yields_what_its_bins_allow():
    settings = Settings(bins=[3, 9], tolerances=[0.5], seeds=2)
    (swept,) = sweep.sweep(sweep.at_each_tolerance(CLUTCH, settings), settings, ALONE)
    three, nine = swept.by_bins
    assert swept.at_random == pytest.approx(324, abs=6)
    assert three.harmony.good.mean == pytest.approx(685, abs=15)
    assert nine.harmony.good.mean == pytest.approx(958, abs=10)
    assert 900 < nine.paper.good.mean < nine.harmony.good.mean <= nine.limit.mean
    assert nine.paper.history == sorted(nine.paper.history)
    assert swept.by_parts.mean > 990


@pytest.mark.slow
def test_five_optimised_bins_beat_equal_area_on_fresh_parts():
    (five,) = binlimits.compare_limits(CLUTCH, [5], Settings(seeds=2), ALONE)
    assert five.equal_area.mean == pytest.approx(840, abs=6)
    assert five.optimised.mean >= 865


@pytest.mark.parametrize("formula", ["a - 2 * b", "abs(a - 2 * b)"])
def test_variation_is_shared_by_slope_and_sigma_squared(formula):
    line_file = parse_line_file(
        f"""line = "x"
        components.a = {{ nominal = 10, tolerance = 0.3 }}
        components.b = {{ nominal = 5, tolerance = 0.15 }}
        components.idle = {{ nominal = 5, tolerance = 1 }}
        fits.gap = {{ formula = "{formula}", upper = 0.1 }}
        fits.sum = {{ formula = "a + b", lower = 0 }}""",
        rack=False,
    )
    shares = model.variation_shares(line_file)
    assert shares["gap"] == pytest.approx({"a": 0.5, "b": 0.5, "idle": 0}, abs=0.01)
    assert shares["sum"] == pytest.approx({"a": 0.8, "b": 0.2, "idle": 0}, abs=0.01)
