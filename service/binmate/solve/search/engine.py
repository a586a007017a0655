"""The search itself, which picks the cheapest method that suits the product and the stock."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from binmate.arrays import Ints
from binmate.product.condition import ROUNDING
from binmate.product.product import Product
from binmate.solve.search.choices import Listing
from binmate.solve.search.groups import GroupSearch, GroupTable, Split, least_work, splits
from binmate.solve.search.question import Aim, Assessment, Found, Options
from binmate.solve.search.scoring import LEAST_CHANCE, PATIENCE, Progress, Scorer
from binmate.solve.search.structure import Structure
from binmate.solve.search.swaps import Leveller, climb
from binmate.solve.search.windows import selections
from binmate.solve.search.wishes import Wishes

MOST_AT_ONCE = 2_000_000  # sizes read in one estimate, which bounds the memory at any effort
FEW_READS = 10_000  # so few sizes are read sooner than they are sifted
LISTING_SPEED = 2.5  # A listing has no steps, so it reads sizes so much faster.
MOST_STARTS = 4
TRIALS = 256  # random assemblies, which show how much each fit varies


class AssemblySearch:
    """Finds the best single assembly of one product. Making one takes a while, so keep it.

    With `hairline`, a known part that is within a hair of a limit is not counted as sure.
    """

    def __init__(self, product: Product, *, hairline: bool = True) -> None:
        self.structure, self._hairline = Structure(product), hairline
        self._splits = lru_cache(maxsize=32)(self._find_splits)

    def scorer(self, options: Mapping[str, Options], aim: Aim) -> Scorer:
        """For assessing again and again with the same options and aim."""
        return Scorer(self.structure, options, aim, hairline=self._hairline)

    def wishes(self, options: Mapping[str, Options], priority: float) -> Wishes:
        """What to want of the fits if only these parts will ever come. Each must have some."""
        structure, random = self.structure, np.random.default_rng(0)
        sizes, lows, highs = [], [], []
        for position in structure.product.positions:
            own = options[position.component]
            means = own.means[own.counts > 0]
            means = np.vstack([means, np.zeros(means.shape[1])]) if position.optional else means
            sizes.append(means[random.integers(len(means), size=TRIALS)].T)
            lows.append(means.min(axis=0))
            highs.append(means.max(axis=0))
        values = structure.values(np.vstack(sizes))
        return structure.wishes_for(np.concatenate(lows), np.concatenate(highs), values, priority)

    def assess(self, options: Mapping[str, Options], aim: Aim, rows: Ints) -> Assessment:
        """Judge assemblies shaped (..., positions). Counts and lane order are not checked."""
        return self.scorer(options, aim).assess(rows)

    def best(
        self,
        options: Mapping[str, Options],
        aim: Aim,
        *,
        count: int = 1,
        effort: float = 1.0,
        seed: int = 0,
        start: Ints | None = None,
    ) -> Found:
        """Up to `count` of the best assemblies, for work in proportion to `effort`.

        A search that cannot be complete sets out from the assembly `start`, if one is given.
        """
        scorer = self.scorer(options, aim)
        progress, stock = Progress(scorer, count, effort), scorer.stock
        listing = Listing(stock, range(len(stock.firsts)))
        if _can_list(listing, progress):
            picks = _contenders(scorer, listing.picks(), count)
            return _best_of(scorer, picks, count, is_exact=True)
        if _is_out_of_reach(scorer):
            return _best_of(scorer, progress.picks, count, is_exact=True)
        if start is not None and stock.can_supply(picks := (start + stock.firsts)[:, None])[0]:
            progress.keep(picks, progress.merits(picks))

        is_exact = self._search_groups(progress)
        progress.renew()
        if not is_exact:
            starts = [progress.picks[:, 0]] if progress.has_found else _cheapest_starts(progress)
            is_exact = not starts and not progress.was_cut_short  # There are too few parts.
            climb(progress, starts, self._leveller, seed, is_persistent=True)
        elif progress.has_found and (count > len(progress.scores) or _can_tighten(scorer)):
            climb(progress, [progress.picks[:, 0]], self._leveller, seed, is_persistent=False)
        return _best_of(scorer, progress.picks, count, is_exact=is_exact)

    @cached_property
    def _leveller(self) -> Leveller | None:
        return Leveller.of(self.structure)

    def _find_splits(self, constants: tuple[int, ...]) -> list[Split]:
        return list(splits(self.structure, constants))

    def _search_groups(self, progress: Progress) -> bool:
        """Search group by group if that is affordable, and say whether the search was complete."""
        stock, work = progress.scorer.stock, progress.scorer.work
        constants = tuple(p for p, domain in enumerate(stock.domains) if len(domain) == 1)
        table = GroupTable(stock, least_work(stock, self._splits(constants)))
        most = PATIENCE * progress.allowance
        # With several groups even a part of the keys is worth trying: each fills all the groups.
        needed = table.rows if len(table.split.groups) == 1 else table.keys.count
        if needed * work > most or max(table.width * work, table.keys.count) > MOST_AT_ONCE:
            return False
        GroupSearch(progress, table).run()
        return not progress.was_cut_short


def _can_list(listing: Listing, progress: Progress) -> bool:
    most = min(LISTING_SPEED * progress.allowance, MOST_AT_ONCE)
    return listing.count * progress.scorer.work <= most


def _can_tighten(scorer: Scorer) -> bool:
    """A window holds a spread within its limit, but takes no account of how far within."""
    it_matters = scorer.aim.centring > 0 or bool(scorer.stock.reaches.any())
    return it_matters and bool(scorer.structure.spreads)


def _cheapest_starts(progress: Progress) -> list[Ints]:
    """The cheapest assembly in each of the most promising lots or windows, fitting or not."""
    rows = map(progress.scorer.stock.cheapest, selections(progress, lambda _: True))
    return list(islice((row for row in rows if row is not None), MOST_STARTS))


def _is_out_of_reach(scorer: Scorer) -> bool:
    """Whether some condition fails even with the most helpful part at every position."""
    structure, stock = scorer.structure, scorer.stock
    sizes, offered = structure.feature_of, stock.offered[structure.position_of]
    least = np.where(offered, (stock.means - stock.reaches)[sizes], np.inf).min(axis=1)
    most = np.where(offered, (stock.means + stock.reaches)[sizes], -np.inf).max(axis=1)
    for form in structure.forms:
        if form.trend is not None:
            rises, own = form.trend > 0, form.conditions
            corners = np.where([rises, ~rises], least[form.sizes], most[form.sizes])
            lowest, highest = form.formula.of(corners.swapaxes(0, 1)) + scorer.aim.shifts[own]
            beyond = np.fmax(lowest - structure.upper[own], structure.lower[own] - highest)
            if (beyond > ROUNDING).any():
                return True
    return False


def _contenders(scorer: Scorer, picks: Ints, count: int) -> Ints:
    """Leave out what cannot be among the best, since a value is quicker to find than a chance.

    An assembly whose expected value is outside a limit has no more than an even chance.
    """
    if picks.shape[1] * scorer.work < FEW_READS or not scorer.judge.uses_slopes_only:
        return picks
    is_inside = scorer.judge.is_inside(picks)
    inside = _best_of(scorer, picks[:, is_inside], count, is_exact=False)
    to_beat = inside.scores[-1] if len(inside.scores) == count else -np.inf
    is_contender = ~is_inside & (0.5 - scorer.costs(picks) > to_beat)
    return np.hstack([(inside.rows + scorer.stock.firsts).T, picks[:, is_contender]])


def _best_of(scorer: Scorer, picks: Ints, count: int, *, is_exact: bool) -> Found:
    """The best of these assemblies that fit and that the stock can supply."""
    estimate = scorer.judge.estimate(picks)
    chances, scores = scorer.scores(picks, estimate)
    fitting = ((chances > LEAST_CHANCE) & scorer.stock.can_supply(picks)).nonzero()[0]
    if len(fitting) > count:
        fitting = np.sort(fitting[np.argpartition(-scores[fitting], count - 1)[:count]])
    best = fitting[np.argsort(-scores[fitting], kind="stable")]
    values, sigmas = estimate.values.T[best], estimate.sigmas.T[best]
    rows = picks[:, best].T - scorer.stock.firsts
    return Found(chances[best], scores[best], values, sigmas, rows, is_exact)
