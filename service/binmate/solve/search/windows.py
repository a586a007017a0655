"""Rules that parts be alike: choose a lot or a window of sizes, and then any parts inside it do."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.product.condition import ROUNDING
from binmate.solve.search.choices import OptionTable
from binmate.solve.search.question import ANY_TAG
from binmate.solve.search.scoring import STEP, Progress, Scorer
from binmate.solve.search.structure import Spread

CAUTIONS = (1, 0.5, 0, -1)  # the share of its reach that a part must have to spare in a window
CELLS_AT_ONCE = 1 << 18  # bounds the sets that the next rule narrows in one step


class Windows(NamedTuple):
    """The ways to meet one rule. Each is a lot, or starts at the size of one option."""

    starts: Ints | None  # the option at the lower end of each window; None for lots
    members: Bools  # (windows, options)


def selections(progress: Progress, is_cheap_enough: Callable[[float], bool]) -> Iterator[Bools]:
    """Sets of options that meet every `same` rule and spread, and hold parts for an assembly.

    The sets whose parts cost least come first. Where sizes are uncertain, windows that are sure
    to hold their parts come before those that only might, until an assembly is found.
    """
    stock, spreads = progress.scorer.stock, progress.scorer.structure.spreads
    is_in_doubt = any(
        stock.reaches[feature, stock.spans[name]].any()
        for spread in spreads
        for name, feature in spread.features.items()
    )
    for caution in CAUTIONS if is_in_doubt else (0,):
        yield from _selections(progress, is_cheap_enough, caution)
        if progress.has_found:
            return


def _selections(
    progress: Progress, is_cheap_enough: Callable[[float], bool], caution: float
) -> Iterator[Bools]:
    scorer, stock = progress.scorer, progress.scorer.stock
    rules = [_lots(codes) for codes in stock.tags]
    rules += [_windows(scorer, spread, caution) for spread in scorer.structure.spreads]
    units = [_units(stock, name) for name in stock.spans]

    def narrowed(sets: Bools, depth: int) -> Iterator[Bools]:
        for _ in range(stock.depths.max()):  # A part is out of reach if the one in front is.
            sets = sets & sets[:, stock.behind]
        sets, costs = _by_least_cost(stock, units, sets)
        step = 1 if depth == len(rules) else max(1, CELLS_AT_ONCE // stock.size**2)
        for first in range(0, len(sets), step):
            if not is_cheap_enough(costs[first]) or progress.must_stop():
                return
            if depth == len(rules):
                yield sets[first]
                continue
            yield from narrowed(
                _within(progress, sets[first : first + step], rules[depth]), depth + 1
            )

    return narrowed(stock.counts[None] > 0, 0)


def _within(progress: Progress, parents: Bools, windows: Windows) -> Bools:
    """What each window holds of each of these sets, but for those that hold less than another."""
    starts, members = windows
    useful = np.ones((len(parents), len(members))) if starts is None else parents[:, starts]
    parent, window = np.nonzero(useful)
    sets = parents[parent] & members[window]
    progress.spend(STEP + sets.size / 32)
    adds_something = np.ones(len(sets), dtype=np.bool_)  # The windows come in ascending order.
    adds_something[1:] = (sets[1:] > sets[:-1]).any(axis=1)
    sets = sets[adds_something]
    progress.spend(sets.size / 8)
    return sets


def _lots(codes: Ints) -> Windows:
    lots = np.unique(codes[codes >= 0]) if codes.max() >= 0 else np.zeros(1)
    return Windows(None, (codes == lots[:, None]) | (codes == ANY_TAG))


def _windows(scorer: Scorer, spread: Spread, caution: float) -> Windows:
    stock, structure = scorer.stock, scorer.structure
    width = structure.upper[spread.condition] - scorer.aim.shifts[spread.condition] + ROUNDING
    low, high = np.full(stock.size, np.inf), np.full(stock.size, -np.inf)
    for name, feature in spread.features.items():
        has_optional = structure.is_optional[structure.places[name]].any()
        own = feature, slice(stock.spans[name].start - has_optional, stock.spans[name].stop)
        spare = caution * stock.reaches[own]
        low[own[1]], high[own[1]] = stock.means[own] - spare, stock.means[own] + spare
    starts = low.argsort(kind="stable")[: np.isfinite(low).sum()]
    return Windows(starts, (low >= low[starts, None]) & (high <= low[starts, None] + width))


def _units(stock: OptionTable, name: str) -> tuple[Ints, int]:
    """A component's options from the cheapest up, once for each pick, and the picks needed."""
    span, places = stock.spans[name], stock.structure.places[name]
    options = np.arange(span.start - 1, span.stop)
    counts = np.minimum(stock.counts[options], len(places))
    counts[0] = stock.structure.is_optional[places].sum()
    order = stock.costs[options].argsort(kind="stable")
    return options[order].repeat(counts[order]), len(places)


def _by_least_cost(
    stock: OptionTable, units: list[tuple[Ints, int]], sets: Bools
) -> tuple[Bools, Floats]:
    """The sets that hold parts enough for an assembly, in order of the least that it can cost."""
    for options, needed in units:
        sets = sets[np.count_nonzero(sets[:, options], axis=1) >= needed]
    costs = np.zeros(len(sets))
    for options, needed in units:
        held = sets[:, options]
        taken = held & (held.cumsum(axis=1, dtype=np.int32) <= needed)
        costs += np.einsum("so,o->s", taken, stock.costs[options])
    order = costs.argsort(kind="stable")
    return sets[order], costs[order]
