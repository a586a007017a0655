"""The study's stages, in order."""

import math
from dataclasses import dataclass
from pathlib import Path

from binmate.product.linefile import LineFile
from binmate.product.parse import load_line_file
from binmate.study import binlimits, model, processes, racks, ranking, sweep
from binmate.study.binlimits import BinLimits
from binmate.study.processes import Choice
from binmate.study.racks import Design, Tried
from binmate.study.ranking import Ranked
from binmate.study.recommend import Recommendation, recommend
from binmate.study.settings import Settings, StudyError
from binmate.study.sweep import ToleranceYield
from binmate.study.variants import with_processes
from binmate.study.workers import Progress, Workers

STAGES = (ranking.STAGE, sweep.BINS_STAGE, sweep.PARTS_STAGE, binlimits.STAGE, racks.STAGE)


@dataclass(frozen=True)
class Study:
    line_file: LineFile
    source: Path | None  # where the line file was read, so that it is never overwritten
    settings: Settings
    search_steps: list[Choice]  # stage I; the last is the cheapest set of parts
    baseline: Ranked | None
    ranking: list[Ranked]
    sweep: list[ToleranceYield]  # of the parts as the line file gives them
    bin_limits: list[BinLimits]  # likewise
    racks: list[Tried]
    recommendation: Recommendation
    at_random: float  # the recommended parts' yield without any sorting
    variation: dict[str, dict[str, float]]  # of the recommended parts, by fit and component

    @property
    def has_processes(self) -> bool:
        return bool(self.search_steps[0].makings)


def run_study(
    line_file: LineFile | str | Path,
    settings: Settings | None = None,
    *,
    workers: int = 2,
    progress: Progress | None = None,
) -> Study:
    """Study a product. The same line file and settings give the same figures.

    With more than one worker the jobs run in other processes. `progress` is told a stage's
    name, its jobs done and its jobs in all.
    """
    source = None
    if not isinstance(line_file, LineFile):
        source, line_file = Path(line_file).absolute(), load_line_file(line_file, rack=False)
    settings, pool = settings or Settings(), Workers(workers, progress)
    variants = sweep.fit_variants(line_file, settings)
    steps = processes.cheapest_steps(line_file)
    ranked = ranking.rank_choices(line_file, max(settings.bins), pool)
    if not ranked[0].good and not model.at_random(line_file).good:
        raise StudyError(_why_nothing_fits(line_file))
    swept = sweep.sweep(variants, settings, pool)
    compared = binlimits.compare_limits(line_file, settings.bins, settings, pool)

    # Lanes and slots lose less than loose bins, so with them the cheapest parts may win after all.
    finalists = list(dict.fromkeys([ranked[0].choice, steps[-1]]))
    designs = _designs(line_file, finalists, binlimits.fewest_enough(compared), settings, pool)
    tried = racks.try_designs(designs, settings, pool)
    recommendation = recommend(line_file, tried)
    recommended = recommendation.chosen.design.line_file
    return Study(
        line_file,
        source,
        settings,
        steps,
        ranking.rank_baseline(line_file),
        ranked,
        swept,
        compared,
        tried,
        recommendation,
        model.at_random(recommended).good,
        model.variation_shares(recommended),
    )


def _designs(
    line_file: LineFile, choices: list[Choice], enough: BinLimits, settings: Settings, pool: Workers
) -> list[Design]:
    designs = []
    if not line_file.rack_faults():
        designs.append(Design(racks.AS_WRITTEN, processes.written_choice(line_file), line_file))
    for choice in choices:
        made, limits = with_processes(line_file, choice), enough
        if made.model_dump() != line_file.model_dump():
            (limits,) = binlimits.compare_limits(made, [enough.bins], settings, pool)
        designs += racks.designs(choice, made, limits.design, designs)
    return designs


def _why_nothing_fits(line_file: LineFile) -> str:
    means = {
        size: feature.process_mean
        for position in line_file.positions
        for size, feature in zip(
            position.sizes, line_file.components[position.component].measured.values(), strict=True
        )
    }
    found = [
        f"{name} is {'undefined' if math.isnan(value) else format(value, 'g')}, "
        f"for limits of {line_file.fits[name].limits[0]:g} to {line_file.fits[name].limits[1]:g}"
        for name, value in line_file.fit_values(means).items()
    ]
    return "no assembly of these parts meets the fits. At the mean sizes " + "; ".join(found)
