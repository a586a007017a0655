"""What a working stock buys: the Cpk of the fits against the sets that are held."""

from dataclasses import dataclass
from statistics import fmean

from binmate.product.linefile import LineFile
from binmate.study.extent import Settings
from binmate.study.noise import OverSeeds, measured
from binmate.study.racks import forecasts
from binmate.study.workers import Workers

STAGE = "Holding a working stock"
SHARES = (0.04, 0.1, 0.25, 0.5)  # The working stocks to try, as shares of what the rack holds.
RUN_LENGTH = 10  # A run must be this many times as long as the stock, which takes time to gather.


@dataclass(frozen=True)
class StockLevel:
    """How a line did with one working stock. It is None for the line that aims at yield alone."""

    working_stock: int | None
    held: float  # The sets that were really in the rack, on average.
    cpk: OverSeeds  # That of the worst fit.
    good: OverSeeds


def why_stock_does_not_help(line_file: LineFile) -> str | None:
    """Why no working stock could narrow this line's fits, as a clause, or None if one could."""
    if not any(fit.is_two_sided for fit in line_file.fits.values()):
        return "no fit has two limits, and so none has a middle to aim at"
    if not _sets_that_fit(line_file):
        return "no rack gives a choice between gauged parts"
    return None


def try_stocks(line_file: LineFile, settings: Settings, workers: Workers) -> list[StockLevel]:
    """The line aiming at yield, and then at the centre with ever more stock."""
    most = min(_sets_that_fit(line_file), settings.trial_sets / RUN_LENGTH / SHARES[-1])
    stocks = [None, *sorted({max(1, round(share * most)) for share in SHARES})]
    lines = [_holding(line_file, stock) for stock in stocks]
    return [
        StockLevel(
            stock,
            fmean(run.stock for run in runs),
            measured(run.cpk or 0 for run in runs),
            measured(run.good for run in runs),
        )
        for stock, runs in zip(stocks, forecasts(STAGE, lines, settings, workers), strict=True)
        if all(run.cpk is not None for run in runs)
    ]


def _holding(line_file: LineFile, stock: int | None) -> LineFile:
    planner = line_file.planner.changed(aim="centre" if stock else "yield", working_stock=stock)
    return line_file.changed(planner=planner)


def _sets_that_fit(line_file: LineFile) -> int:
    """The sets in the smallest rack that gives a choice. A lead part's one lane gives none."""
    sets = [
        spec.bin_count * spec.bin_capacity // line_file.product.parts_per_assembly(name)
        for name, spec in line_file.components.items()
        if name in line_file.gauged and spec.bin_count > 1
    ]
    return min(sets, default=0)
