from dataclasses import replace

import pytest

from binmate.product.examples import example_path
from binmate.product.parse import load_line_file
from binmate.trial.habits import IDEAL
from binmate.trial.physical_rack import Violation
from binmate.trial.simulation import Trial, run_trial

VALVES = load_line_file(example_path("valves"))


def test_only_the_variants_of_the_mix_are_built():
    score = run_trial(VALVES, 80, 1, replace(IDEAL, mix="servo=2,cold=1", run=3, repeat=0.2))
    built = [name for name, cpk in score.cpk.items() if cpk is not None]
    assert built == ["servo.clearance", "cold.clearance"]
    assert (score.assemblies > 50, score.failed) == (True, 0)


def test_fours_and_sixes_share_a_conveyor():
    score = run_trial(load_line_file(example_path("engine-family")), 40, 1, replace(IDEAL, run=2))
    assert (score.assemblies > 30, score.failed) == (True, 0)
    assert None not in (score.cpk["four.clearance"], score.cpk["six.clearance"])


def test_the_floor_notices_an_order_that_is_overbuilt():
    trial = Trial(VALVES, 1)
    trial.cycle()
    trial.floor.wanted = {order: (variant, 0) for order, (variant, _) in trial.floor.wanted.items()}
    with pytest.raises(Violation, match="not wanted by the order"):
        for _ in range(30):
            trial.cycle()
