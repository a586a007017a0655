"""The arithmetic of a formula, as a tree of terms that is evaluated on arrays.

A term is one number or a row of numbers. A row's elements lie along the first axis of its value.
Terms name sizes by number, so two formulas of the same shape over other sizes have equal trees.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from binmate.arrays import Floats

Values = Sequence[Any] | Floats  # The value of each size by its number. Rows need an array.


class Term:
    """A node of the tree. `length` is the number of elements of a row, and None for one number."""

    @property
    def length(self) -> int | None:
        return None

    @property
    def steps(self) -> int:
        """How many numbers one evaluation works out, as a measure of its cost."""
        return self.length or 1

    def value(self, sizes: Values) -> Any:
        """The value of the term for these sizes."""
        raise NotImplementedError

    def select(self, where: int | tuple[int, ...]) -> "Term":
        """One element, or a row of some elements, counting from 0. One number stays as it is."""
        return self

    def renumbered(self, number: Callable[[int], int]) -> "Term":
        """The same term, with each size under a new number."""
        return self


@dataclass(frozen=True)
class Constant(Term):
    """A number that is written in the formula."""

    number: float

    def value(self, sizes: Values) -> float:
        return self.number


@dataclass(frozen=True)
class Size(Term):
    """One size of one part."""

    index: int

    def value(self, sizes: Values) -> Any:
        return sizes[self.index]

    def renumbered(self, number: Callable[[int], int]) -> Term:
        return Size(number(self.index))


@dataclass(frozen=True)
class SizeRow(Term):
    """A row of sizes."""

    indexes: tuple[int, ...]

    @property
    def length(self) -> int:
        return len(self.indexes)

    def value(self, sizes: Values) -> Any:
        first, last = self.indexes[0], self.indexes[-1]
        if self.indexes == tuple(range(first, last + 1)):  # A slice saves a copy.
            return sizes[first : last + 1]
        return np.take(sizes, self.indexes, axis=0)

    def select(self, where: int | tuple[int, ...]) -> Term:
        if isinstance(where, int):
            return Size(self.indexes[where])
        return SizeRow(tuple(self.indexes[each] for each in where))

    def renumbered(self, number: Callable[[int], int]) -> Term:
        return SizeRow(tuple(map(number, self.indexes)))


@dataclass(frozen=True)
class Call(Term):
    """A function or an operator, which works on rows element by element."""

    function: Callable[..., Any]
    arguments: tuple[Term, ...]

    @property
    def length(self) -> int | None:
        return next(filter(None, (argument.length for argument in self.arguments)), None)

    @property
    def steps(self) -> int:
        return (self.length or 1) + sum(argument.steps for argument in self.arguments)

    def value(self, sizes: Values) -> Any:
        return self.function(*[argument.value(sizes) for argument in self.arguments])

    def select(self, where: int | tuple[int, ...]) -> Term:
        return Call(self.function, tuple(each.select(where) for each in self.arguments))

    def renumbered(self, number: Callable[[int], int]) -> Term:
        return Call(self.function, tuple(each.renumbered(number) for each in self.arguments))


@dataclass(frozen=True)
class Summary(Term):
    """One number from a whole row, such as its sum."""

    function: Callable[..., Any]  # It takes the row and `axis`.
    row: Term

    @property
    def steps(self) -> int:
        return 1 + self.row.steps

    def value(self, sizes: Values) -> Any:
        return self.function(self.row.value(sizes), axis=0)

    def renumbered(self, number: Callable[[int], int]) -> Term:
        return replace(self, row=self.row.renumbered(number))


@dataclass(frozen=True)
class GroupSums(Term):
    """A row that holds the sum of each so many elements of another row, in turn."""

    row: Term
    group: int

    @property
    def length(self) -> int:
        return (self.row.length or 0) // self.group

    @property
    def steps(self) -> int:
        return self.length + self.row.steps

    def value(self, sizes: Values) -> Any:
        row = self.row.value(sizes)
        return row.reshape(len(row) // self.group, self.group, *row.shape[1:]).sum(axis=1)

    def select(self, where: int | tuple[int, ...]) -> Term:
        groups = [where] if isinstance(where, int) else where
        members = tuple(each * self.group + n for each in groups for n in range(self.group))
        row = self.row.select(members)
        return Summary(np.sum, row) if isinstance(where, int) else GroupSums(row, self.group)

    def renumbered(self, number: Callable[[int], int]) -> Term:
        return replace(self, row=self.row.renumbered(number))
