"""Rating assemblies of measured parts, with the best grades at the other positions.

A grade counts only if all of it fits. Graded positions that conditions link form a group, which
is chosen by itself. `picks` are as in the search, shaped (positions, assemblies).
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.match.batch import MatchError
from binmate.product.condition import ROUNDING
from binmate.solve.search import Scorer
from binmate.solve.search.choices import Listing
from binmate.solve.search.groups import split_at

READS_AT_ONCE = 1 << 17  # Arrays of this size stay in the processor's cache.
FEW_CHOICES = 500  # Up to so many, trying every pack is the quickest way to the best.
MOST_CHOICES = 1 << 19
FILLING = 2.0  # what one more part in a pack costs, which is more than the fits can gain
BISECTIONS = 24
MOST_PACKS = 2000  # of one length, before those of nearly the same total are thinned out
BUCKETS = 1 << 14  # into which their totals are then sorted
ALTERNATIVES = 64  # packs to offer for each number of listed and of bought parts


class Choices(NamedTuple):
    """The ways to fill each group, side by side. The last two axes are (choices, assemblies)."""

    picks: Ints  # by position
    excesses: Floats  # by group: -1 far inside the limits, 0 on a limit, and above 0 outside
    costs: Floats  # by group; infinite where it does not fit


class Grader:
    """Rates the assemblies of one product."""

    def __init__(self, scorer: Scorer, measured: Collection[int], is_bought: Bools) -> None:
        """`is_bought` marks the options that should be avoided because there are listed parts."""
        self._scorer, self._structure, self.is_bought = scorer, scorer.structure, is_bought
        self.price = FILLING * (len(scorer.stock.firsts) + 1)  # of a bought part
        self.prices = self.price * is_bought
        conditions = scorer.structure.product.conditions
        groups = [each for each in split_at(scorer.structure, measured).groups if each]
        self.groups = [_group(scorer, each, is_bought) for each in groups]
        self._plain = [i for i, c in enumerate(conditions) if set(c.positions) <= set(measured)]
        self._width = max((group.width for group in self.groups), default=1)
        self.effort = self._width * len(conditions)  # formula evaluations for one assembly

    def chunks(self, count: int) -> Iterator[slice]:
        """Slices of `count` assemblies, few enough to rate at once."""
        step = max(1, READS_AT_ONCE // (self._width * self._scorer.work))
        return (slice(start, start + step) for start in range(0, count, step))

    def rated(self, picks: Ints) -> tuple[Floats, Floats]:
        """The least excess in each group, and each assembly's least cost."""
        choices = self.choices(picks)
        return choices.excesses.min(axis=1), choices.costs.min(axis=1).sum(axis=0)

    def completed(self, picks: Ints) -> Ints:
        """Good assemblies with their graded positions filled in the best way."""
        choices, whole = self.choices(picks), picks.copy()
        for group, costs in zip(self.groups, choices.costs, strict=False):
            own = choices.picks[group.positions]
            whole[group.positions] = own[:, costs.argmin(axis=0), np.arange(picks.shape[1])]
        return whole

    def choices(self, picks: Ints, *, with_alternatives: bool = False) -> Choices:
        """The graded groups come first, and then each condition on measured parts alone.

        Alternatives, which use other listed parts, can be had for one assembly at a time.
        """
        offers = [group.offers(picks, with_alternatives) for group in self.groups]
        width = max((offer.shape[1] for offer in offers), default=1)
        tried = picks[:, None].repeat(width, axis=1) if offers else picks[:, None]
        for group, offer in zip(self.groups, offers, strict=True):
            tried[group.positions] = offer[:, np.arange(width) % offer.shape[1]]
        margins = self._scorer.judge.worst_margins(tried.reshape(len(tried), -1))
        excesses = self._excesses(margins).reshape(-1, *tried.shape[1:])
        costs = self._scorer.wishes.losses(margins).reshape(excesses.shape)
        if offers:
            worst = [excesses[each.conditions].max(axis=0, initial=-1) for each in self.groups]
            totals = [costs[g.conditions].sum(axis=0) + self._paid(g, tried) for g in self.groups]
            excesses = np.concatenate([worst, excesses[self._plain]])
            costs = np.concatenate([totals, costs[self._plain]])
        costs[excesses > 0] = np.inf
        return Choices(tried, excesses, costs)

    def _paid(self, group: "Group", tried: Ints) -> Floats:
        own, firsts = tried[group.positions], self._scorer.stock.firsts[group.positions]
        is_extra = (own >= firsts[:, None, None])[self._structure.is_optional[group.positions]]
        paid: Floats = self.prices[own].sum(axis=0) + FILLING * is_extra.sum(axis=0)
        return paid

    def _excesses(self, margins: Floats) -> Floats:
        structure = self._structure
        beyond: Floats = (np.minimum(*margins) + ROUNDING) / -structure.scales[:, None]
        if (is_open := np.isinf(structure.upper - structure.lower)).any():
            beyond[is_open] /= 1 - np.minimum(beyond[is_open], 0)  # Further inside is better.
            beyond[structure.is_rule] = np.where(beyond[structure.is_rule] > 0, 2, -1)
        return np.minimum(beyond, structure.worst_misses[:, None], out=beyond)


