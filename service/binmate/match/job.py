"""A batch as the searches see it: piles of numbered picks, and a recipe for each product.

Assemblies come and go as `rows`. A row has its variant's number, and then a pick for each of that
variant's measured positions. A smaller variant's row is filled up with -1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.match.batch import Batch, Lot, MatchError, cut_bins
from binmate.match.grades import Grader
from binmate.match.mix import Mix, picks_needed
from binmate.product.component import Component
from binmate.product.product import Product
from binmate.solve.search import ANY_TAG, Aim, AssemblySearch, Options

PRIORITY = 1e7  # The fit with the first priority counts so many times more than the last.


@dataclass(frozen=True)
class Pile:
    """One component's usable parts. A pick is the `quantity` parts that go to one position."""

    parts: Ints  # (picks, quantity): rows of the lot
    sizes: Floats  # (picks, features): the mean of each pick's parts
    tags: dict[str, Ints]  # a code for each pick's text
    suits: Bools  # (picks, variants): which variants may take it

    @classmethod
    def of(cls, name: str, lot: Lot, products: Sequence[Product], codes: dict[str, int]) -> Self:
        """The pile of a lot. Equal tags get equal codes, which are added to `codes`."""
        users = [each for each in products if name in each.components]
        spec = users[0].components[name]
        compared = {tag for p in users for rule in p.same_tags for own, tag in rule if own == name}
        tags = {
            tag: np.array([codes.setdefault(text, len(codes)) for text in lot.tags[tag]])
            for tag in sorted(compared)
        }
        suits = np.ones((len(lot.ids), len(products)), dtype=np.bool_)
        for variant, product in enumerate(products):
            if name in product.takes:
                suits[:, variant] = [product.accepts(name, each) for each in lot.tags_by_part()]
        parts = _picks(spec, lot, [*tags.values(), suits])
        own_tags = {tag: each[parts[:, 0]] for tag, each in tags.items()}
        return cls(parts, lot.sizes[parts].mean(axis=1), own_tags, suits[parts[:, 0]])

    def __len__(self) -> int:
        return len(self.parts)

    def kinds(self) -> tuple[Ints, Ints]:
        """One pick for each distinct set of sizes and tags, and the kind of every pick."""
        rows = np.column_stack([self.sizes, *self.tags.values(), self.suits])
        _, examples, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return examples, kinds.ravel()

    def options(self, picks: Ints, variant: int) -> Options:
        """These picks as options for the search, each known exactly."""
        exact, counts = (
            np.zeros(self.sizes[picks].shape),
            self.suits[picks, variant].astype(np.intp),
        )
        tags, none = {tag: codes[picks] for tag, codes in self.tags.items()}, np.zeros(len(picks))
        return Options(self.sizes[picks], exact, exact, none, counts, np.full(len(picks), -1), tags)

    def options_by_kind(self, variant: int) -> Options:
        """An option for each kind, which holds all its picks."""
        examples, kinds = self.kinds()
        options = self.options(examples, variant)
        return replace(options, counts=options.counts * np.bincount(kinds))

    def picks_of(self, wanted: Ints) -> Ints:
        """A different pick for each of these kinds, in the order of the lot."""
        kinds, picks = self.kinds()[1], np.empty_like(wanted)
        by_kind, order = np.lexsort([self.parts[:, 0], kinds]), wanted.argsort(kind="stable")
        numbers = np.arange(len(order)) - wanted[order].searchsorted(wanted[order])
        picks[order] = by_kind[kinds[by_kind].searchsorted(wanted[order]) + numbers]
        return picks


class Rating(NamedTuple):
    """How good some assemblies are."""

    distances: Floats  # It rises steeply outside the limits, so rows with room help those without.
    costs: Floats  # It is infinite for an assembly that does not pass.


