"""Which variants a batch is to be built into, and in what proportions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.product.product import Product
from binmate.solve.planning.offers import fewest_picks

Result = TypeVar("Result")


@dataclass(frozen=True)
class Mix:
    """A sequence of assemblies in the wanted proportions, as long as there are parts for.

    A result must be a beginning of it, so that an easy variant cannot crowd out a hard one.
    Variants are known by their numbers.
    """

    sequence: Ints
    variants: int  # how many there are
    is_strict: bool  # False if the parts' tags name their variants, so that any assembly counts

    @classmethod
    def of(
        cls,
        products: Sequence[Product],
        shares: Sequence[float] | None,
        mosts: Sequence[int],
        picks: Mapping[str, int],
    ) -> Self:
        """`mosts` is what each product could have alone, and `picks` counts the limited parts."""
        lengths = np.array(mosts) + (shares is not None)
        variants = np.arange(len(products)).repeat(lengths)
        numbers = np.concatenate([np.arange(length) for length in lengths])
        if shares is None:  # If parts run short, the smallest variants make the most assemblies.
            turns = np.array([len(product.positions) for product in products], float)[variants]
        else:
            turns = (numbers + 0.5) / np.array(shares)[variants]
        order = turns.argsort(kind="stable")
        sequence, has_parts = variants[order], (numbers < np.array(mosts)[variants])[order]
        for name, held in picks.items():
            needs = np.array([picks_needed(product, name) for product in products])
            has_parts &= needs[sequence].cumsum() <= held
        return cls(
            sequence[np.logical_and.accumulate(has_parts)], len(products), shares is not None
        )

    def __len__(self) -> int:
        return len(self.sequence)

    def quotas(self, count: int) -> Ints:
        """How many of each variant there are among the first `count`."""
        return np.bincount(self.sequence[:count], minlength=self.variants)

    def count(self, variants: Ints) -> int:
        """How many of these assemblies can be used without leaving the proportions."""
        is_there = self._is_there(variants)
        return int((np.logical_and.accumulate(is_there) if self.is_strict else is_there).sum())

    def missing(self, variants: Ints, count: int) -> Ints:
        """The variants that must be added to these to make `count` assemblies."""
        return self.sequence[~self._is_there(variants)][: max(0, count - len(variants))]

    def best(self, variants: Ints, costs: Floats, count: int) -> Ints:
        """The numbers of the cheapest `count` assemblies, as far as there are such."""
        order = costs.argsort(kind="stable")
        quotas = self.quotas(count if self.is_strict else len(self))
        return order[_numbered(variants[order]) < quotas[variants[order]]][:count]

    def most(self, count: int, solve: Callable[[Ints], tuple[Result, Ints]]) -> Result:
        """The result for the largest count whose quotas can all be met.

        `solve` builds as much of some quotas as it can, and also gives each assembly's variant.
        """
        results: list[tuple[int, int, Result]] = []
        reached, upper = 0, count
        while not results or reached < upper:
            result, variants = solve(self.quotas(count))
            results.append(((built := self.count(variants)), -len(variants), result))
            reached = max(reached, built)
            upper = upper if built == count else min(count - 1, len(variants))
            count = (reached + upper + 1) // 2
        return max(results, key=lambda each: each[:2])[2]

    def _is_there(self, variants: Ints) -> Bools:
        held = np.bincount(variants, minlength=self.variants)
        is_there: Bools = _numbered(self.sequence) < held[self.sequence]
        return is_there


def picks_needed(product: Product, name: str) -> int:
    """How many picks of a component one assembly takes at the least. A variant may take none."""
    return fewest_picks(product.components[name]) if name in product.components else 0


def _numbered(variants: Ints) -> Ints:
    """For each assembly, how many of its variant come before it."""
    order, numbers = variants.argsort(kind="stable"), np.empty_like(variants)
    numbers[order] = np.arange(len(order)) - variants[order].searchsorted(variants[order])
    return numbers
