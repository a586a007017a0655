from pathlib import Path

import pytest

from binmate.product.parse import load_line_file
from binmate.trial.physical_rack import Violation
from binmate.trial.simulation import Trial, run_trial
from support.products import LANES, LOOSE, pair

CLUTCH = load_line_file(Path(__file__).parents[2] / "config" / "clutch.toml")
EVERY_KIND = load_line_file(Path(__file__).with_name("every_kind.toml"))


def test_a_trial_is_decided_by_its_seed_and_reports_its_progress():
    told = []
    score = run_trial(CLUTCH, 150, seed=1, progress=told.append)
    assert told == list(range(1, 151))
    assert score == run_trial(CLUTCH, 150, seed=1) != run_trial(CLUTCH, 150, seed=2)
    assert score.sets == 150
    assert score.assemblies > 30


def test_every_kind_of_part_is_built():
    score = run_trial(EVERY_KIND, 300, seed=1)
    assert score.assemblies > 250
    assert score.first_pass > 0.9
    assert score.cpk.keys() == {"end_play", "clearance"}


def test_the_audit_finds_a_part_that_left_the_rack_unbooked():
    trial = Trial(CLUTCH, seed=1)
    for _ in range(20):
        trial.cycle()
    trial.audit()
    max(trial.floor.racks["cage"].bins, key=len).pop()
    with pytest.raises(Violation, match="cage bins"):
        trial.audit()


@pytest.mark.parametrize("rack", [LOOSE, LANES, 'binning = "adaptive"\nbins = 4\ncapacity = 4'])
def test_the_crew_clears_a_lot_that_is_on_hold_and_builds_on(rack):
    trial = Trial(pair(f'{rack}\ntags = ["lot"]', tolerance=0.1), seed=1)

    shafts, built = trial.floor.racks["shaft"], []
    take = shafts.take

    def take_and_note(pick, fate):
        parts = take(pick, fate)
        built.extend(part.tags["lot"] for part in parts if fate == "used")
        return parts

    def play(sets):
        """The lots of the shafts that were built meanwhile."""
        built.clear()
        for _ in range(sets):
            trial.cycle()
        trial.audit()
        return built

    shafts.take = take_and_note
    assert "A" in play(30)
    trial.crew.gauge([part for _ in range(6) for part in trial.crew.supply.next_set()])
    hold = {"hold": "Q-1", "component": "shaft", "tag": "lot", "value": "A"}
    assert trial.crew.command("hold", hold)["bins"]
    assert set(play(30)) == {"B", "C"} and len(built) > 10
    assert not any(part.tags["lot"] == "A" for parts in shafts.bins for part in parts)
    trial.crew.command("release", {"hold": "Q-1"})
    assert "A" in play(30)
