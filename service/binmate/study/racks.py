"""What each kind of rack yields on a running line, with the daemon's own line and planner."""

from collections.abc import Sequence
from dataclasses import dataclass

from binmate.product.linefile import LineFile
from binmate.study.noise import Measured, measured
from binmate.study.processes import Choice
from binmate.study.settings import Settings
from binmate.study.variants import Storage, with_storage
from binmate.study.workers import Workers
from binmate.trial.run import run_trial
from binmate.trial.score import Score

AS_WRITTEN = "as written"
KINDS: dict[str, Storage] = {"loose bins": "loose", "lanes": "fifo", "slots": "slots"}
STAGE = "Running each rack"


@dataclass(frozen=True)
class Design:
    """A line that can run. `choice` is None if no listed process makes its parts."""

    kind: str
    choice: Choice | None
    line_file: LineFile

    @property
    def places(self) -> int:
        """How many parts the racks hold."""
        return sum(c.bin_count * c.bin_capacity for c in self.line_file.components.values())


@dataclass(frozen=True)
class Tried:
    """Counts are per 1000 sets."""

    design: Design
    good: Measured
    failed: float
    surplus: float
    cost_per_good: Measured | None


def designs(choice: Choice, made: LineFile, binned: LineFile) -> list[Design]:
    """One for each kind of storage, unless no part can be kept that way."""
    found: list[Design] = []
    for kind, storage in KINDS.items():
        racked = with_storage(made, binned, storage)
        used = {spec.storage for name, spec in racked.components.items() if name in made.gauged}
        is_new = all(racked.model_dump() != each.line_file.model_dump() for each in found)
        if is_new and (storage in used or not found):
            found.append(Design(kind, choice, racked))
    return found


def try_designs(every: Sequence[Design], settings: Settings, workers: Workers) -> list[Tried]:
    jobs = [(d.line_file, settings.trial_sets, seed) for d in every for seed in settings.every_seed]
    scores = iter(workers.run(STAGE, run_trial, jobs))
    return [_tried(design, [next(scores) for _ in settings.every_seed]) for design in every]


def _tried(design: Design, scores: list[Score]) -> Tried:
    good = measured(score.good_per_1000 for score in scores)
    built = [s.good_per_1000 / s.first_pass if s.first_pass else 0.0 for s in scores]
    cost = None
    if design.choice and design.choice.set_cost and all(good.by_seed):
        spent = [design.choice.spent(design.line_file, count) for count in built]
        cost = measured(paid / count for paid, count in zip(spent, good.by_seed, strict=True))
    surplus = measured(score.surplus_per_1000 for score in scores).mean
    return Tried(design, good, measured(built).mean - good.mean, surplus, cost)
