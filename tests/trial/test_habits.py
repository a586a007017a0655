from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from binmate.product.parse import load_line_file, parse_line_file
from binmate.trial.floor import Floor
from binmate.trial.habits import ORDINARY, Habits
from binmate.trial.simulation import Trial
from binmate.trial.supply import Supply, TruePart

CLUTCH = load_line_file(Path(__file__).parents[2] / "config" / "clutch-adaptive.toml")
LINE = parse_line_file("""
line = "pins"
[components.pin]
lower = 9.4
upper = 10.6
bins = 3
capacity = 50
[components.bush]
lower = 10.4
upper = 11.6
bins = 3
capacity = 50
gauge_sigma = 0
[fits.play]
formula = "bush - pin"
lower = 0.5
upper = 1.5
""")


def put_pin(floor, number):
    floor.put(TruePart("pin", "P", (10.0,), (10.0,)), {"status": "stored", "bin": number})


def test_gauge_error_is_a_share_of_sigma_where_the_file_gives_none():
    supply = Supply(LINE, 1, Habits(gauge_error=0.1))
    parts = [part for _ in range(500) for part in supply.next_set()]
    errors = {
        name: np.std([p.reading[0] - p.sizes[0] for p in parts if p.component == name])
        for name in ("pin", "bush")
    }
    assert errors == {"pin": pytest.approx(0.02, rel=0.1), "bush": pytest.approx(0, abs=1e-9)}


def test_a_misplaced_part_lands_in_a_bin_beside_the_right_one():
    floor = Floor(LINE, 1, Habits(misplace=1))
    for _ in range(20):
        put_pin(floor, 2)
    first, second, third = map(len, floor.racks["pin"].bins)
    assert (second, first + third) == (0, 20)
    assert first and third


def test_a_leftover_is_seen_unless_the_bin_was_only_just_given_a_part():
    floor = Floor(LINE, 1, Habits(notice=1))
    picks = [{"component": "pin", "bin": number, "empties": True} for number in (1, 2)]
    put_pin(floor, 1)
    assert floor.leftovers({"picks": picks}) == []
    assert floor.leftovers({"picks": picks}) == picks[:1]


def test_the_line_hears_of_few_results_on_an_ordinary_floor_and_the_score_counts_all():
    habits = replace(ORDINARY, gauge_error=0.5, slip=0.05, misplace=0.05, inspect=0.1)
    trial = Trial(CLUTCH, 1, habits)
    for _ in range(150):
        trial.cycle()
    trial.audit()
    score, heard = trial.score(), trial.guide.stock()["assemblies"]
    assert 0 < heard["passed"] + heard["failed"] < 0.2 * score.assemblies
    assert score.failed > heard["failed"]
    assert score.uninspected == 0
    assert score.regauged_per_1000 > 0
