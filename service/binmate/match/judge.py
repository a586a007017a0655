"""How well assemblies of measured parts meet the conditions, with the best grades for the rest.

The search for one assembly estimates chances. A batch needs a plain yes or no for millions of
assemblies, and a grade counts only if all of it fits, so the formulas are tried at its ends.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.match.batch import MatchError
from binmate.match.piles import Piles, grade_options
from binmate.product.condition import ROUNDING
from binmate.product.linefile import LineFile
from binmate.solve.search import Aim, AssemblySearch
from binmate.solve.search.choices import Listing
from binmate.solve.search.choices import OptionTable as Stock
from binmate.solve.search.groups import split_at

EVALUATIONS_AT_ONCE = 1 << 15  # arrays of this size stay in the processor's cache
MOST_GRADE_CHOICES = 1 << 19
MOST_CORNERS = 64

Picks = Sequence[Ints]  # an array of picks for each measured position; the arrays broadcast


@dataclass(frozen=True)
class GradeGroup:
    """Graded positions that conditions link, and so are chosen together; or one other condition."""

    positions: list[int]
    grades: Ints  # (choices, positions), with -1 for a position that stays empty
    points: dict[int, dict[str, Floats]]  # by condition, the graded sizes (choices, points) to try


class Judge:
    """Judges by excess: -1 as far inside the limits as can be, 0 on a limit, above 0 outside."""

    def __init__(self, line_file: LineFile, piles: Piles) -> None:
        self.line_file, self.piles = line_file, piles
        self.search = AssemblySearch(line_file.product, hairline=False)
        self.columns = [
            i for i, p in enumerate(line_file.product.positions) if p.component in piles
        ]
        self.positions = [line_file.product.positions[column] for column in self.columns]
        self.grades = {
            n: grade_options(c) for n, c in line_file.components.items() if n not in piles
        }
        # The pick -1 finds a row of zeros, which are the sizes of a position that stays empty.
        self._sizes = {name: np.pad(pile.sizes, ((0, 1), (0, 0))).T for name, pile in piles.items()}
        self._groups = list(self._grade_groups())
        self.effort = sum(  # formula evaluations for one assembly
            max((at.size for at in points.values()), default=1)
            for group in self._groups
            for points in group.points.values()
        )
        self._undefined = self._undefined_excesses()

    def excesses(self, picks: Picks) -> list[Floats]:
        """The excess in each group of conditions, with the grades that make it least."""
        sizes = self._named(picks)
        excesses = [self._by_grades(group, sizes, picks).min(axis=0) for group in self._groups]
        return excesses + [np.where(same, -1.0, 2.0) for same in self._same_tags(picks)]

    def passes(self, picks: Picks) -> Bools:
        """Whether no excess is above 0, found several times faster."""
        sizes, conditions = self._named(picks), self.line_file.product.conditions
        passes = reduce(np.logical_and, self._same_tags(picks), np.ones(_shape(picks), np.bool_))
        for group in self._groups:
            held = [
                conditions[index].holds(self._values(index, points, sizes, picks)).all(axis=1)
                for index, points in group.points.items()
            ]
            passes &= reduce(np.logical_and, held).any(axis=0)
        return passes

    def passing(self, rows: Ints) -> Bools:
        """Which of these assemblies pass. They are shaped (assemblies, measured positions)."""
        passes = np.empty(len(rows), dtype=np.bool_)
        for chunk in self.chunks(len(rows)):
            passes[chunk] = self.passes(list(rows[chunk].T))
        return passes

    def with_grades(self, rows: Ints) -> Ints:
        """Good assemblies at all their positions, with the fewest graded parts and best fits."""
        positions = self.line_file.product.positions
        whole = np.tile([-position.optional for position in positions], (len(rows), 1))
        whole[:, self.columns] = rows
        for chunk in self.chunks(len(rows)):
            picks = list(rows[chunk].T)
            sizes = self._named(picks)
            for group in self._groups:
                excess, filled = (
                    self._by_grades(group, sizes, picks),
                    (group.grades >= 0).sum(axis=1),
                )
                best = np.where(excess > 0, np.inf, excess + 2 * filled[:, None]).argmin(axis=0)
                whole[chunk, group.positions] = group.grades[best]
        return whole

    def chunks(self, count: int, assemblies_each: int = 1) -> Iterator[slice]:
        """Slices of `count` items, few enough to judge at once."""
        step = max(1, EVALUATIONS_AT_ONCE // (max(1, self.effort) * assemblies_each))
        return (slice(start, start + step) for start in range(0, count, step))

    def _named(self, picks: Picks) -> dict[str, Floats]:
        """The measured sizes under the formulas' names, broadcasting to (choices, points, ...)."""
        return {
            name: sizes[pick][None, None]
            for position, pick in zip(self.positions, picks, strict=True)
            for name, sizes in zip(position.sizes, self._sizes[position.component], strict=True)
        }

    def _values(
        self, index: int, points: Mapping[str, Floats], sizes: dict[str, Floats], picks: Picks
    ) -> Floats:
        axes = (1,) * picks[0].ndim
        graded = {name: at.reshape(at.shape + axes) for name, at in points.items()}
        return self.line_file.product.conditions[index](sizes | graded if graded else sizes)

    def _by_grades(self, group: GradeGroup, sizes: dict[str, Floats], picks: Picks) -> Floats:
        excesses = [
            self._excess(index, self._values(index, points, sizes, picks)).max(axis=1)
            for index, points in group.points.items()
        ]
        return np.broadcast_to(reduce(np.maximum, excesses), (len(group.grades), *_shape(picks)))

    def _excess(self, index: int, values: Floats) -> Floats:
        condition = self.line_file.product.conditions[index]
        if condition.is_rule:
            return np.where(condition.holds(values), -1.0, 2.0)
        lower, upper = condition.limits
        beyond = np.maximum((lower - ROUNDING) - values, values - (upper + ROUNDING))
        beyond /= self.search.structure.scales[index]
        if not condition.is_two_sided:  # There is no middle, so further inside is always better.
            beyond /= 1 - np.minimum(beyond, 0)
        excess: Floats = np.fmin(beyond, self._undefined[index])
        return excess

    def _same_tags(self, picks: Picks) -> Iterator[Bools]:
        """Whether each `same` rule is met. Empty positions occur only in searches that check it."""
        for rule in self.line_file.product.same_tags:
            tags = [
                self.piles[name].tags[tag][pick]
                for name, tag in rule
                for position, pick in zip(self.positions, picks, strict=True)
                if position.component == name and not position.optional
            ]
            same = reduce(np.logical_and, [each == tags[0] for each in tags[1:]], np.True_)
            yield np.broadcast_to(same, _shape(picks))

    def _undefined_excesses(self) -> Floats:
        """The excess of a formula that has no value: worse than any usual miss."""
        structure = self.search.structure
        values = structure.trial_values.T
        misses = np.maximum(structure.lower - values, values - structure.upper) / structure.scales
        excesses: Floats = np.clip(2 * np.fmax.reduce(misses, initial=1), 2, 1e5)
        return excesses

    def _grade_groups(self) -> Iterator[GradeGroup]:
        conditions, structure = self.line_file.product.conditions, self.search.structure
        none = np.empty(0, dtype=np.intp)
        options = self.grades | {name: pile.options(none) for name, pile in self.piles.items()}
        stock = self.search.scorer(options, Aim.at_middle(len(conditions), 0)).stock
        for index, condition in enumerate(conditions):
            if set(condition.positions) <= set(self.columns):
                yield GradeGroup([], np.empty((1, 0), dtype=np.intp), {index: {}})
        for group in split_at(structure, self.columns).groups:
            if linked := [i for i, c in enumerate(conditions) if set(c.positions) & set(group)]:
                if (listing := Listing(stock, group)).count > MOST_GRADE_CHOICES:
                    names = dict.fromkeys(
                        self.line_file.product.positions[p].component for p in group
                    )
                    raise MatchError(
                        f"the grades of {', '.join(names)}, at {len(group)} positions that share "
                        f"fits, make too many choices to try; the most is {MOST_GRADE_CHOICES}"
                    )
                picks = dict(zip(group, listing.picks(), strict=True))
                grades = np.transpose(list(picks.values())) - stock.firsts[group]
                yield GradeGroup(group, grades, {i: _points(stock, picks, i) for i in linked})


