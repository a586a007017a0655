"""Stages II and III: batches cut into equal-area bins, and the harmony search that mates them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from binmate.match import match_bins, match_parts
from binmate.product.linefile import LineFile
from binmate.solve.planning.bin_plan import BatchPlan
from binmate.study import model
from binmate.study.alternatives import fit_tolerance, with_bins, with_fit_scale
from binmate.study.batches import as_drawn, make_batch
from binmate.study.extent import Settings, StudyError
from binmate.study.noise import OverSeeds, measured
from binmate.study.workers import Workers

SCALES = (0.5, 1, 2, 3, 4)  # These multiply the line file's tolerance.
BINS_STAGE = "Mating batches by bins"
PARTS_STAGE = "Mating batches part by part"


@dataclass(frozen=True)
class Searched:
    """Good assemblies to expect from 1000 sets, and the mean best score after each iteration."""

    good: OverSeeds
    history: list[float]


@dataclass(frozen=True)
class BinnedYield:
    """What the searches get from one number of bins."""

    bins: int
    harmony: Searched
    paper: Searched | None  # It needs every part gauged, and in equally many bins.
    limit: OverSeeds | None  # It is known only where the combinations can be listed.


@dataclass(frozen=True)
class ToleranceYield:
    """What each way of mating gets at one tolerance of the fit."""

    tolerance: float | None  # It is None if no fit has a tolerance.
    at_random: float
    by_bins: list[BinnedYield]
    by_parts: OverSeeds


def swept_fit(line_file: LineFile) -> tuple[str, float] | None:
    """The first fit that has a tolerance, and that tolerance."""
    tolerances = ((name, fit_tolerance(fit)) for name, fit in line_file.fits.items())
    return next(((name, tolerance) for name, tolerance in tolerances if tolerance), None)


def at_each_tolerance(line_file: LineFile, settings: Settings) -> dict[float | None, LineFile]:
    """The line file at each tolerance to study."""
    if (swept := swept_fit(line_file)) is None:
        if settings.tolerances:
            raise StudyError("no fit has a tolerance to vary: give a one-sided fit a nominal")
        return {None: line_file}
    own = swept[1]
    tolerances = settings.tolerances or [float(f"{own * scale:.9g}") for scale in SCALES]
    if wild := [tolerance for tolerance in tolerances if not 1e-3 <= tolerance / own <= 1e3]:
        raise StudyError(f"the tolerance {wild[0]:g} is far from the {own:g} of fits.{swept[0]}")
    return {tolerance: with_fit_scale(line_file, tolerance / own) for tolerance in tolerances}


def sweep(
    lines: dict[float | None, LineFile], settings: Settings, workers: Workers
) -> list[ToleranceYield]:
    """The yields of simulated batches, for each tolerance and each number of bins."""
    sets, seeds = settings.batch_sets, settings.every_seed
    grid = list(product(lines.values(), settings.bins, [sets], seeds))
    plans = iter(workers.run(BINS_STAGE, _by_bins, grid))
    counts = iter(workers.run(PARTS_STAGE, _by_parts, list(product(lines.values(), [sets], seeds))))
    return [
        ToleranceYield(
            tolerance,
            model.at_random(line).good,
            [_binned(bins, [next(plans) for _ in seeds], 1000 / sets) for bins in settings.bins],
            measured(next(counts) * 1000 / sets for _ in seeds),
        )
        for tolerance, line in lines.items()
    ]


def _by_bins(line_file: LineFile, bins: int, sets: int, seed: int) -> dict[str, BatchPlan]:
    design = as_drawn(with_bins(line_file, bins))
    batch = make_batch(design, sets, seed)
    plans = {"harmony": match_bins(design, batch, "harmony", seed).plan}
    if all(c.supply == "gauged" and c.bin_count == bins for c in design.components.values()):
        plans["paper"] = match_bins(design, batch, "paper", seed).plan
    return plans


def _by_parts(line_file: LineFile, sets: int, seed: int) -> float:
    return match_parts(as_drawn(line_file), make_batch(line_file, sets, seed), seed).expected_good


def _binned(bins: int, plans: Sequence[dict[str, BatchPlan]], per_1000: float) -> BinnedYield:
    searched = {method: _searched([p[method] for p in plans], per_1000) for method in plans[0]}
    bounds = [bound * per_1000 for p in plans if (bound := p["harmony"].bound) is not None]
    limit = measured(bounds) if bounds else None
    return BinnedYield(bins, searched["harmony"], searched.get("paper"), limit)


def _searched(plans: Sequence[BatchPlan], per_1000: float) -> Searched:
    histories = [plan.history for plan in plans if plan.history] or [[]]
    history = (np.mean(histories, axis=0) * per_1000).tolist()
    return Searched(measured(plan.expected_good * per_1000 for plan in plans), history)
