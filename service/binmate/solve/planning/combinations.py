"""Combinations of bins: how likely each is to pass, and which are worth a place in a plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.product import Product
from binmate.solve.planning.harmony import Candidates
from binmate.solve.planning.programme import best_split
from binmate.solve.probability.sampling import orders
from binmate.solve.search import Aim, AssemblySearch, Options
from binmate.solve.search.judge import drawn_chances

LISTABLE = 60_000  # Up to so many combinations, every one is judged.
TABLE_VALUES = 2**23  # So many formula values are spent on that, at full effort.
CHUNK = 16_384  # formula values at a time, which stay in the processor's cache
ROUNDS = 40  # of proposals, where the combinations cannot be listed
PROPOSALS = 32  # in each round
CENTRING = 0.001  # Among equally likely combinations, the best centred is proposed.


def is_listable(product: Product, bins: Mapping[str, int]) -> bool:
    """Whether every combination of so many bins can be judged."""
    count = math.prod(bins[position.component] for position in product.positions)
    return count <= LISTABLE and not any(position.optional for position in product.positions)


def affordable_draws(product: Product, bins: Mapping[str, int], effort: float = 1.0) -> int:
    """How many draws of each bin to judge by. With few, a plan favours the luckily drawn."""
    count = sum(math.log2(bins[position.component]) for position in product.positions)
    return 1 << int(np.clip(math.log2(effort * TABLE_VALUES) - count, 8, 13))


class Chances:
    """Pass probabilities, from each component's sorted draws, shaped (bins, draws, features)."""

    def __init__(self, product: Product, draws: Mapping[str, Floats]) -> None:
        self.product, self._draws = product, {name: draws[name] for name in product.components}
        self.shape = tuple(len(draws[position.component]) for position in product.positions)
        self.is_listable = is_listable(product, {name: len(each) for name, each in draws.items()})

    def of(self, combinations: Ints) -> Floats:
        """The chances of combinations shaped (..., positions)."""
        if self.is_listable:
            places: Ints = combinations @ self._steps
            return self.table[places]
        rows = combinations.reshape(-1, len(self.shape))
        return self.sampled(rows).reshape(combinations.shape[:-1])

    @cached_property
    def _steps(self) -> Ints:
        return np.cumprod([1, *self.shape[:0:-1]])[::-1]

    @cached_property
    def every(self) -> Ints:
        """Every combination, with the last position counting fastest."""
        every: Ints = np.arange(math.prod(self.shape))[:, None] // self._steps % self.shape
        return every

    @cached_property
    def table(self) -> Floats:
        """The chance of every combination, in the same order."""
        return self.sampled(self.every)

    def sampled(self, combinations: Ints) -> Floats:
        """The chances of combinations shaped (count, positions). A bin of -1 is no part."""
        chances, step = np.empty(len(combinations)), max(1, CHUNK // self._shuffled[0].shape[1])
        for start in range(0, len(combinations), step):
            picks = [
                draws[bins] if (bins >= 0).all() else draws[bins] * (bins >= 0)[:, None, None]
                for draws, bins in zip(
                    self._shuffled, combinations[start : start + step].T, strict=True
                )
            ]
            chances[start : start + step] = drawn_chances(self.product, picks)
        return chances

    def proposals(
        self, picks: Mapping[str, Ints], prices: Mapping[str, Floats], seed: int
    ) -> tuple[Ints, Floats, Floats]:
        """The combinations that gain most at these prices, with their gains and chances."""
        aim = Aim.at_middle(len(self.product.conditions), CENTRING)
        priced = {
            name: replace(options, costs=prices[name], counts=picks[name])
            for name, options in self._options.items()
        }
        found = self._search.best(priced, aim, count=PROPOSALS, effort=2, seed=seed)
        return found.rows, self._search.assess(self._options, aim, found.rows).scores, found.chances

    @cached_property
    def _shuffled(self) -> list[Floats]:
        """Each position takes its draws in an order of its own, which makes them independent."""
        own = [self._draws[position.component] for position in self.product.positions]
        ranks = orders(len(own), own[0].shape[1])
        return [draws[:, order] for draws, order in zip(own, ranks, strict=True)]

    @cached_property
    def _search(self) -> AssemblySearch:
        return AssemblySearch(self.product)

    @cached_property
    def _options(self) -> dict[str, Options]:
        options = {}
        for name, draws in self._draws.items():
            means, ones = draws.mean(axis=1), np.ones(len(draws), dtype=np.intp)
            varies = np.ptp(draws, axis=1) > 0
            sigmas, reaches = draws.std(axis=1), np.abs(draws - means[:, None]).max(axis=1)
            options[name] = Options(
                means, sigmas * varies, reaches * varies, np.zeros(len(ones)), ones, -ones
            )
        return options


class Combiner:
    """Turns combinations into candidates for a plan, and back.

    There is a pile for each bin of each component, and then one for each product, which holds how
    many of that product may be built. A candidate names its product's pile, and then its bins'.
    """

    def __init__(self, products: Sequence[Chances], bins: Mapping[str, int], least: float) -> None:
        """Combinations that are less likely to pass than `least` are never candidates."""
        self._products, self._least = products, max(least, 1e-9)
        ends = np.cumsum(list(bins.values())).tolist()
        self._spans = {
            name: slice(end - bins[name], end) for name, end in zip(bins, ends, strict=True)
        }
        self._bins = ends[-1]
        self._firsts = np.zeros((len(products), max(len(each.shape) for each in products)), np.intp)
        for firsts, each in zip(self._firsts, products, strict=True):
            firsts[: len(each.shape)] = [
                self._spans[p.component].start for p in each.product.positions
            ]

    def held(self, picks: Mapping[str, Ints], quotas: Ints) -> Ints:
        """What the piles hold, from the picks in each bin and the most of each product."""
        return np.concatenate([*(picks[name] for name in self._spans), quotas])

    def combinations(self, piles: Ints) -> tuple[Ints, Ints]:
        """The product and the bins of each candidate. A smaller product's are filled up with -1."""
        products, bins = piles[:, 0] - self._bins, piles[:, 1:]
        return products, np.where(bins < 0, -1, bins - self._firsts[products])

    def candidates(self, held: Ints, seed: int) -> Candidates:
        """All that the stock can supply or, where they are too many, those that its prices favour.

        The search for one assembly then proposes them. A linear programme divides the stock between
        the proposals, its prices make scarce bins dear, and the search is asked again.
        """
        pool = Candidates(np.empty((0, 1 + self._firsts.shape[1]), np.intp), np.empty(0), held)
        for number, each in enumerate(self._products):
            if each.is_listable:
                pool = self._joined(pool, number, each.every, each.table, each.table)
        searched = [number for number, each in enumerate(self._products) if not each.is_listable]
        for turn in range(ROUNDS if searched else 0):
            known, prices = len(pool.gains), best_split(pool).prices
            for number in searched:
                found = self._products[number].proposals(
                    {name: held[span] for name, span in self._spans.items()},
                    {name: prices[span] for name, span in self._spans.items()},
                    seed + turn,
                )
                pool = self._joined(pool, number, *found)
            piles, firsts = np.unique(pool.piles, axis=0, return_index=True)
            pool = Candidates(piles, pool.gains[firsts], held)
            if len(piles) == known:
                break
        return pool

    def _joined(
        self, pool: Candidates, product: int, bins: Ints, gains: Floats, chances: Floats
    ) -> Candidates:
        piles = np.full((len(bins), pool.piles.shape[1]), -1)
        piles[:, 0] = self._bins + product
        own = np.where(bins < 0, -1, bins + self._firsts[product, : bins.shape[1]])
        piles[:, 1 : 1 + bins.shape[1]] = own
        is_useful = (chances >= self._least) & (gains > 0)
        is_useful &= np.append(pool.held, 1)[piles].all(axis=1)
        gains = np.concatenate([pool.gains, gains[is_useful]])
        return Candidates(np.vstack([pool.piles, piles[is_useful]]), gains, pool.held)
