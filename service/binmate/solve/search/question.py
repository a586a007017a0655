"""What the search is given, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.solve.search.wishes import Wishes

UNKNOWN_TAG = -1  # the code of a mixed or unknown tag, which meets no `same` rule
ANY_TAG = -2  # the code of a tag that meets every rule


@dataclass(frozen=True)
class Options:
    """What one component has on offer: a row for each tray, grade or known part."""

    means: Floats  # (options, features): the true size to expect of a pick
    sigmas: Floats  # the same shape; 0 for a part that is known exactly
    reaches: Floats  # the same shape, and finite: a pick is certain to lie within mean +- reach
    costs: Floats  # what taking the option costs, in good assemblies; may be negative
    counts: Ints  # how many positions of one assembly may take it
    behind: Ints  # the option in front of it in its lane, which an earlier position takes; or -1
    tags: Mapping[str, Ints] = field(default_factory=dict)  # a code for each text

    def joined(self, more: "Options") -> "Options":
        """These options and then the others, without their tags. Neither may be in lanes."""
        names = [each.name for each in fields(self) if each.name != "tags"]
        columns: list[Any] = [np.concatenate([getattr(self, n), getattr(more, n)]) for n in names]
        return Options(*columns)


@dataclass(frozen=True)
class Aim:
    """Where the fits should lie. Each array has an entry for each condition."""

    shifts: Floats  # added to the predicted value
    targets: Floats  # 0 is the middle, and -1 and 1 are the limits; one-sided fits ignore it
    centring: float  # what an assembly costs whose values all lie on their limits
    must_be_sure: bool = False  # Only an assembly whose worst case holds counts as fitting.
    wishes: Wishes | None = None  # The default suits a line.

    @classmethod
    def at_middle(cls, conditions: int, centring: float) -> "Aim":
        """Aim at the middle of every fit, with no correction."""
        return cls(np.zeros(conditions), np.zeros(conditions), centring)


@dataclass(frozen=True)
class Assessment:
    """What to expect of some assemblies. The values and sigmas have conditions on the last axis."""

    chances: Floats
    scores: Floats  # the chance, less the options' costs and the cost of lying off target
    values: Floats
    sigmas: Floats


@dataclass(frozen=True)
class Found(Assessment):
    """The best assemblies that have a chance of passing, best first."""

    rows: Ints  # (assemblies, positions) of options; -1 leaves an optional position empty
    is_exact: bool  # nothing was left untried, so no rows means that nothing fits