class Group:
    """Graded positions that are chosen together, by trying every choice."""

    def __init__(self, scorer: Scorer, positions: list[int]) -> None:
        self._scorer, self.positions = scorer, positions
        conditions = scorer.structure.product.conditions
        self.conditions = [i for i, c in enumerate(conditions) if set(c.positions) & set(positions)]

    @property
    def width(self) -> int:
        """How many choices it offers for one assembly."""
        return len(self._listed.T)

    def offers(self, picks: Ints, with_alternatives: bool) -> Ints:
        """Options for its positions, shaped (positions, choices, 1 or assemblies)."""
        return self._listed[..., None]

    @cached_property
    def _listed(self) -> Ints:
        stock = self._scorer.stock
        picks = Listing(stock, self.positions).picks()
        is_held = np.ones(picks.shape[1], dtype=np.bool_)
        for own in picks:
            is_held &= (picks == own).sum(axis=0) <= stock.counts[own]
        return picks[:, is_held]


class Packs(NamedTuple):
    """Packs of one length, in the order of their totals."""

    totals: Floats
    options: Ints  # (packs, length)

    def around(self, totals: Floats) -> Ints:
        """The nearest pack below each of these totals, and the nearest above: (2, totals)."""
        return (self.totals.searchsorted(totals) - [[1], [0]]).clip(0, len(self.totals) - 1)


