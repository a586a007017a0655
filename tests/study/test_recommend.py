from pathlib import Path

import pytest

from binmate.product.parse import load_line_file
from binmate.study.alternatives import with_storage
from binmate.study.noise import measured
from binmate.study.racks import AS_WRITTEN, KINDS, Design, Tried
from binmate.study.recommend import recommend

CLUTCH = load_line_file(Path(__file__).parents[2] / "config" / "clutch.toml")


def tried(kind, good, cost=None):
    line_file = CLUTCH if kind == AS_WRITTEN else with_storage(CLUTCH, CLUTCH, KINDS[kind])
    return Tried(Design(kind, None, line_file), measured(good), 0, 0, cost and measured(cost))


def verdict(*designs):
    found = recommend(CLUTCH, designs)
    return found.chosen.design.kind, [each.design.kind for each in found.as_good]


def test_noise_is_a_confidence_interval():
    assert measured([9, 10, 11]).noise == pytest.approx(4.303 / 3**0.5, abs=1e-3)
    assert measured([10]).noise is None


def test_a_steady_lead_wins_though_the_seeds_differ_more():
    written = tried(AS_WRITTEN, [900, 930, 960])
    assert verdict(written, tried("lanes", [910, 941, 970])) == ("lanes", [])


def test_a_lead_within_the_noise_changes_nothing_and_is_told():
    written = tried(AS_WRITTEN, [900, 930, 960])
    assert verdict(tried("lanes", [915, 925, 965]), written) == (AS_WRITTEN, ["lanes"])


def test_a_wide_lead_wins_even_if_the_seeds_are_too_few_to_prove_it():
    written, slots = tried(AS_WRITTEN, [623, 673]), tried("slots", [994, 984])
    found = recommend(CLUTCH, [written, slots])
    assert (found.chosen, found.as_good, found.unproven) == (slots, [], [written])


def test_between_equals_the_smaller_rack_wins():
    assert verdict(tried("lanes", [998, 997]), tried("slots", [997, 996])) == ("slots", ["lanes"])


def test_cost_decides_where_there_are_prices():
    dear, cheap = tried("slots", [997, 997], [20, 20]), tried("lanes", [950, 950], [19, 19])
    assert verdict(dear, cheap, tried(AS_WRITTEN, [999, 999])) == ("lanes", [])
