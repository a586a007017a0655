"""What each kind of rack yields on a running line, with the daemon's own line and planner."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from binmate.arrays import Floats
from binmate.line import views
from binmate.product.linefile import LineFile
from binmate.study.noise import Measured, measured
from binmate.study.processes import Choice
from binmate.study.settings import Settings
from binmate.study.variants import Storage, with_storage
from binmate.study.workers import Workers
from binmate.trial.run import Trial

AS_WRITTEN = "as written"
KINDS: dict[str, Storage] = {"loose bins": "loose", "lanes": "fifo", "slots": "slots"}
WARM_UP = 5  # the first fifth of a trial is not counted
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


def designs(choice: Choice, made: LineFile, binned: LineFile, known: list[Design]) -> list[Design]:
    """One for each kind of storage, unless it is known or no part can be kept that way."""
    found: list[Design] = []
    for kind, storage in KINDS.items():
        racked = with_storage(made, binned, storage)
        used = {spec.storage for name, spec in racked.components.items() if name in made.gauged}
        rivals = [each.line_file.model_dump() for each in known + found if each.choice == choice]
        if storage in used and racked.model_dump() not in rivals:
            found.append(Design(kind, choice, racked))
    return found


def try_designs(every: Sequence[Design], settings: Settings, workers: Workers) -> list[Tried]:
    jobs = [(d.line_file, settings.trial_sets, seed) for d in every for seed in settings.every_seed]
    rates = iter(workers.run(STAGE, _settled_rates, jobs))
    return [_tried(design, [next(rates) for _ in settings.every_seed]) for design in every]


def _settled_rates(line_file: LineFile, sets: int, seed: int) -> Floats:
    """Good, failed and surplus per 1000 sets, leaving out the start.

    An empty rack has room for every awkward part, which would flatter a short run.
    """
    trial, counts = Trial(line_file, seed), []
    for stretch in (sets // WARM_UP, sets - sets // WARM_UP):
        for _ in range(stretch):
            trial.cycle()
        counts.append(_counts(trial))
    trial.audit()
    good, failed, surplus, out_of_tolerance = counts[1] - counts[0]
    rates: Floats = np.array([good, failed, surplus]) * 1000
    return rates / (good + failed + surplus + out_of_tolerance or 1)


def _counts(trial: Trial) -> Floats:
    """Good and failed assemblies so far, and the sets' worth of surplus and of rejected parts."""
    line_file, stock = trial.line.line_file, views.stock(trial.line)
    books = [(stock["components"][n], line_file.parts_per_assembly(n)) for n in line_file.gauged]
    surplus = fmean((book["no_room"] + book["set_aside"]) / parts for book, parts in books)
    rejected = fmean(book["out_of_tolerance"] / parts for book, parts in books)
    return np.array(
        [stock["assemblies"]["passed"], stock["assemblies"]["failed"], surplus, rejected]
    )


def _tried(design: Design, rates: list[Floats]) -> Tried:
    good, failed, surplus = map(measured, np.transpose(rates))
    cost = None
    if (choice := design.choice) and choice.set_cost and all(good.by_seed):
        cost = measured(choice.spent(design.line_file, ok + bad) / ok for ok, bad, _ in rates)
    return Tried(design, good, failed.mean, surplus.mean, cost)
