"""What the racks have on offer, and the assemblies that it makes, for a line and its planner."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import erf, ndtr

from binmate.arrays import Bools, Floats, Ints
from binmate.product.component import Component
from binmate.solve.search import Aim, AssemblySearch, Assessment, Found, Options, Scorer

NOT_SURE = 0.999  # The most that is promised when some pick from these bins could fail.
LEAST_CHANCE = 0.3  # Nothing less likely is built, unless the bins are too wide for any good fit.
SMALL = 200_000  # Up to this many combinations, a long list of assemblies comes cheaply.


@dataclass(frozen=True)
class Offers:
    """One row for each tray or grade that holds a pick, and for each pick in a lane or slot."""

    options: Options
    bins: Ints
    keys: Ints  # A key names the same tray or part for as long as it is in the rack.
    lows: Floats  # The least and the greatest true sizes, shaped like the options' means.
    highs: Floats
    is_mixed: Bools  # whether a pick may find parts that read differently

    def with_options(self, **arrays: Floats | Ints) -> Self:
        """These offers with other costs, counts or lane order."""
        options = replace(self.options, **arrays)  # type: ignore[arg-type]
        return type(self)(options, self.bins, self.keys, self.lows, self.highs, self.is_mixed)


@dataclass(frozen=True)
class Prospects:
    """Assemblies, and what to expect of them. A row holds an option for each position, or -1."""

    rows: Ints
    chances: Floats  # of passing, if the right parts are picked
    scores: Floats  # The chance, less what the parts cost and what the fits lack in margin.
    if_centred: Floats  # The chance that parts this uncertain would have with perfect mates.
    values: Floats  # The conditions are on the last axis.
    sigmas: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, chosen: Bools | Ints | slice) -> Self:
        """These of the assemblies."""
        return type(self)(*[column[chosen] for column in vars(self).values()])


@dataclass(frozen=True)
class StockOnOffer:
    """All that the racks offer one product at one moment, and the search for its assemblies."""

    search: AssemblySearch
    offers: Mapping[str, Offers]
    aim: Aim

    @property
    def is_small(self) -> bool:
        """Whether the parts that can be picked now make few enough combinations to list many."""
        combinations = 1
        for name, places in self.search.structure.places.items():
            behind = self.offers[name].options.behind
            choices = len(behind) if len(places) > 1 else int((behind < 0).sum())
            combinations *= choices ** len(places)
        return combinations <= SMALL

    def find(self, count: int, effort: float = 1.0, seed: int = 0) -> Found:
        """The best assemblies that can be picked now.

        Where the gauges' error alone should fail most assemblies, the readings must decide. The
        line then goes on building, and learns whether the gauges are really that poor.
        """
        if self._if_alike > 0.5:
            return self.search.best(self._options, self.aim, count=count, effort=effort, seed=seed)
        found = self.search.best(self._as_read, self.aim, count=count, effort=effort, seed=seed)
        return replace(found, **vars(self._scorer.assess(found.rows))) if len(found.rows) else found

    def with_offers(self, offers: Mapping[str, Offers]) -> Self:
        """This stock with other offers of some components."""
        return type(self)(self.search, {**self.offers, **offers}, self.aim)

    def judge(self, rows: Ints) -> Prospects:
        """The prospects of these rows."""
        return self.prospects(rows, self._scorer.assess(rows))

    def prospects(self, rows: Ints, assessed: Assessment) -> Prospects:
        """The prospects of rows that the search has already assessed."""
        structure = self.search.structure
        # Known parts fit or do not. One within a hair of a limit is taken not to.
        chances = np.where(assessed.sigmas.any(axis=1), assessed.chances, assessed.chances == 1)
        half = (structure.upper - structure.lower) / 2
        if_centred = erf(half / np.maximum(assessed.sigmas * 2**0.5, 1e-100)).prod(axis=1)
        scores = assessed.scores + chances - assessed.chances
        if_centred = np.fmax(if_centred * self._if_alike, chances)
        return Prospects(rows, chances, scores, if_centred, assessed.values, assessed.sigmas)

    def promises(self, prospects: Prospects) -> Floats:
        """The chances to publish. One is 1 only if its fits hold with every size at its worst."""
        if not prospects.sigmas.any():
            return prospects.chances
        # The chance takes a wide tray to reach equally far each way, so it can miss a sure fit.
        is_sure = prospects.chances > np.where(self._are_mixed(prospects.rows), 0.9, 1 - 1e-6)
        if is_sure.any():
            ranges = {
                name: replace(
                    o.options, means=(o.highs + o.lows) / 2, reaches=(o.highs - o.lows) / 2
                )
                for name, o in self.offers.items()
            }
            is_sure &= self.search.scorer(ranges, self.aim).is_sure(prospects.rows)
        return np.where(is_sure, 1, np.minimum(prospects.chances, NOT_SURE))

    def are_likely(self, prospects: Prospects, least: float) -> Bools:
        """Whether each has at least this chance, and is not hopeless.

        The wider the bins, the lower the bar, or a coarse rack would never build anything.
        Where the parts' readings are known, they must fit, however much the gauges may err.
        """
        chances = self.promises(prospects) if least > 0.9 else prospects.chances
        is_likely: Bools = chances >= np.maximum(
            LEAST_CHANCE * prospects.if_centred**4 - 1e-6, least
        )
        if (is_likely & (chances < 0.9)).any():
            do_fit = self.search.assess(self._as_read, self.aim, prospects.rows).chances == 1
            is_likely &= do_fit | (self._are_mixed(prospects.rows) & (chances > 0))
        return is_likely

    def can_be_picked(self, rows: Ints) -> Bools:
        """Whether there are parts enough for each assembly, at the fronts of their lanes."""
        table = self._scorer.stock
        picks = (rows + table.firsts).T
        is_offered: Bools = (table.counts[picks] > 0).all(axis=0)
        return is_offered & table.can_supply(picks)

    def of_picks(self, rows: Ints, by_option: Mapping[str, Floats | Ints | Bools]) -> Floats:
        """For each position of each row, its option's entry. An empty position has 0."""
        found = np.empty(rows.shape)
        for name, places in self.search.structure.places.items():
            found[:, places] = np.append(by_option[name], 0)[rows[:, places]]
        return found

    def bins_of(self, rows: Ints) -> Ints:
        """The bin of each pick, or -1 for a position that stays empty."""
        bins = self.of_picks(rows, {name: each.bins for name, each in self.offers.items()})
        return np.where(rows < 0, -1, bins).astype(np.intp)

    def keys_of(self, rows: Ints) -> Ints:
        """Rows in a form that outlasts this stock."""
        keys = self.of_picks(rows, {name: each.keys for name, each in self.offers.items()})
        return np.where(rows < 0, -1, keys).astype(np.intp)

    def rows_of(self, keys: Ints) -> Ints:
        """The rows for those keys whose trays and parts are all still on offer."""
        rows = np.empty(keys.shape, dtype=np.intp)
        for name, places in self.search.structure.places.items():
            options = {key: row for row, key in enumerate(self.offers[name].keys.tolist())}
            options[-1] = -1
            own = keys[:, places]
            rows[:, places] = np.reshape([options.get(k, -2) for k in own.flat], own.shape)
        whole: Ints = rows[(rows > -2).all(axis=1)]
        return whole

    def _are_mixed(self, rows: Ints) -> Bools:
        mixed = self.of_picks(rows, {name: each.is_mixed for name, each in self.offers.items()})
        are_mixed: Bools = mixed.sum(axis=1) > 0
        return are_mixed

    @cached_property
    def _options(self) -> dict[str, Options]:
        return {name: each.options for name, each in self.offers.items()}

    @cached_property
    def _as_read(self) -> dict[str, Options]:
        """The options, as if the size to expect of each were certain."""
        options = self._options.items()
        return {n: replace(o, sigmas=0 * o.sigmas, reaches=0 * o.reaches) for n, o in options}

    @cached_property
    def _if_alike(self) -> float:
        """The chance that parts which read exactly alike meet the spreads and unbalances."""
        structure, options = self.search.structure, self._options
        own = [
            condition
            for form in structure.forms
            if form.trend is None and not form.formula.is_rule
            for condition in form.conditions[np.isinf(structure.lower[form.conditions])]
        ]
        if not own or not any(each.sigmas.any() for each in options.values()):
            return 1.0
        if not all(len(each.costs) for each in options.values()):
            return 1.0
        alike = {
            name: replace(each, means=each.means[:1] + 0 * each.means)
            for name, each in options.items()
        }
        row = np.array(
            [options[p.component].sigmas.sum(axis=1).argmin() for p in structure.product.positions]
        )
        sizes = np.concatenate([alike[p.component].means[0] for p in structure.product.positions])
        is_nil = np.abs(structure.values(sizes[:, None])[own, 0]) < 1e-6 * structure.scales[own]
        assessed = self.search.assess(alike, self.aim, row)
        room = (structure.upper - assessed.values) / np.maximum(assessed.sigmas, 1e-100)
        return float(ndtr(room[own])[is_nil].prod())

    @cached_property
    def _scorer(self) -> Scorer:
        return self.search.scorer(self._options, self.aim)


def fewest_picks(spec: Component) -> int:
    """How many picks of a component one assembly takes at the least."""
    return spec.position_count if spec.min_count is None else spec.min_count
