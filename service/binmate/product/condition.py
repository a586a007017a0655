"""What a good assembly must meet, as the search and the books see it.

Every fit, chart and list of forbidden pairs becomes one condition for each of its elements.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from binmate.arrays import Bools, Floats
from binmate.product import functions
from binmate.product.positions import SizeNames, element_name
from binmate.product.terms import Call, Size, SizeRow, Summary, Term, Values

ROUNDING = 1e-9  # Limits are inclusive, and arithmetic on sizes is not exact.
RULE_LIMITS = (-math.inf, 0.5)  # A rule's value is 0 where it is kept, and 1 where it is broken.


@dataclass(frozen=True, eq=False)
class Condition:
    """One number, worked out from some of an assembly's sizes, that must lie within limits."""

    name: str  # For example "oil[3]".
    fit: str | None  # The fit that it comes from, or None for a chart or a rule.
    limits: tuple[float, float]
    sizes: tuple[str, ...]  # The sizes that it uses, in the order that `of` takes them.
    positions: tuple[int, ...]  # The indexes of the positions that have these sizes, ascending.
    form: Term  # Conditions with equal forms differ only in their sizes and limits.

    @property
    def is_rule(self) -> bool:
        """Whether it only passes or fails, and has no middle to aim at."""
        return self.fit is None

    @property
    def is_two_sided(self) -> bool:
        """Whether it has both a lower and an upper limit."""
        return math.isfinite(self.limits[1] - self.limits[0])

    @cached_property
    def spread_of(self) -> tuple[str, ...] | None:
        """Its sizes, if all that it asks is that they lie within the upper limit of each other."""
        return self.sizes if self.limits[0] <= 0 and _is_plain_spread(self.form) else None

    def holds(self, values: ArrayLike) -> Bools:
        """Where these values are within the limits. An undefined value is not."""
        values = np.asarray(values)
        lower, upper = self.limits
        held: Bools = (values >= lower - ROUNDING) & (values <= upper + ROUNDING)
        return held

    def of(self, sizes: Floats) -> Floats:
        """The values for one array whose first axis runs over `self.sizes`."""
        return self._values(sizes)

    def __call__(self, sizes: Mapping[str, ArrayLike]) -> Floats:
        """The values for sizes by name. Arrays broadcast, and an undefined value is NaN."""
        arrays = [np.asarray(sizes[name], dtype=np.float64) for name in self.sizes]
        return self._values(np.stack(np.broadcast_arrays(*arrays)) if self._has_rows else arrays)

    @cached_property
    def _has_rows(self) -> bool:
        return _has_rows(self.form)

    def _values(self, sizes: Values) -> Floats:
        with np.errstate(all="ignore"):
            values = np.asarray(self.form.value(sizes), dtype=np.float64)
            return values + values * 0  # This turns an infinity into NaN.


def conditions_of(
    name: str, fit: str | None, limits: tuple[float, float], term: Term, names: SizeNames
) -> list[Condition]:
    """One condition for a term that is a single number, or one for each element of a row."""
    elements = {name: term}
    if term.length:
        elements = {element_name(name, n): term.select(n) for n in range(term.length)}
    conditions = []
    for each, element in elements.items():
        form, used = own_numbering(element)
        sizes = tuple(names.sizes[index] for index in used)
        positions = tuple(sorted({names.position_of[index] for index in used}))
        conditions.append(Condition(each, fit, limits, sizes, positions, form))
    return conditions


def own_numbering(term: Term) -> tuple[Term, list[int]]:
    """The term with its sizes numbered from 0 as they appear, and their former numbers."""
    numbers: dict[int, int] = {}
    form = term.renumbered(lambda index: numbers.setdefault(index, len(numbers)))
    return form, list(numbers)


def _has_rows(term: Term) -> bool:
    if isinstance(term, Call):
        return any(map(_has_rows, term.arguments))
    return isinstance(term, Summary)


def _is_plain_spread(term: Term) -> bool:
    """Whether the term is `spread(sizes)` or `max(sizes) - min(sizes)`, of bare sizes."""
    match term:
        case Call(np.subtract, (high, low)):
            sizes = _bare_sizes(high, [np.max, functions.greatest])
            return bool(sizes) and sizes == _bare_sizes(low, [np.min, functions.least])
    return bool(_bare_sizes(term, [np.ptp, functions.spread]))


def _bare_sizes(term: Term, of: Sequence[object]) -> set[int]:
    """The sizes that one of these functions is given, if it is given nothing else."""
    match term:
        case Summary(function, SizeRow(indexes)) if function in of:
            return set(indexes)
        case Call(function, arguments) if function in of:
            indexes = tuple(each.index for each in arguments if isinstance(each, Size))
            return set(indexes) if len(indexes) == len(arguments) else set()
    return set()