class PackGroup(Group):
    """A pack of which only the total matters, so that it may have millions of choices.

    The totals that fit lie in a range. So if any pack of some length fits, then so does the
    nearest one above or below the middle of that range.
    """

    def __init__(self, scorer: Scorer, positions: list[int], is_bought: Bools) -> None:
        super().__init__(scorer, positions)
        self._least = int((~scorer.structure.is_optional[positions]).sum())
        self._empty, self._is_bought = scorer.stock.firsts[positions[0]] - 1, is_bought
        self._options = np.setdiff1d(scorer.stock.domains[positions[0]], self._empty)

    @property
    def width(self) -> int:
        return 2 * len(self.positions)

    def offers(self, picks: Ints, with_alternatives: bool) -> Ints:
        totals = self._best_totals(picks)
        if with_alternatives:
            return np.vstack([self._padded(each) for each in self._mixed(totals[0])]).T[..., None]
        packs = [each.options[each.around(totals)] for each in self._every[self._least :]]
        return np.moveaxis(np.concatenate([self._padded(each) for each in packs]), -1, 0)

    def _mixed(self, total: float) -> Iterator[Ints]:
        """The packs nearest to this total, for each number of listed parts and of bought ones."""
        for count, listed in enumerate(self._halves[0]):
            lengths = slice(max(0, self._least - count), len(self.positions) - count + 1)
            for bought in self._halves[1][lengths]:
                rests = bought.around(total - listed.totals)
                errors = np.abs(listed.totals + bought.totals[rests] - total)
                side, own = np.divmod(errors.argsort(axis=None)[:ALTERNATIVES], errors.shape[1])
                yield np.hstack([listed.options[own], bought.options[rests[side, own]]])

    def _padded(self, packs: Ints) -> Ints:
        """The packs at their full length, with the thickest parts first."""
        order = np.argsort(-self._scorer.stock.means[0, packs], axis=-1, kind="stable")
        padded = np.full((*packs.shape[:-1], len(self.positions)), self._empty)
        padded[..., : packs.shape[-1]] = np.take_along_axis(packs, order, axis=-1)
        return padded

    def _best_totals(self, picks: Ints) -> Floats:
        """For each assembly, the total that lies furthest inside the limits."""
        structure, means = self._scorer.structure, self._scorer.stock.means
        sizes = means[structure.feature_of[:, None], picks[structure.position_of]]
        lower, upper, scales = (
            each[self.conditions, None]
            for each in (structure.lower, structure.upper, structure.scales)
        )

        def excess(totals: Floats) -> Floats:
            sizes[np.isin(structure.position_of, self.positions)] = totals / len(self.positions)
            values = structure.values(sizes)[self.conditions]
            worst: Floats = (np.maximum(lower - values, values - upper) / scales).max(axis=0)
            return worst

        ends = np.concatenate([each.totals[[0, -1]] for each in self._every])
        totals, step = np.full(picks.shape[1], (ends.min() + ends.max()) / 2), np.ptp(ends) / 4
        probe = step / 2**BISECTIONS
        for _ in range(BISECTIONS):
            totals += np.where(excess(totals + probe) < excess(totals), step, -step)
            step /= 2
        return totals

    @cached_property
    def _every(self) -> list[Packs]:
        return self._packs(self._options)

    @cached_property
    def _halves(self) -> list[list[Packs]]:
        is_bought = self._is_bought[self._options]
        return [self._packs(self._options[~is_bought]), self._packs(self._options[is_bought])]

    def _packs(self, options: Ints) -> list[Packs]:
        """The packs of each length from 0 that these options can make."""
        stock, layers = self._scorer.stock, [Packs(np.zeros(1), np.empty((1, 0), dtype=np.intp))]
        for option in options:
            size, held = stock.means[0, option], stock.counts[option]
            lengths = range(min(len(layers) - 1 + held, len(self.positions)) + 1)
            layers = [_longer(layers, length, option, size, held) for length in lengths]
        return layers


def _longer(layers: Sequence[Packs], length: int, option: int, size: float, held: int) -> Packs:
    """The packs of this length, once up to `held` parts of one more option may be used.

    Of many packs, only the thinnest and the thickest in each narrow bucket of totals are kept.
    That loses no fit whose limits are at least a bucket apart, since it would hold one of the two.
    """
    shorter = layers[max(0, length - held) : length + 1]
    totals = np.concatenate([p.totals + (length - p.options.shape[1]) * size for p in shorter])
    kept = totals.argsort(kind="stable")
    if len(kept) > MOST_PACKS:
        kept = kept[np.diff(totals[kept], prepend=-np.inf) > ROUNDING]
        buckets = totals[kept] // (np.ptp(totals) / BUCKETS or 1)
        kept = kept[
            (np.diff(buckets, prepend=np.inf) != 0) | (np.diff(buckets, append=np.inf) != 0)
        ]
    options, first = np.full((len(kept), length), option), 0
    for each in shorter:
        (own,) = np.nonzero((kept >= first) & (kept < first + len(each.totals)))
        options[own, : each.options.shape[1]] = each.options[kept[own] - first]
        first += len(each.totals)
    return Packs(totals[kept], options)


def _group(scorer: Scorer, positions: list[int], is_bought: Bools) -> Group:
    structure, count = scorer.structure, Listing(scorer.stock, positions).count
    if count > FEW_CHOICES and structure.counts_by_total(positions):
        return PackGroup(scorer, positions, is_bought)
    if count > MOST_CHOICES:
        names = dict.fromkeys(structure.product.positions[each].component for each in positions)
        raise MatchError(
            f"the grades of {', '.join(names)}, at {len(positions)} positions that share fits, "
            f"make more than {MOST_CHOICES} choices. Only a pack that counts by its sum may"
        )
    return Group(scorer, positions)
