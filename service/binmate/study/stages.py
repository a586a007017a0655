"""The study's stages, in order."""

from dataclasses import dataclass
from pathlib import Path

from binmate.product.linefile import LineFile
from binmate.product.parse import load_line_file
from binmate.solve.planning.nominal import nominal_faults
from binmate.study import binlimits, model, processes, racks, ranking, stock, sweep
from binmate.study.alternatives import why_bins_do_not_suit, with_processes
from binmate.study.binlimits import BinLimits
from binmate.study.extent import Settings, StudyError
from binmate.study.processes import ProcessChoice
from binmate.study.racks import Design, Tried
from binmate.study.ranking import Ranked
from binmate.study.recommend import Recommendation, recommend
from binmate.study.stock import StockLevel
from binmate.study.sweep import ToleranceYield
from binmate.study.workers import Progress, Workers

STAGES = (
    ranking.STAGE,
    sweep.BINS_STAGE,
    sweep.PARTS_STAGE,
    binlimits.STAGE,
    racks.STAGE,
    stock.STAGE,
)


@dataclass(frozen=True)
class Study:
    """All that a study found. A list is empty where its stage does not suit the product."""

    line_file: LineFile
    source: Path | None  # Where the line file was read, so that it is never overwritten.
    settings: Settings
    search_steps: list[ProcessChoice]  # The last of them is the cheapest set of parts.
    baseline: Ranked | None
    ranking: list[Ranked]
    sweep: list[ToleranceYield]  # This is for the parts as the line file gives them.
    bin_limits: list[BinLimits]  # So is this.
    racks: list[Tried]
    recommendation: Recommendation
    at_random: float  # The recommended parts' yield without any sorting.
    variation: dict[str, dict[str, float]]  # The recommended parts' shares, by fit and component.
    stock: list[StockLevel]  # This is for the recommended design.
    left_out: dict[str, str]  # Why the study of "bins" or of "stock" was left out, if it was.

    @property
    def has_processes(self) -> bool:
        """Whether the line file lists any process."""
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
    if line_file.variants:
        raise StudyError(
            "a study designs one product, and this file has variants. Study a copy without them, "
            "with the tightest limits. `binmate check` and `binmate-sim compare` judge the mix."
        )
    settings, pool = settings or Settings(), Workers(workers, progress)
    at_tolerances = sweep.at_each_tolerance(line_file, settings)
    if not model.at_random(line_file).good and (faults := nominal_faults(line_file.product)):
        raise StudyError("\n  ".join(["no assembly of these parts meets the fits:", *faults]))
    steps = processes.cheapest_steps(line_file)
    ranked, swept, compared, left_out = [], [], [], {}
    if reason := why_bins_do_not_suit(line_file):
        left_out["bins"] = reason
    else:
        ranked = ranking.rank_choices(line_file, max(settings.bins), pool)
        swept = sweep.sweep(at_tolerances, settings, pool)
        compared = binlimits.compare_limits(line_file, settings.bins, settings, pool)

    # A running line loses less than a fixed chart of bins, so the cheapest parts may win after all.
    finalists = list(dict.fromkeys([*(each.choice for each in ranked[:1]), steps[-1]]))
    tried = racks.try_designs(
        _designs(line_file, finalists, compared, settings, pool), settings, pool
    )
    recommendation = recommend(line_file, tried)
    recommended = recommendation.chosen.design.line_file
    if reason := stock.why_stock_does_not_help(recommended):
        left_out["stock"] = reason
    return Study(
        line_file=line_file,
        source=source,
        settings=settings,
        search_steps=steps,
        baseline=ranking.rank_baseline(line_file),
        ranking=ranked,
        sweep=swept,
        bin_limits=compared,
        racks=tried,
        recommendation=recommendation,
        at_random=model.at_random(recommended).good,
        variation=model.variation_shares(recommended),
        stock=[] if reason else stock.try_stocks(recommended, settings, pool),
        left_out=left_out,
    )


def _designs(
    line_file: LineFile,
    choices: list[ProcessChoice],
    compared: list[BinLimits],
    settings: Settings,
    pool: Workers,
) -> list[Design]:
    designs = []
    if not (faults := line_file.rack_faults()):
        designs.append(Design(racks.AS_WRITTEN, processes.written_choice(line_file), line_file))
    for choice in choices:
        made = with_processes(line_file, choice)
        limits = binlimits.fewest_enough(compared) if compared else None
        if limits and made.model_dump() != line_file.model_dump():
            (limits,) = binlimits.compare_limits(made, [limits.bins], settings, pool)
        designs += racks.designs(choice, made, limits.design if limits else None, designs)
    if not designs:
        causes = [f"{key}: {text}" for key, text in faults]
        raise StudyError("\n  ".join(["the study cannot choose a rack for these parts:", *causes]))
    return designs
