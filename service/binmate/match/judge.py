"""How well assemblies of measured parts meet the fits, with the best grades for the rest."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.match.batch import MatchError
from binmate.product.fit import ROUNDING
from binmate.product.linefile import LineFile, Position

EVALUATIONS_AT_ONCE = 1 << 15  # arrays of this size stay in the processor's cache
MOST_GRADE_POINTS = 1 << 20


@dataclass(frozen=True)
class Check:
    """Fits that share graded parts, and so are judged together; or one fit that uses none."""

    fits: list[str]
    graded: list[Position]
    grades: Ints  # (choices, graded positions)
    points: dict[str, Floats]  # for each graded size (choices, points): it must hold at them all


class Judge:
    """Judges by `excess`: -1 in the middle of a fit's limits, 0 on a limit, above 0 outside.

    Sizes come as one array (..., features) for each measured position, and broadcast.
    """

    def __init__(self, line_file: LineFile, stocks: Mapping[str, Floats]) -> None:
        self.line_file = line_file
        self.positions = [p for p in line_file.positions if p.component in stocks]
        self._checks = _checks(line_file, stocks)
        self.effort = sum(  # formula evaluations for one assembly
            len(check.fits) * max((points.size for points in check.points.values()), default=1)
            for check in self._checks
        )
        self._scales, self._undefined = _scales(line_file, stocks)

    def excesses(self, sizes: Sequence[Floats]) -> list[Floats]:
        """The excess in each check, with the grades that make it least."""
        return [self._by_grades(check, sizes).min(axis=0) for check in self._checks]

    def passes(self, sizes: Sequence[Floats]) -> Bools:
        """Whether no excess is above 0, found several times faster."""
        passes = np.ones(_shape(sizes), dtype=np.bool_)
        for check in self._checks:
            fits, formulas = self.line_file.fits, self.line_file.formulas
            named = self._named(check, sizes)
            held = [fits[fit].holds(formulas[fit](named)) for fit in check.fits]
            passes &= reduce(np.logical_and, held).all(axis=1).any(axis=0)
        return passes

    def best_grades(self, sizes: Sequence[Floats]) -> dict[str, Ints]:
        """For sizes (assemblies, features), the bin of each graded position."""
        chosen: dict[str, Ints] = {}
        for check in self._checks:
            choices = np.zeros(len(sizes[0]), dtype=np.intp)
            for rows in self.chunks(len(choices)):
                choices[rows] = self._by_grades(check, [s[rows] for s in sizes]).argmin(axis=0)
            chosen |= {p.name: check.grades[choices, i] for i, p in enumerate(check.graded)}
        return chosen

    def chunks(self, count: int, assemblies_each: int = 1) -> Iterator[slice]:
        """Slices of `count` items, few enough to judge at once."""
        step = max(1, EVALUATIONS_AT_ONCE // (self.effort * assemblies_each))
        return (slice(start, start + step) for start in range(0, count, step))

    def _named(self, check: Check, sizes: Sequence[Floats]) -> dict[str, Floats]:
        """The sizes under the formulas' names, broadcasting to (choices, points, ...)."""
        named = {
            name: size[None, None, ..., feature]
            for position, size in zip(self.positions, sizes, strict=True)
            for feature, name in enumerate(position.sizes)
        }
        axes = (1,) * (sizes[0].ndim - 1)
        return named | {name: at.reshape(at.shape + axes) for name, at in check.points.items()}

    def _by_grades(self, check: Check, sizes: Sequence[Floats]) -> Floats:
        named = self._named(check, sizes)
        worst = reduce(np.maximum, [self._excess(fit, named) for fit in check.fits])
        return np.broadcast_to(worst.max(axis=1), (len(check.grades), *_shape(sizes)))

    def _excess(self, fit: str, sizes: Mapping[str, Floats]) -> Floats:
        lower, upper = self.line_file.fits[fit].limits
        values = self.line_file.formulas[fit](sizes)
        beyond = np.maximum((lower - ROUNDING) - values, values - (upper + ROUNDING))
        excess: Floats = np.fmin(np.maximum(beyond / self._scales[fit], -1), self._undefined[fit])
        return excess


def _shape(sizes: Sequence[Floats]) -> tuple[int, ...]:
    return np.broadcast_shapes(*(size.shape[:-1] for size in sizes))


def _checks(line_file: LineFile, measured: Collection[str]) -> list[Check]:
    graded = [p for p in line_file.positions if p.component not in measured]
    groups: list[tuple[list[str], set[Position]]] = []
    for name, formula in line_file.formulas.items():
        fits, used = [name], {p for p in graded if formula.uses.intersection(p.sizes)}
        for group in [group for group in groups if group[1] & used]:
            groups.remove(group)
            fits, used = group[0] + fits, group[1] | used
        groups.append((fits, used))
    return [_check(line_file, fits, [p for p in graded if p in used]) for fits, used in groups]


def _check(line_file: LineFile, fits: list[str], graded: list[Position]) -> Check:
    ranges = [np.array(line_file.components[p.component].bin_ranges) for p in graded]
    sizes = [name for position in graded for name in position.sizes]
    across = (0, 0.5, 1) if len(sizes) <= 2 else (0, 1)
    if math.prod(map(len, ranges)) * len(across) ** len(sizes) > MOST_GRADE_POINTS:
        names = ", ".join(position.name for position in graded)
        raise MatchError(f"the grades of {names} make too many choices to try; match by bins")
    grades = np.array(list(product(*(range(len(r)) for r in ranges))), dtype=np.intp)
    shares = iter(np.transpose(list(product(across, repeat=len(sizes)))))
    points = {}
    for column, position in enumerate(graded):
        for feature, name in enumerate(position.sizes):
            lower, upper = ranges[column][grades[:, column], feature].T
            points[name] = lower[:, None] + np.outer(upper - lower, next(shares))
    return Check(fits, graded, grades, points)


def _scales(
    line_file: LineFile, stocks: Mapping[str, Floats]
) -> tuple[dict[str, float], dict[str, float]]:
    """Each fit's unit of excess, and its excess where undefined: worse than any usual miss.

    A one-sided fit has no middle, so a margin of its own spread counts as ample.
    """
    random = np.random.default_rng(0)
    sample: dict[str, Floats] = {}
    for position in line_file.positions:
        features = line_file.components[position.component].measured.values()
        stock = stocks.get(position.component, np.empty(0))
        if len(stock):
            sizes = random.choice(stock, 1024)
        else:
            sizes = np.transpose([random.uniform(*feature.limits, 1024) for feature in features])
        sample |= dict(zip(position.sizes, sizes.T, strict=True))
    scales, undefined = {}, {}
    for name, values in line_file.fit_values(sample).items():
        lower, upper = line_file.fits[name].limits
        defined = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        scale = (upper - lower) / 2 if math.isfinite(upper - lower) else float(defined.std())
        scales[name] = max(scale, ROUNDING)
        worst = np.maximum(lower - defined, defined - upper).max() / scales[name]
        undefined[name] = float(np.clip(2 * worst, 2, 1e5))
    return scales, undefined