class Recipe:
    """One product, with all the options for its positions.

    A measured component's options are its picks. Those of a graded one are first the kinds in its
    drawer, if it has one, and then its grades, if they can be had.
    """

    def __init__(self, job: "Job", variant: int, product: Product) -> None:
        self.variant, self.product = variant, product
        self.search = AssemblySearch(product, hairline=False)
        self.columns = [i for i, p in enumerate(product.positions) if p.component in job.piles]
        self.names = np.array([product.positions[each].component for each in self.columns], str)
        self.options = {name: job.options(variant, product, name) for name in product.components}
        self.aim = replace(Aim.at_middle(len(product.conditions), 0), must_be_sure=True)
        if all(options.counts.any() for options in self.options.values()):
            self.aim = replace(self.aim, wishes=self.search.wishes(self.options, PRIORITY))
        self.scorer = self.search.scorer(self.options, self.aim)
        stock = self.scorer.stock
        is_bought = np.zeros(stock.size, dtype=np.bool_)
        for name in job.drawers.keys() & stock.spans.keys():
            is_bought[stock.spans[name]][len(job.drawers[name].kinds()[0]) :] = True
        self.grader = Grader(self.scorer, self.columns, is_bought)

    def picks(self, rows: Ints) -> Ints:
        """These rows as the search numbers them, with no part at the graded positions."""
        firsts = self.scorer.stock.firsts[:, None]
        picks = (firsts - 1).repeat(len(rows), axis=1)
        picks[self.columns] = rows[:, 1 : 1 + len(self.columns)].T + firsts[self.columns]
        return picks

    def passes(self, rows: Ints) -> Bools:
        """Which rows pass. Without grades, this is several times quicker than a rating."""
        if self.grader.groups or self.product.takes:
            return self.rate(rows).costs < np.inf
        picks = self.picks(rows)
        return self.scorer.judge.is_inside(picks) & self.scorer.stock.have_same_tags(picks)

    def rate(self, rows: Ints) -> Rating:
        """The rating of rows of this variant."""
        distances, costs = np.empty((2, len(rows)))
        for chunk in self.grader.chunks(len(rows)):
            picks, stock = self.picks(rows[chunk]), self.scorer.stock
            excesses, costs[chunk] = self.grader.rated(picks)
            distances[chunk] = ((1 + excesses) ** 2 + 20 * np.maximum(excesses, 0)).sum(axis=0)
            if stock.tags or self.product.takes:
                is_barred = ~(stock.have_same_tags(picks) & stock.counts[picks].all(axis=0))
                distances[chunk] += 50 * is_barred
                costs[chunk][is_barred] = np.inf
        return Rating(distances, costs)


