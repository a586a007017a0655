"""The quick estimate of an assembly's chance, beside the truth by sampling."""

from dataclasses import replace

import numpy as np
import pytest

from binmate.solve.search import Aim, AssemblySearch
from support.offers import aim, offer, product

PARTS = "components.a = {lower = 1, upper = 3}\ncomponents.b = {lower = 1, upper = 3}\n"
GAP = PARTS + 'fits.gap = {formula = "a - b", lower = 0, upper = 1}'


def assess(line_file, options, goal=None):
    """The assessment of the first option at every position."""
    row = np.zeros(len(line_file.product.positions), dtype=int)
    return AssemblySearch(line_file.product).assess(options, goal or aim(line_file), row)


def sampled(line_file, options):
    """The true chance, if each size is spread evenly over its reach."""
    random, sizes = np.random.default_rng(0), {}
    for position in line_file.product.positions:
        offered = options[position.component]
        for name, mean, reach in zip(position.sizes, *offered.means, *offered.reaches, strict=True):
            sizes[name] = random.uniform(mean - reach, mean + reach, 20_000)
    return line_file.product.passes(sizes).mean()


@pytest.mark.parametrize("a", [2.0, 2.05, 2.15, 2.25, 2.5, 2.9, 3.2])
@pytest.mark.parametrize("b_reach", [0, 0.05, 0.2])
@pytest.mark.parametrize("formula", ["a - b", "12 * log((a + 10) / (b + 10))"])
def test_the_chance_is_near_the_truth(formula, a, b_reach):
    line_file = product(GAP.replace("a - b", formula))
    options = {"a": offer([a], reach=0.2), "b": offer([2], reach=b_reach)}
    assert assess(line_file, options).chances == pytest.approx(
        sampled(line_file, options), abs=0.06
    )


@pytest.mark.parametrize("a", [2.1, 2.2, 2.25, 2.5])
def test_a_grade_stays_evenly_spread_beside_a_gauge_s_error(a):
    gauged = replace(offer([2], reach=0.08), sigmas=np.array([[0.02]]))
    random = np.random.default_rng(0)
    gaps = random.uniform(a - 0.2, a + 0.2, 200_000) - random.normal(2, 0.02, 200_000)
    chance = assess(product(GAP), {"a": offer([a], reach=0.2), "b": gauged}).chances
    assert chance == pytest.approx((gaps >= 0).mean(), abs=0.004)


def test_the_chance_is_1_exactly_when_the_worst_case_holds():
    for a, is_sure in ((2.3, True), (2.29, False)):
        options = {"a": offer([a], reach=0.2), "b": offer([2], reach=0.1)}
        assert (assess(product(GAP), options).chances == 1) == is_sure


def test_conditions_that_share_an_uncertain_part_fail_together():
    line_file = product("""components.a = {lower = 1, upper = 3}
        components.b.features.x = {count = 7, lower = 1, upper = 3}
        fits.gap = {formula = "a - b.x", lower = 0, upper = 1}""")
    options = {"a": offer([2.1], reach=0.2), "b": offer([[2.0] * 7])}
    assert assess(line_file, options).chances == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize("upper", [0.25, 0.32, 0.38, 0.4])
def test_the_spread_of_parts_from_one_tray_is_not_taken_for_nothing(upper):
    line_file = product(f"""components.a = {{count = 12, lower = 1, upper = 3}}
        fits.f = {{formula = "spread(a)", upper = {upper}}}""")
    options = {"a": offer([2], reach=0.2, counts=12)}
    assert assess(line_file, options).chances == pytest.approx(sampled(line_file, options), abs=0.2)


def test_a_reading_within_a_hair_of_a_limit_is_not_sure_but_a_catalogue_size_is():
    options = {"a": offer([2.00001]), "b": offer([2])}
    assert assess(product(GAP), options).chances == 0.5
    listed = GAP.replace("lower = 1, upper = 3", 'supply = "graded", sizes = [2, 2.00001]')
    assert assess(product(listed), options).chances == 1


def test_a_formula_with_no_value_has_no_chance():
    line_file = product(GAP.replace("a - b", "sqrt(a - b)"))
    assessment = assess(line_file, {"a": offer([1.5], reach=0.1), "b": offer([2])})
    assert assessment.chances == 0
    assert np.isnan(assessment.values[0])
    assert assessment.scores < 0


def test_the_score_counts_the_shift_the_target_the_variance_and_the_costs():
    options = {"a": offer([2.5], reach=0.3, sigma=0.1, costs=0.25), "b": offer([2], costs=-0.5)}
    goal = Aim(shifts=np.array([0.1]), targets=np.array([-0.2]), centring=0.5)
    assessment = assess(product(GAP), options, goal)
    assert (assessment.values[0], assessment.sigmas[0]) == pytest.approx((0.6, 0.1))
    assert assessment.scores == pytest.approx(1 + 0.25 - 0.5 * (0.4**2 + 0.2**2))


def test_an_aim_can_ask_for_sure_assemblies_only():
    line_file, options = product(GAP), {"a": offer([2.1, 2.2], reach=0.2), "b": offer([2])}
    goal = replace(aim(line_file), must_be_sure=True)
    assert AssemblySearch(line_file.product).best(options, goal, count=2).rows.tolist() == [[1, 0]]


@pytest.mark.parametrize("seed", range(6))
def test_sifting_a_large_listing_loses_none_of_the_best(seed):
    line_file, random = (
        product(GAP.replace("upper = 1}", "upper = 0.02}")),
        np.random.default_rng(seed),
    )
    options = {
        name: offer(random.uniform(1, 3, 90), reach=0.05, costs=random.normal(0, 0.3, 90))
        for name in "ab"
    }
    search = AssemblySearch(line_file.product)
    every = search.assess(options, aim(line_file), np.stack(np.indices((90, 90)), axis=-1))
    expected = np.sort(every.scores[every.chances > 1e-6])[::-1][:4]
    assert search.best(options, aim(line_file), count=4).scores == pytest.approx(expected)


@pytest.mark.parametrize(
    "formula",
    ["sum(a) / 4 - 2", "spread(a)", "min(sums(a, 2)) - 4", "unbalance(a)", "abs(a[1] - a[3])"],
)
def test_a_sure_assembly_never_fails_and_one_that_is_well_inside_is_sure(formula):
    line_file = product(f"""components.a = {{count = 4, lower = 1, upper = 3}}
        fits.f = {{formula = "{formula}", lower = -0.3, upper = 0.4}}""")
    random = np.random.default_rng(0)
    means, rows = random.normal(2, 0.3, 40), random.integers(40, size=(300, 4))
    options = {"a": offer(means, reach=0.05, counts=4)}
    is_sure = AssemblySearch(line_file.product).scorer(options, aim(line_file)).is_sure(rows)
    true = means[rows.T, None] + random.choice([-0.05, 0, 0.05], (4, 300, 2000))
    passes = line_file.product.passes(dict(zip(line_file.product.size_names, true, strict=True)))
    assert is_sure.tolist() == passes.all(axis=1).tolist()
    assert 0 < is_sure.sum() < 300
