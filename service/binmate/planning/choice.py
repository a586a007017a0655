"""Choosing the next assembly from what is on offer. A row has one shelf place per position."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.planning.offers import Offer, Shelf
from binmate.probability.chances import fit_spreads, named, normal_chance, scatter_of, shuffled
from binmate.probability.combinations import best_combinations, top
from binmate.product.fit import ROUNDING
from binmate.product.linefile import LineFile

SHORTLIST = 6  # rows that are sampled, after a normal approximation has ranked them all
ROUGHNESS = 0.1  # the most that this falls short: it gives an evenly filled grade 0.92 for 1
LISTED_VALUES = 30_000  # formula values to spend on listing rows
CENTRING = 0.02  # what a fit on its limit gives away to one in the middle
LEAN = 0.3  # what a fit gains by lying on the side that a lopsided stock must be rid of
LEVEL = 0.75  # how lopsided a stock may be before that, in the fit's tolerances
HAIRLINE = 1e-4  # of a fit's span: readings are rounded, so this near a limit nothing is sure
NOT_SURE = 0.999  # the most that is promised when some pick of these bins could fail
SHUNNED = 10.0  # more than any other row can cost
MISS = -100.0  # below the score of any row that fits


@dataclass(frozen=True)
class Choice:
    offers: list[Offer]
    pass_probability: float
    worth: float  # of its parts
    fits: dict[str, tuple[float, float]]  # each one's predicted value and standard deviation

    @property
    def is_sure(self) -> bool:
        return self.pass_probability == 1


class Chooser:
    def __init__(self, line_file: LineFile, shelves: Mapping[str, Shelf]) -> None:
        self._line_file = line_file
        self._shelves = [shelves[position.component] for position in line_file.positions]
        self._depths: Ints = np.array([shelf.depth for shelf in self._shelves])
        self._rng = np.random.default_rng(line_file.planner.seed)
        self._sharing = [
            (first, second)
            for first, second in combinations(range(len(self._shelves)), 2)
            if self._shelves[first] is self._shelves[second]
        ]
        self._process = shuffled([shelf.model.process_draws for shelf in self._shelves])
        at_random = line_file.fit_values(named(line_file, self._process))
        self._scatter = {name: scatter_of(values) for name, values in at_random.items()}
        self._reach = {  # from a limit, how far inside is as good as the middle
            name: (fit.limits[1] - fit.limits[0]) / 2 if fit.is_two_sided else self._scatter[name]
            for name, fit in line_file.fits.items()
        }
        self._leans: dict[str, float] = {}

    def lean(self, sizes: Sequence[Floats]) -> None:
        """Favour the side of each fit that these sizes are on, to work off a lopsided stock."""
        for name, value in self._line_file.fit_values(named(self._line_file, sizes)).items():
            if (fit := self._line_file.fits[name]).is_two_sided and np.isfinite(value):
                off_centre = (float(value) - sum(fit.limits) / 2) / self._scatter[name]
                level = LEVEL * self._reach[name] / self._scatter[name]
                excess = off_centre - min(max(off_centre, -level), level)
                self._leans[name] = LEAN * min(max(excess, -1), 1)

    def among(self, bins: Ints, floor: float, shunned: Sequence[int] = ()) -> Choice | None:
        """The best of these bin combinations that is in stock and at or above the floor."""
        rows = self._rows(bins)
        stocked = [shelf.in_stock[rows[:, i]] for i, shelf in enumerate(self._shelves)]
        rows = rows[reduce(np.logical_and, stocked)]
        if not len(rows):
            return None
        return self._best(top(rows, self._score(rows, floor, shunned), SHORTLIST), floor, shunned)

    def anywhere(self, floor: float, shunned: Sequence[int] = ()) -> Choice | None:
        """The best of all that is in stock and at or above the floor."""
        choices = [np.flatnonzero(shelf.in_stock) for shelf in self._shelves]
        rows = self._search(choices, floor, shunned)
        return self._best(rows, floor, shunned) if len(rows) else None

    def wanted(self, shelf: Shelf, places: Ints) -> tuple[int, float]:
        """At which of these places an arrival would help most, and the chance that it fits."""
        position = len(self._shelves) - 1 - self._shelves[::-1].index(shelf)
        choices = [np.flatnonzero(each.in_stock) for each in self._shelves]
        choices[position] = places
        rows = self._search(choices, 0.0, (), by_worth=False)[:1]
        if not len(rows):
            return int(places[0]), 0.0
        return int(rows[0, position]), float(self._assess(rows)[0][0])

    def usefulness(self, shelf: Shelf, sizes: Floats) -> float:
        """The chance that a part of these sizes fits parts taken at random."""
        draws = list(self._process)
        draws[self._shelves.index(shelf)] = sizes
        return float(self._line_file.passes(named(self._line_file, draws)).mean())

    def judge(self, offers: list[Offer]) -> float:
        """The pass probability of one assembly."""
        if all(offer.is_known and not offer.model.doubt.any() for offer in offers):
            read = named(self._line_file, [offer.readings[0] for offer in offers])
            return float(self._line_file.passes(read))
        sizes = named(self._line_file, shuffled([offer.draws for offer in offers]))
        chance = float(self._line_file.passes(sizes).mean())
        return 1.0 if chance == 1 and self._cannot_fail(offers) else min(chance, NOT_SURE)

    def _cannot_fail(self, offers: list[Offer]) -> bool:
        """Whether each fit holds with every size at the extreme that moves it up, and down."""
        line_file = self._line_file
        extremes = named(line_file, [offer.extremes for offer in offers])
        low, high = np.array(list(extremes.values())).T[:, :, np.newaxis]
        middle, one_at_a_time = (low + high) / 2, np.eye(len(low), dtype=bool)
        ends = [
            line_file.fit_values(
                dict(zip(extremes, np.where(one_at_a_time, end, middle), strict=True))
            )
            for end in (low, high)
        ]
        rising = np.stack([ends[1][name] > ends[0][name] for name in line_file.fits], axis=1)
        corners = np.where(np.hstack([rising, ~rising]), high, low)
        return bool(line_file.passes(dict(zip(extremes, corners, strict=True))).all())

    def _rows(self, bins: Ints) -> Ints:
        rows = bins * self._depths
        for first, second in self._sharing:
            rows[..., second] += bins[..., first] == bins[..., second]
        return rows

    def _bins(self, rows: Ints) -> Ints:
        return rows // self._depths

    def _search(
        self, choices: list[Ints], floor: float, shunned: Sequence[int], by_worth: bool = True
    ) -> Ints:
        def is_in_turn(rows: Ints) -> Bools:
            """Two picks from one bin must take its first and its second parts."""
            in_turn: Bools = (self._rows(self._bins(rows)) == rows).all(axis=-1)
            return in_turn

        def score(rows: Ints) -> Floats:
            scores = self._score(rows, floor, shunned, by_worth)
            return np.where(is_in_turn(rows), scores, -np.inf) if self._sharing else scores

        if not all(map(len, choices)):
            return np.empty((0, len(choices)), dtype=np.intp)
        unsure = sum(s.sigmas[c].any() for s, c in zip(self._shelves, choices, strict=True))
        listable = LISTED_VALUES // (1 + int(unsure))
        rows = best_combinations(score, choices, SHORTLIST, self._rng, listable)
        return rows[is_in_turn(rows)]

    def _spreads(self, rows: Ints) -> dict[str, tuple[Floats, Floats]]:
        means = [shelf.means[rows[..., i]] for i, shelf in enumerate(self._shelves)]
        sigmas = [shelf.sigmas[rows[..., i]] for i, shelf in enumerate(self._shelves)]
        line_file = self._line_file
        return fit_spreads(line_file, named(line_file, means), named(line_file, sigmas))

    def _assess(self, rows: Ints, shunned: Sequence[int] = ()) -> tuple[Floats, Floats, Floats]:
        """Roughly the pass probability, what a row costs, and its offset: 1 is on a limit."""
        spreads, cost = self._spreads(rows), self._worth(rows)
        chance, offset = normal_chance(self._line_file, spreads), np.zeros(1)
        for name, (value, sigma) in spreads.items():
            fit, reach = self._line_file.fits[name], self._reach[name]
            margin = np.minimum(value - fit.limits[0], fit.limits[1] - value)
            doubtful = (margin > ROUNDING) & (margin < 2 * HAIRLINE * reach) & (sigma == 0)
            chance, offset = np.where(doubtful, 0, chance), np.maximum(offset, 1 - margin / reach)
            if lean := self._leans.get(name):
                cost = cost - lean * (value - sum(fit.limits) / 2) / reach
        cost = cost + CENTRING * np.minimum(offset, 1) ** 2
        if shunned:
            cost[(self._bins(rows) == shunned).all(axis=-1)] += SHUNNED
        return chance, cost, np.fmin(offset, 1e6)

    def _worth(self, rows: Ints) -> Floats:
        worth: Floats = reduce(np.add, [s.worth[rows[..., i]] for i, s in enumerate(self._shelves)])
        return worth

    def _score(
        self, rows: Ints, floor: float, shunned: Sequence[int], by_worth: bool = True
    ) -> Floats:
        """Rows that miss are ranked by how far, which leads a hill climber to those that fit."""
        chance, cost, offset = self._assess(rows, shunned)
        score = chance - cost if by_worth else chance
        return np.where(chance > max(1e-6, floor - ROUGHNESS), score, MISS - offset)

    def _best(self, rows: Ints, floor: float, shunned: Sequence[int]) -> Choice | None:
        rough, costs, _ = self._assess(rows, shunned)
        best, best_score = None, -np.inf
        for row, estimate, cost in zip(rows, rough, costs, strict=True):
            if estimate == 0 or min(1, estimate + ROUGHNESS / 3) - cost <= best_score:
                continue
            offers = [shelf.offers[place] for shelf, place in zip(self._shelves, row, strict=True)]
            chance = self.judge(offers)
            if chance > 0 and chance >= floor and chance - cost > best_score:
                best, best_score = (row[np.newaxis], offers, chance), chance - cost
        if best is None:
            return None
        row, offers, chance = best
        fits = {n: (float(v[0]), float(s[0])) for n, (v, s) in self._spreads(row).items()}
        return Choice(offers, chance, float(self._worth(row)[0]), fits)
