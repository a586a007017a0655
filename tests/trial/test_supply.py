import numpy as np
import pytest
from scipy.stats import skew

from binmate.product.parse import parse_line_file
from binmate.trial.habits import Habits
from binmate.trial.supply import Supply

LINE = parse_line_file("""
line = "spindle"
[components.spindle]
capacity = 5
gauge_sigma = 0.01
features.d1 = { nominal = 10, tolerance = 0.3, bins = 3 }
features.d2 = { nominal = 20, tolerance = 0.6, mean = 20.1, gauge_sigma = 0 }
[components.roller]
nominal = 5
tolerance = 0.3
bins = 3
capacity = 9
quantity = 2
positions = ["left", "right"]
[fits.gap]
formula = "spindle.d1 - left - right"
upper = 0.1
""")


def draw(name, sets=6000, seed=1, **options):
    parts = Supply(LINE, seed, Habits(**options))
    return [part for _ in range(sets) for part in parts.next_set() if part.component == name]


def test_a_set_holds_one_assembly_of_parts_with_ids_of_their_own():
    assert [part.component for part in Supply(LINE, 1).next_set()] == ["spindle"] + ["roller"] * 4
    assert len({part.id for part in draw("roller", 600)}) == 2400


def test_the_seed_decides_the_parts():
    assert draw("roller", 10) == draw("roller", 10) != draw("roller", 10, seed=2)


def test_each_feature_has_its_own_process_and_gauge_error():
    parts = draw("spindle")
    sizes, readings = np.array([p.sizes for p in parts]), np.array([p.reading for p in parts])
    assert sizes.mean(axis=0) == pytest.approx([10, 20.1], abs=0.01)
    assert sizes.std(axis=0) == pytest.approx([0.1, 0.2], rel=0.04)
    assert (readings - sizes).std(axis=0) == pytest.approx([0.01, 0], abs=5e-4)


def test_another_gauge_error_leaves_the_true_sizes_alone():
    noisy = draw("roller", 1000, gauge_sigma=0.05)
    assert [part.sizes for part in noisy] == [part.sizes for part in draw("roller", 1000)]
    assert np.std([p.reading[0] - p.sizes[0] for p in noisy]) == pytest.approx(0.05, rel=0.04)


def test_drift_swings_half_a_sigma_every_1500_sets():
    drifting, steady = draw("roller", 1500, drift=["roller"]), draw("roller", 1500)
    shifts = [a.sizes[0] - b.sizes[0] for a, b in zip(drifting, steady, strict=True)][::4]
    assert [shifts[at] for at in (0, 375, 750, 1125)] == pytest.approx([0, 0.05, 0, -0.05])


@pytest.mark.parametrize(
    ("shape", "mean", "skewness", "widest"),
    [("skewed", 5, 1, 1), ("uniform", 5, 0, 0.174), ("off_centre", 5.075, 0, 1)],
)
def test_shapes_keep_the_spread(shape, mean, skewness, widest):
    sizes = np.array([part.sizes[0] for part in draw("roller", shapes={"roller": shape})])
    assert (sizes.mean(), sizes.std()) == pytest.approx((mean, 0.1), abs=0.003)
    assert skew(sizes) == pytest.approx(skewness, abs=0.1)
    assert np.abs(sizes - 5).max() < widest


def test_only_a_gauged_component_can_drift():
    with pytest.raises(ValueError, match="did you mean 'roller'"):
        Supply(LINE, 1, Habits(drift=["roler"]))


def test_totes_bring_the_same_parts_in_turns():
    supply = Supply(LINE, 1, Habits(tote=4))
    cycles = [[part.component for part in supply.next_set()] for _ in range(4)]
    assert cycles == [["spindle"] * 4, [], ["roller"] * 16, []]
    assert draw("roller", 8, tote=4) == draw("roller", 8)


def test_a_biased_gauge_reads_high_from_its_set_on():
    biased = draw("spindle", 4, gauge_sigma=0, bias={"spindle": 0.06}, bias_from_set=2)
    assert [p.reading[0] - p.sizes[0] for p in biased] == pytest.approx(
        [0, 0, 0.06, 0.06], abs=1e-8
    )


def test_ids_wrap():
    assert [part.id for part in draw("spindle", 5, wrap=3)] == ["P-1", "P-2", "P-3", "P-1", "P-2"]