def _shape(picks: Picks) -> tuple[int, ...]:
    return np.broadcast_shapes(*(pick.shape for pick in picks))


def _points(stock: Stock, picks: Mapping[int, Ints], index: int) -> dict[str, Floats]:
    """The graded sizes at which a condition must hold, for each choice of grades."""
    structure = stock.structure
    form = next(form for form in structure.forms if index in form.conditions)
    (element,) = np.flatnonzero(form.conditions == index)
    graded = np.flatnonzero(np.isin(form.positions[:, element], list(picks)))
    if form.is_monotonic:  # Its least and greatest values lie at two opposite corners.
        corners = np.outer(np.sign(form.slopes[0, graded, element]), [-1, 1])
    elif 3 ** len(graded) <= MOST_CORNERS:
        corners = np.transpose(list(product((-1, 0, 1), repeat=len(graded))))
    elif 2 ** len(graded) <= MOST_CORNERS:
        corners = np.transpose(list(product((-1, 1), repeat=len(graded))))
    else:
        corners = np.random.default_rng(0).choice([-1, 1], (len(graded), MOST_CORNERS))
    cells = [
        (form.features[size, element], picks[form.positions[size, element]]) for size in graded
    ]
    if not any(stock.reaches[cell].any() for cell in cells):
        corners = corners[:, :1]
    return {
        structure.product.size_names[form.sizes[size, element]]: (
            stock.means[cell][:, None] + np.outer(stock.reaches[cell], corner)
        )
        for size, cell, corner in zip(graded, cells, corners, strict=True)
    }
