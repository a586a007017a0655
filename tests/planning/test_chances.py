import numpy as np
import pytest

from binmate.solve.planning.combinations import Chances
from binmate.solve.probability.sizes import learn_sizes
from support.products import LOOSE, pair, stack


def chances(line_file, **readings):
    models = {n: learn_sizes(spec, readings.get(n)) for n, spec in line_file.components.items()}
    return Chances(line_file.product, {name: model.bin_draws() for name, model in models.items()})


@pytest.mark.parametrize("gauge_sigma", [0.0, 0.04])
@pytest.mark.parametrize("quantity", [1, 3])
def test_chances_agree_with_plain_sampling(gauge_sigma, quantity):
    keys = f"{LOOSE}\ngauge_sigma = {gauge_sigma}"
    line_file = pair(f"{keys}\nquantity = {quantity}", keys, tolerance=0.1)
    rng = np.random.default_rng(1)
    true = rng.normal(10, 0.1, 400_000)
    bins = np.digitize(true + rng.normal(0, gauge_sigma, len(true)), [9.7, 9.9, 10.1, 10.3]) - 1
    combinations = np.argwhere(np.ones((3, 3)))
    sampled = [
        np.mean(
            abs(
                rng.choice(true[bins == shaft], (50_000, quantity)).mean(axis=1)
                - rng.choice(true[bins == bore], 50_000)
            )
            <= 0.1
        )
        for shaft, bore in combinations
    ]
    assert chances(line_file).of(combinations) == pytest.approx(sampled, abs=0.025)


def test_readings_overrule_the_line_file():
    line_file, middle = pair(tolerance=0.1), np.array([[1, 1]])
    apart = {"shaft": np.full((300, 1), 9.91), "bore": np.full((300, 1), 10.09)}
    assert chances(line_file).of(middle) > 0.7
    assert chances(line_file, **apart).of(middle) < 0.03


def test_shares_follow_a_shifted_process_but_not_chance():
    spec, rng = pair("bins = 5\ncapacity = 4").components["shaft"], np.random.default_rng(2)
    steady = learn_sizes(spec, rng.normal(10, 0.1, (400, 1))).shares
    readings = rng.normal(10.08, 0.1, (400, 1))
    counted = np.histogram(readings, [9.7, *spec.inner_edges, 10.3])[0]
    assert steady == pytest.approx([0.2] * 5, abs=0.02)
    assert learn_sizes(spec, readings).shares == pytest.approx(counted / counted.sum(), abs=0.025)


def test_the_search_proposes_likely_combinations_of_a_long_stack():
    line_file = stack([12] * 8, tolerance=0.1)
    long, each = chances(line_file), dict.fromkeys(line_file.components, np.ones(12, dtype=int))
    combinations, _, estimates = long.proposals(each, each, seed=0)
    assert not long.is_listable
    assert np.abs(estimates - long.of(combinations)).mean() < 0.03
    assert estimates.max() > 0.9
