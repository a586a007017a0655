"""Stage I, and what the line file says about processes."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from binmate.product.parse import LineFileError, load_line_file, parse_line_file
from binmate.study import processes, ranking
from binmate.study.workers import Workers

CLUTCH = load_line_file(Path(__file__).parents[2] / "config" / "clutch.toml")


def stack(*keys, tolerance=0.1):
    """Parts of 10 ± 0.3, each with its own further keys, whose sizes add up."""
    names = [f"p{number}" for number in range(len(keys))]
    parts = "".join(
        f"[components.{name}]\nnominal = 10\ntolerance = 0.3\n{text}\n"
        for name, text in zip(names, keys, strict=True)
    )
    fit = f'formula = "{"+".join(names)}"\nnominal = {10 * len(names)}\ntolerance = {tolerance}'
    return parse_line_file(f'line = "stack"\n{parts}[fits.height]\n{fit}', rack=False)


def listed(*rows):
    tables = (
        f'{{name = "P{number}", fixed_cost = {a}, tolerance_cost = {b}, widest = {t}}}'
        for number, (a, b, t) in enumerate(rows, 1)
    )
    return f"processes = [{', '.join(tables)}]"


def test_the_search_finds_the_published_processes():
    cheapest = processes.cheapest_steps(CLUTCH)[-1]
    assert (cheapest.code, round(cheapest.set_cost, 2)) == ("3213", 18.37)
    assert [making.tolerance for making in cheapest.makings] == [0.25, 0.3, 0.2, 0.4]


def test_the_published_costs():
    costs = {choice.code: round(choice.set_cost, 2) for choice in processes.every_choice(CLUTCH)}
    assert (len(costs), costs["2213"], costs["1213"]) == (36, 20.20, 22.05)
    assert round(processes.baseline_choice(CLUTCH).set_cost, 2) == 24.49


def test_the_line_file_as_written_is_priced_by_processes_that_hold_its_tolerances():
    assert processes.written_choice(CLUTCH).code == "3223"
    assert processes.written_choice(stack(listed((1, 1, 0.2)), "")) is None


PROCESS = st.tuples(st.integers(0, 20), st.integers(0, 5), st.sampled_from([0.05, 0.1, 0.3]))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.lists(PROCESS, min_size=1, max_size=4), min_size=1, max_size=4))
def test_the_search_finds_what_enumeration_finds(components):
    line_file = stack(*(listed(*rows) for rows in components))
    least = sum(min(a + b / t for a, b, t in rows) for rows in components)
    assert processes.cheapest_steps(line_file)[-1].set_cost == pytest.approx(least)


def test_cheap_parts_that_seldom_fit_rank_below_dearer_ones():
    line_file = stack(*[listed((1, 0, 0.6), (1.5, 0, 0.1))] * 2)
    ranked = ranking.rank_choices(line_file, 2, Workers(1, None))
    assert processes.cheapest_steps(line_file)[-1].code == "11"
    assert ranked[0].choice.code == "22"
    assert ranked[0].cost_per_good == pytest.approx(3 * 1000 / ranked[0].good)


def test_too_many_choices_are_searched_and_not_listed():
    line_file = stack(*[listed(*((1 + n / 20, 0, 0.66 - n * 0.06) for n in range(11)))] * 2)
    ranked = ranking.rank_choices(line_file, 2, Workers(1, None))
    cheapest = next(each for each in ranked if each.choice.code == "11")
    assert len(ranked) < processes.choice_count(line_file)
    assert ranked[0].cost_per_good < 0.8 * cheapest.cost_per_good


def test_graded_parts_are_paid_for_only_when_built():
    price = 'processes = [{name = "bought", fixed_cost = 2}]'
    line_file = stack(price, f'supply = "graded"\nquantity = 3\nbins = 4\n{price}')
    (choice,) = processes.every_choice(line_file)
    assert choice.set_cost == 8
    assert choice.spent(line_file, built=900) == 2 * 1000 + 6 * 900


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ('processes = [{name = "a", fixed_cost = -1}]', "processes.0.fixed_cost"),
        ('processes = [{name = "a", fixed_cost = 1, tolerance_cost = 1}]', "widest: is missing"),
        ('processes = [{name = "a", fixed_cost = 1, tightest = 2, widest = 1}]', "0.tightest"),
        ('processes = [{name = "a", fixed_cost = 1}, {name = "a", fixed_cost = 2}]', "twice"),
        ('baseline = {process = "P1"}', "baseline.process: 'P1' is not among processes"),
        (listed((1, 1, 0.2)) + '\nbaseline = {process = "P1", tolerance = 0.3}', "holds 0 to 0.2"),
    ],
)
def test_a_bad_process_is_named(keys, fault):
    with pytest.raises(LineFileError, match=fault):
        stack(keys)
