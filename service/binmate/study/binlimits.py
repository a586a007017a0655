"""Optimised bin limits against equal-area ones, judged on parts that the search never saw."""

from collections.abc import Sequence
from dataclasses import dataclass

from binmate.match import match_bins
from binmate.product.linefile import LineFile
from binmate.study.alternatives import inner_edges, with_bins, with_edges
from binmate.study.batches import as_drawn, make_batch
from binmate.study.edges import best_edges
from binmate.study.extent import Settings
from binmate.study.noise import OverSeeds, measured
from binmate.study.workers import Workers

FRESH_BATCHES = 20  # They are judged as one batch, so that chance fills count for little.
MOST_FRESH_SETS = 100_000
ENOUGH = 0.995  # Once this share of the best yield is reached, more bins are not worth having.
STAGE = "Optimising bin limits"


@dataclass(frozen=True)
class BinLimits:
    """Good assemblies from 1000 fresh sets, sorted at limits that were fixed beforehand."""

    bins: int
    equal_area: OverSeeds
    optimised: OverSeeds
    equal_area_design: LineFile
    optimised_design: LineFile

    @property
    def is_better(self) -> bool:
        """Whether the optimised limits are clearly ahead."""
        return self.optimised.is_ahead_of(self.equal_area)

    @property
    def good(self) -> OverSeeds:
        """The yield of the limits to use."""
        return self.optimised if self.is_better else self.equal_area

    @property
    def design(self) -> LineFile:
        """The line file with the limits to use."""
        return self.optimised_design if self.is_better else self.equal_area_design


def compare_limits(
    line_file: LineFile, bins: Sequence[int], settings: Settings, workers: Workers
) -> list[BinLimits]:
    """Optimised and equal-area limits, for each number of bins."""
    longest_first = [(line_file, count, settings) for count in reversed(bins)]
    return workers.run(STAGE, _compared, longest_first)[::-1]


def fewest_enough(compared: Sequence[BinLimits]) -> BinLimits:
    """The fewest bins that give nearly the best yield."""
    most = max(each.good.mean for each in compared)
    return next(each for each in compared if each.good.mean >= ENOUGH * most)


def fresh_sets(settings: Settings) -> int:
    """How many sets the limits are judged on, for each seed."""
    return min(FRESH_BATCHES * settings.batch_sets, MOST_FRESH_SETS)


def _compared(line_file: LineFile, bins: int, settings: Settings) -> BinLimits:
    equal_area = with_bins(line_file, bins)
    optimised = best_edges(equal_area, line_file)
    sets = fresh_sets(settings)
    batches = {seed: make_batch(line_file, sets, seed) for seed in settings.every_seed}

    def judged(design: LineFile) -> OverSeeds:
        fixed = with_edges(design, inner_edges(design))  # Otherwise the batch would set them.
        fixed = as_drawn(fixed)
        plans = [match_bins(fixed, batch, "harmony", seed).plan for seed, batch in batches.items()]
        return measured(plan.expected_good * 1000 / sets for plan in plans)

    return BinLimits(bins, judged(equal_area), judged(optimised), equal_area, optimised)
