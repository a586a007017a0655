"""Control limits, run rules and capability."""

import math

import numpy as np
import pytest

from binmate.solve.probability.control import RANGES, capability, control_chart

# The piston rings of Montgomery's Introduction to Statistical Quality Control: the mean, less
# 74 mm, and the range of each sample of five, in µm. The first 25 samples set the limits.
RINGS = [
    *((10.2, 38), (0.6, 19), (8.0, 36), (3.0, 22), (3.4, 26), (-4.4, 24), (0.0, 12), (-3.2, 30)),
    *((4.2, 14), (-2.0, 17), (-5.8, 8), (1.4, 11), (-1.6, 29), (-9.8, 39), (6.0, 16), (-3.4, 21)),
    *((0.8, 26), (7.4, 18), (-1.8, 21), (9.2, 20), (-0.2, 21), (1.6, 19), (2.4, 25), (5.2, 22)),
    *((-1.8, 35), (8.6, 44), (2.2, 25), (-7.8, 15), (3.6, 19), (-2.6, 17), (7.2, 26), (5.6, 23)),
    *((-2.2, 14), (11.2, 25), (12.6, 30), (4.0, 34), (16.6, 19), (19.6, 25), (23.4, 23)),
    (12.8, 29),
]
DIAMETERS = np.array(
    [74 + (mean + side * span) / 1000 for mean, span in RINGS for side in (-0.5, 0, 0, 0, 0.5)]
)


def signalled(chart):
    found = {rule: (np.flatnonzero(hits) + 1).tolist() for rule, hits in chart.signals().items()}
    return {rule: points for rule, points in found.items() if points}


def test_the_piston_rings_give_the_figures_that_r_s_qcc_package_gives():
    chart = control_chart(DIAMETERS[:125], 5, None)
    assert chart.mean_limits == pytest.approx((73.98805, 74.00118, 74.01430), abs=5e-6)
    assert chart.sigma_within == pytest.approx(0.009785039, abs=5e-10)
    assert chart.range_limits == pytest.approx((0, 0.02276, 2.114 * 0.02276), abs=2e-5)
    assert signalled(chart) == {}
    found = capability(DIAMETERS[:125], chart.sigma_within, (73.95, 74.05))
    assert (found.cp, found.cpk) == pytest.approx((1.703, 1.663), abs=5e-4)


def test_the_later_piston_rings_drift_out_of_the_first_limits():
    assert signalled(control_chart(DIAMETERS, 5, 25)) == {
        "beyond": [37, 38, 39],
        "two_of_three": [35, 37, 38, 39, 40],
        "four_of_five": [35, 38, 39, 40],
    }


def test_single_values_go_by_their_moving_range_and_ppk_by_their_standard_deviation():
    values = np.array([1.0, 2, 3, 4, 5])
    chart = control_chart(values, 1, None)
    assert chart.mean_limits == pytest.approx((3 - 2.66, 3, 3 + 2.66), abs=1e-3)
    assert chart.range_limits == pytest.approx((0, 1, 3.267), abs=1e-3)
    overall = math.sqrt(2.5)
    both = 12 * 1.128 / 6, 3 * 1.128 / 3, 12 / 6 / overall, 3 / 3 / overall
    assert capability(values, chart.sigma_within, (0, 12)) == pytest.approx(both)
    upper = capability(values, chart.sigma_within, (-math.inf, 6))
    assert upper == pytest.approx((None, both[1], None, both[3]))


@pytest.mark.parametrize(
    ("rule", "sigmas"),
    [
        ("beyond", [1.9, 3.1]),
        ("two_of_three", [2.1, 0.5, 2.1]),
        ("four_of_five", [-0.1, 1.1, 1.1, 0.5, 1.1, 1.1]),
        ("eight_on_one_side", [-0.1, *[0.5] * 8]),
        ("trend", [0, -0.9, -0.6, -0.3, 0.3, 0.6, 0.9]),
        ("range", [-1.9, 1.9]),
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_each_rule_signals_only_at_the_point_that_completes_it(rule, sigmas, side):
    steady = [0.564, -0.564] * 10  # Their moving range makes sigma 1.
    chart = control_chart(side * np.array(steady + sigmas), 1, len(steady))
    assert signalled(chart) == {rule: [len(steady) + len(sigmas)]}


def test_values_with_no_scatter_have_no_index_and_no_signal():
    values = np.full(33, 0.1) + np.array([0, 1e-17, 3e-17] * 11)
    chart = control_chart(values, 3, None)
    assert signalled(chart) == {}
    assert capability(values, chart.sigma_within, (0, 1)) == (None,) * 4
    assert control_chart(values[:5], 3, None) is None


def test_the_constants_are_those_of_the_normal_range():
    draws = np.random.default_rng(1).standard_normal((100_000, max(RANGES)))
    for size, constants in RANGES.items():
        ranges = np.ptp(draws[:, :size], axis=1)
        assert (ranges.mean(), ranges.std()) == pytest.approx(constants, abs=0.012)  # 4 sigmas
