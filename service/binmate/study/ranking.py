"""Process choices by what a good assembly costs, with failures and surplus paid for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from binmate.product.linefile import LineFile
from binmate.study import model, processes
from binmate.study.alternatives import with_bins, with_processes
from binmate.study.processes import ProcessChoice
from binmate.study.workers import Workers

LISTABLE_CHOICES = 100
LISTABLE_COMBINATIONS = 1_000_000  # This counts the combinations of bins over all choices.
STAGE = "Ranking processes"


@dataclass(frozen=True)
class Ranked:
    """What one choice of processes gives and costs. Counts are per 1000 sets made."""

    choice: ProcessChoice
    good: float
    failed: float
    unused: float  # These were surplus, or out of tolerance.
    cost_per_good: float | None


def rank_choices(line_file: LineFile, bins: int, workers: Workers) -> list[Ranked]:
    """The choices, cheapest first. If there are too many, it has those that a search met."""
    ranked: dict[ProcessChoice, Ranked] = {}

    def costs(choices: Sequence[ProcessChoice]) -> list[float]:
        new = [(line_file, choice, bins) for choice in choices if choice not in ranked]
        ranked.update((each.choice, each) for each in workers.run(STAGE, _in_bins, new))
        return [_cost(ranked[choice]) for choice in choices]

    count = processes.choice_count(line_file)
    combinations = model.combination_count(with_bins(line_file, bins))
    if count <= LISTABLE_CHOICES and count * combinations <= LISTABLE_COMBINATIONS:
        costs(list(processes.every_choice(line_file)))
    else:
        processes.univariate_search(line_file, costs, processes.cheapest_steps(line_file)[-1])
    return sorted(ranked.values(), key=lambda each: (_cost(each), -each.good))


def rank_baseline(line_file: LineFile) -> Ranked | None:
    """The earlier design, assembled at random."""
    choice = processes.baseline_choice(line_file)
    if choice is None:
        return None
    return _ranked(line_file, choice, model.at_random(with_processes(line_file, choice)))


def _in_bins(line_file: LineFile, choice: ProcessChoice, bins: int) -> Ranked:
    design = with_bins(with_processes(line_file, choice), bins)
    return _ranked(line_file, choice, model.by_bins(design))


def _ranked(line_file: LineFile, choice: ProcessChoice, outcome: model.Fates) -> Ranked:
    good, built = outcome.good, outcome.built
    cost = choice.spent(line_file, built) / good if good and choice.set_cost else None
    return Ranked(choice, good, built - good, 1000 - built, cost)


def _cost(ranked: Ranked) -> float:
    return math.inf if ranked.cost_per_good is None else ranked.cost_per_good
