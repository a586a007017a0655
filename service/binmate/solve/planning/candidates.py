"""The assemblies that are worth a thought, and how likely each is to pass."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import numpy as np
from scipy.special import erf

from binmate.arrays import Bools, Floats, Ints
from binmate.product.component import Component
from binmate.product.condition import ROUNDING
from binmate.solve.planning.offers import Offers
from binmate.solve.search import Aim, AssemblySearch, Assessment, Found
from binmate.solve.search.structure import Form

NOT_SURE = 0.999  # The most that is promised when some pick from these bins could fail.
LEAST_CHANCE = 0.3  # Nothing less likely is built, unless the bins are too wide for any good fit.
SMALL = 200_000  # Up to this many combinations, a long list of candidates comes cheaply.


@dataclass(frozen=True)
class Candidates:
    """Assemblies with their prospects. A row holds an option for each position, or -1."""

    rows: Ints
    chances: Floats  # The chance is 1 only for a sure fit.
    scores: Floats  # The chance, less what the parts cost.
    if_centred: Floats  # The chance that parts this uncertain would have with perfect mates.
    values: Floats  # The conditions are on the last axis.
    sigmas: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, chosen: Bools | Ints) -> Self:
        """These of the candidates."""
        return type(self)(*[column[chosen] for column in vars(self).values()])

    def best(self) -> Self:
        """The one with the highest score."""
        return self.where(np.array([self.scores.argmax()]))

    def joined(self, others: "Candidates") -> Self:
        """These candidates, and after them those of the others that are new."""
        is_new = np.ones(len(others), dtype=np.bool_)
        is_new[others.indexes_of(self.rows)] = False
        columns = zip(vars(self).values(), vars(others.where(is_new)).values(), strict=True)
        return type(self)(*map(np.concatenate, columns))

    def indexes_of(self, rows: Ints) -> Ints:
        """Where each of these rows is among the candidates. Rows that are not are left out."""
        indexes = {row.tobytes(): index for index, row in enumerate(self.rows)}
        found = (indexes.get(row.tobytes()) for row in rows)
        return np.array([index for index in found if index is not None], dtype=np.intp)

    def is_likely(self, least: float) -> Bools:
        """Whether each has at least this chance, and is not hopeless.

        The wider the bins, the lower the bar, or a coarse rack would never build anything.
        """
        is_likely: Bools = self.chances >= np.maximum(LEAST_CHANCE * self.if_centred**4, least)
        return is_likely & (self.chances > 0)


@dataclass(frozen=True)
class StockOnOffer:
    """All that the racks offer at one moment, and the search that finds assemblies in it."""

    search: AssemblySearch
    offers: Mapping[str, Offers]
    aim: Aim

    @property
    def is_small(self) -> bool:
        """Whether the parts that can be picked now make few enough combinations to list many."""
        combinations = 1
        for name, places in self.search.structure.places.items():
            behind = self.offers[name].options.behind
            combinations *= (len(behind) if len(places) > 1 else int((behind < 0).sum())) ** len(
                places
            )
        return combinations <= SMALL

    def has_parts_for(self, assemblies: int) -> bool:
        """Whether there are parts enough for so many assemblies, whether they fit or not."""
        specs = self.search.structure.product.components
        return all(
            each.options.counts.sum() >= assemblies * fewest_picks(specs[name])
            for name, each in self.offers.items()
        )

    def find(self, count: int, effort: float = 1.0, seed: int = 0) -> Found:
        """The best assemblies that can be picked now."""
        options = {name: each.options for name, each in self.offers.items()}
        return self.search.best(options, self.aim, count=count, effort=effort, seed=seed)

    def with_options(self, **arrays: Mapping[str, Floats | Ints]) -> Self:
        """This stock with other costs, counts or lane order, each given by component."""
        offers = dict(self.offers)
        for key, by_component in arrays.items():
            for name, array in by_component.items():
                options = replace(offers[name].options, **{key: array})  # type: ignore[arg-type]
                offers[name] = replace(offers[name], options=options)
        return replace(self, offers=offers)

    def without(self, row: Ints) -> Self:
        """What is left after this assembly."""
        counts, behind = {}, {}
        for name, places in self.search.structure.places.items():
            options, taken = self.offers[name].options, row[places]
            counts[name] = options.counts - np.bincount(
                taken[taken >= 0], minlength=len(options.counts)
            )
            behind[name] = np.where(np.append(counts[name], 0)[options.behind], options.behind, -1)
        return self.with_options(counts=counts, behind=behind)

    def out_of_order(self) -> Self:
        """This stock as if any part of a lane could be picked."""
        return self.with_options(
            behind={n: np.full(len(o.bins), -1) for n, o in self.offers.items()}
        )

    def judge(self, *found: Ints) -> Candidates:
        """The prospects of these rows, each once."""
        rows = np.unique(np.concatenate(found), axis=0)
        options = {name: each.options for name, each in self.offers.items()}
        return self.prospects(rows, self.search.assess(options, self.aim, rows))

    def prospects(self, rows: Ints, assessed: Assessment) -> Candidates:
        """The prospects of rows that the search has already assessed."""
        structure = self.search.structure
        chances = np.minimum(assessed.chances, NOT_SURE)
        is_exact = ~assessed.sigmas.any(axis=1)
        # Known parts fit or do not. One within a hair of a limit is taken not to.
        chances[is_exact] = assessed.chances[is_exact] == 1
        if (is_near := ~is_exact & (chances > 0.9)).any():
            chances[is_near.nonzero()[0][self._cannot_fail(rows[is_near])]] = 1
        half = (structure.upper - structure.lower) / 2
        if_centred = erf(half / np.maximum(assessed.sigmas * 2**0.5, 1e-100)).prod(axis=1)
        scores = assessed.scores + chances - assessed.chances
        if_centred = np.fmax(if_centred, chances)
        return Candidates(rows, chances, scores, if_centred, assessed.values, assessed.sigmas)

    def bins_of(self, rows: Ints) -> Ints:
        """The bin of each pick, or -1 for a position that stays empty."""
        return self._look_up(rows, "bins")

    def keys_of(self, rows: Ints) -> Ints:
        """Rows in a form that outlasts this stock."""
        return self._look_up(rows, "keys")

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

    def _look_up(self, rows: Ints, column: str) -> Ints:
        structure = self.search.structure
        columns = [getattr(self.offers[name], column) for name in structure.places]
        firsts = np.array([0, *accumulate(map(len, columns))])[structure.component_of]
        found: Ints = np.concatenate([*columns, [-1]])[np.where(rows < 0, -1, rows + firsts)]
        return found

    def _cannot_fail(self, rows: Ints) -> Bools:
        """Whether every condition holds with each size at its worst."""
        structure = self.search.structure
        lows, highs = np.empty((2, len(structure.position_of), len(rows)))
        first = 0
        for name, places in structure.places.items():
            offers, picks = self.offers[name], rows[:, places]
            last = first + len(places) * offers.lows.shape[1]
            for ends, sizes in ((lows, offers.lows), (highs, offers.highs)):
                ends[first:last] = (sizes[picks] * (picks >= 0)[..., None]).reshape(len(rows), -1).T
            first = last
        holds = np.ones(len(rows), dtype=np.bool_)
        for form in structure.forms:
            own = form.conditions
            worst = _worst_values(form, lows[form.sizes], highs[form.sizes])
            worst = worst + self.aim.shifts[own, None]
            lower, upper = structure.lower[own, None], structure.upper[own, None]
            holds &= ((worst >= lower - ROUNDING) & (worst <= upper + ROUNDING)).all(axis=(0, 1))
        return holds


def fewest_picks(spec: Component) -> int:
    """How many picks of a component one assembly takes at the least."""
    return spec.position_count if spec.min_count is None else spec.min_count


def _worst_values(form: Form, lows: Floats, highs: Floats) -> Floats:
    """A formula's extreme values, for sizes shaped (sizes, conditions, assemblies)."""
    if form.formula.spread_of:
        widest: Floats = highs.max(axis=0) - lows.min(axis=0)
        return widest[None]
    if form.is_monotonic:
        rises = form.slopes[0][..., None] > 0
    else:  # Each size is tried alone, to see which way it moves the value in this assembly.
        alone, middles = np.eye(len(lows), dtype=np.bool_)[..., None, None], (lows + highs) / 2
        up, down = (np.where(alone, ends[:, None], middles[:, None]) for ends in (highs, lows))
        rises = form.formula.of(up) > form.formula.of(down)
    corners = np.stack([np.where(rises, lows, highs), np.where(rises, highs, lows)], axis=1)
    return form.formula.of(corners)