class Job:
    """All that is asked of one batch."""

    def __init__(
        self,
        products: Sequence[Product],
        shares: Sequence[float] | None,
        batch: Batch,
        assemblies: int | None,
        buy: bool,
    ) -> None:
        """Listed graded parts lie in drawers if they make packs, or if more may be bought."""
        codes: dict[str, int] = {}
        self._buy, self.piles, self.drawers = buy, dict[str, Pile](), dict[str, Pile]()
        for name, lot in batch.items():
            spec = next(each.components[name] for each in products if name in each.components)
            is_drawer = spec.supply == "graded" and (buy or spec.min_count is not None)
            pile = Pile.of(name, lot, products, codes)
            if is_drawer and pile.tags:
                raise MatchError(f"a rule compares the tags of {name}, so it cannot be {_as(buy)}")
            (self.drawers if is_drawer else self.piles)[name] = pile
        limited = self.piles if buy else self.piles | self.drawers
        spare = sum(map(len, self.drawers.values())) if assemblies is None else assemblies
        mosts = [_most(each, v, limited, spare) for v, each in enumerate(products)]
        self.mix = Mix.of(products, shares, mosts, {n: len(pile) for n, pile in limited.items()})
        self.most = len(self.mix)
        self.wanted = min(self.most, assemblies or self.most) if shares else self.most
        self.recipes = [Recipe(self, variant, each) for variant, each in enumerate(products)]
        self.width = max(len(recipe.columns) for recipe in self.recipes)
        self.none = np.empty((0, 1 + self.width), dtype=np.intp)
        # For each component, the columns of each variant's rows that hold its picks.
        self.is_of = {name: np.zeros((len(products), 1 + self.width), bool) for name in self.piles}
        for recipe in self.recipes:
            for column, name in enumerate(recipe.names, start=1):
                self.is_of[name][recipe.variant, column] = True

    def options(self, variant: int, product: Product, name: str) -> Options:
        """What a product may take of a component."""
        if name in self.piles:
            return self.piles[name].options(np.arange(len(self.piles[name])), variant)
        grades = _grades(product.components[name])
        if name not in self.drawers:
            return grades
        listed = self.drawers[name].options_by_kind(variant)
        return listed.joined(grades) if self._buy else listed

    def rate(self, rows: Ints) -> Rating:
        """The rating of rows of any variants."""
        if len(self.recipes) == 1:
            return self.recipes[0].rate(rows)
        distances, costs = np.empty((2, len(rows)))
        for recipe in self.recipes:
            own = np.flatnonzero(rows[:, 0] == recipe.variant)
            distances[own], costs[own] = recipe.rate(rows[own])
        return Rating(distances, costs)

    def good(self, rows: Ints, most: int) -> Ints:
        """The best of these rows that pass, up to so many, and in the proportions of the mix."""
        costs = self.rate(rows).costs
        rows, costs = rows[costs < np.inf], costs[costs < np.inf]
        return rows[self.mix.best(rows[:, 0], costs, min(most, self.mix.count(rows[:, 0])))]

    def better(self, *results: Ints) -> Ints:
        """Of several sets of rows, the one that has the most of what is wanted, or the best."""
        goods = [self.good(rows, self.wanted) for rows in results]
        return max(goods, key=lambda rows: (len(rows), -self.rate(rows).costs.sum()))

    def spare(self, rows: Ints) -> dict[str, Ints]:
        """The picks of each measured component that these rows leave."""
        spare = {}
        for name, pile in self.piles.items():
            is_spare = np.ones(len(pile), dtype=np.bool_)
            is_spare[rows[self.is_of[name][rows[:, 0]]]] = False
            spare[name] = np.flatnonzero(is_spare)
        return spare


def _as(buy: bool) -> str:
    return "bought" if buy else "chosen for a pack"


def _picks(component: Component, lot: Lot, labels: list[Ints | Bools]) -> Ints:
    """A pick is neighbours in size from one bin, with the same marks and labels."""
    features, quantity = component.measured.values(), component.quantity
    marks = [lot.sizes[:, column] for column, feature in enumerate(features) if feature.marks]
    sorts = np.unique(np.column_stack([*marks, *labels]), axis=0, return_inverse=True)[1].ravel()
    picks = [np.empty((0, quantity), dtype=np.intp)]
    for in_bin in cut_bins(component, lot.sizes):
        for sort in np.unique(sorts[in_bin]):
            parts = in_bin[sorts[in_bin] == sort]
            odd = len(parts) % quantity
            picks.append(parts[odd // 2 : len(parts) - (odd + 1) // 2].reshape(-1, quantity))
    return np.concatenate(picks)


def _grades(component: Component) -> Options:
    """Every grade of a component, in any number and from any lot."""
    ranges, ones = np.array(component.bin_ranges), np.ones(component.bin_count, dtype=np.intp)
    reaches, tags = np.ptp(ranges, axis=2) / 2, dict.fromkeys(component.tags, ANY_TAG * ones)
    counts, free = component.position_count * ones, np.zeros(len(ones))
    return Options(ranges.mean(axis=2), reaches / np.sqrt(3), reaches, free, counts, -ones, tags)


def _most(product: Product, variant: int, piles: Mapping[str, Pile], otherwise: int) -> int:
    """How many assemblies of one product there are parts for, whatever their sizes."""
    needs = {name: need for name in piles if (need := picks_needed(product, name))}
    suits = {name: piles[name].suits[:, variant] for name in needs}
    bounds = [suits[name].sum() // need for name, need in needs.items()]
    for rule in product.same_tags:
        if tags := [(piles[n].tags[tag][suits[n]], needs[n]) for n, tag in rule if n in needs]:
            lots = 1 + max(codes.max(initial=0) for codes, _ in tags)
            by_lot = [np.bincount(codes, minlength=lots) // need for codes, need in tags]
            bounds.append(np.min(by_lot, axis=0).sum())
    return int(min(bounds, default=otherwise))
