"""Sharing out listed graded parts, so that the most is built and the fewest are bought.

Each group of graded positions in each assembly is an opening, with some ways to fill it. An integer
programme chooses the assemblies to build, and a way for each of their openings.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog
from scipy.sparse import csc_array

from binmate.arrays import Floats, Ints
from binmate.match.dealing import Dealer
from binmate.match.job import Job, Recipe
from binmate.solve.planning.programme import whole_minimum

MOST_WAYS = 4000  # in all, unless that leaves fewer than the next number
FEWEST_WAYS = 48  # for one opening and one number of bought parts
MOST_ROWS = 400  # Up to so many ways to mate the measured parts, the programme is given them all.
MOST_UNKNOWNS = 10_000  # A larger programme is only solved in fractions, and rounded.
ROUNDS = 3


class Sharing(NamedTuple):
    """The assemblies that are built."""

    rows: Ints
    picks: list[Ints]  # each one's options at all its positions, as the search numbers them
    cost: float


class Opening(NamedTuple):
    """The ways to fill one group of one assembly."""

    row: int
    positions: list[int]
    picks: Ints  # (ways, positions)
    costs: Floats


class Drawers:
    """The kinds in all the drawers, which are numbered through."""

    def __init__(self, job: Job) -> None:
        self._job = job
        held = [np.bincount(pile.kinds()[1]) for pile in job.drawers.values()]
        self._held, firsts = np.concatenate(held), np.cumsum([0, *map(len, held)])
        self._kinds = []  # for each variant, the kind of each option, or -1
        for recipe in job.recipes:
            stock = recipe.scorer.stock
            self._kinds.append(kinds := np.full(stock.size, -1))
            for name, first, own in zip(job.drawers, firsts, held, strict=False):
                if name in stock.spans:
                    kinds[stock.spans[name]][: len(own)] = first + np.arange(len(own))

    def shared(self, rows: Ints, dealer: Dealer) -> Sharing:
        """The best assemblies. The mates in these rows were chosen as if no kind could run out.

        A small batch has all its mates chosen afresh. In a large one, the rows that buy parts
        get new mates, which suit the kinds that remain.
        """
        job = self._job
        if (every := self._every_row()) is not None:
            return self._best(every)
        best = self._best(rows)
        for _ in range(ROUNDS if job.width > 1 else 0):
            used = [
                self._kinds[v][each] for v, each in zip(best.rows[:, 0], best.picks, strict=True)
            ]
            is_done = [
                not job.recipes[variant].grader.is_bought[picks].any()
                for variant, picks in zip(best.rows[:, 0], best.picks, strict=True)
            ]
            taken = np.bincount(1 + np.concatenate([[-1], *used]), minlength=1 + len(self._held))
            is_left = np.append(taken[1:] < self._held, False)
            if not is_left.any() or sum(is_done) == job.wanted:
                break
            prices = [recipe.grader.prices.copy() for recipe in job.recipes]
            for recipe, kinds in zip(job.recipes, self._kinds, strict=True):
                recipe.grader.prices[(kinds >= 0) & ~is_left[kinds]] = recipe.grader.price
            done = best.rows[np.array(is_done, dtype=np.bool_)]
            others = np.vstack([best.rows, dealer.filled(best.rows, job.wanted)[len(best.rows) :]])
            others = np.delete(others, np.flatnonzero(is_done), axis=0)
            rows = np.vstack([done, dealer.improved(others, reserved=done)])
            for recipe, own in zip(job.recipes, prices, strict=True):
                recipe.grader.prices = own
            best = max(best, self._best(rows), key=lambda each: (len(each.rows), -each.cost))
        return best

    def _every_row(self) -> Ints | None:
        """All the rows that pass, if they are few and each component fills one position."""
        job, tables = self._job, []
        for recipe in job.recipes:
            shape = [len(job.piles[name]) for name in recipe.names]
            if not 0 < len(shape) == len(set(recipe.names)) or math.prod(shape) > 10 * MOST_ROWS:
                return None
            rows = np.full((math.prod(shape), 1 + job.width), -1)
            rows[:, 0], rows[:, 1 : 1 + len(shape)] = recipe.variant, np.argwhere(np.ones(shape))
            tables.append(rows[recipe.passes(rows)])
        return np.vstack(tables) if sum(map(len, tables)) <= MOST_ROWS else None

    def _best(self, rows: Ints) -> Sharing:
        job = self._job
        rows = rows[job.rate(rows).costs < np.inf]
        groups = sum(len(job.recipes[variant].grader.groups) for variant in rows[:, 0])
        most, openings, costs = (
            max(FEWEST_WAYS, MOST_WAYS // max(1, groups)),
            [],
            np.zeros(len(rows)),
        )
        for number, row in enumerate(rows):
            own, costs[number] = _openings(job.recipes[row[0]], number, row, most)
            openings += own

        def solve(quotas: Ints) -> tuple[Sharing, Ints]:
            sharing = self._chosen(rows, costs, openings, quotas)
            return sharing, sharing.rows[:, 0]

        return job.mix.most(job.wanted, solve) if len(rows) else Sharing(rows, [], 0.0)

    def _chosen(
        self, rows: Ints, row_costs: Floats, openings: list[Opening], quotas: Ints
    ) -> Sharing:
        """The unknowns say whether each row is built, and then whether each way is taken."""
        firsts = len(rows) + np.cumsum([0, *(len(opening.costs) for opening in openings)])
        ways = [np.arange(first, last) for first, last in pairwise(firsts)]
        owners = [opening.row for opening in openings]
        dearest = np.bincount(
            owners, [opening.costs.max(initial=0) for opening in openings], len(rows)
        ).max()
        costs = np.concatenate(
            [row_costs - 10 * (1 + dearest), *(opening.costs for opening in openings)]
        )
        usage, held = self._usage(rows, openings, ways, quotas)
        # An opening takes one way if its assembly is built, and else none.
        opening_of = np.arange(len(openings)).repeat(np.diff(firsts))
        cells = (
            np.append(range(len(openings)), opening_of),
            np.append(owners, range(len(rows), len(costs))),
        )
        signs = np.repeat([-1.0, 1.0], [len(openings), len(opening_of)])
        filling = csc_array((signs, np.array(cells, dtype=np.intp)), (len(openings), len(costs)))

        split = linprog(costs, usage, held, filling, np.zeros(len(openings)), (0, 1))
        by_row: list[list[Ints]] = [[] for _ in rows]
        for row, own in zip(owners, ways, strict=True):
            by_row[row].append(own)
        taken = _rounded(split.x, costs, by_row, usage, held)
        if costs @ taken > split.fun + 1e-6 and len(costs) <= MOST_UNKNOWNS:
            constraints = [LinearConstraint(usage, ub=held), LinearConstraint(filling, 0, 0)]
            whole, _ = whole_minimum(costs, constraints, Bounds(0, 1))
            taken = whole if whole is not None and costs @ whole < costs @ taken else taken

        picks = [self._job.recipes[row[0]].picks(row[None])[:, 0] for row in rows]
        for opening, own in zip(openings, ways, strict=True):
            if taken[opening.row]:
                picks[opening.row][opening.positions] = opening.picks[taken[own].argmax()]
        built = np.flatnonzero(taken[: len(rows)])
        return Sharing(rows[built], [picks[row] for row in built], float(costs @ taken))

    def _usage(
        self, rows: Ints, openings: list[Opening], ways: list[Ints], quotas: Ints
    ) -> tuple[csc_array, Ints]:
        """What each unknown takes of the listed kinds, the quotas and the measured picks."""
        cells = [(len(self._held) + rows[:, 0], np.arange(len(rows)))]
        for opening, own in zip(openings, ways, strict=True):
            kinds = self._kinds[rows[opening.row, 0]][opening.picks]
            cells.append((kinds[kinds >= 0], own[np.nonzero(kinds >= 0)[0]]))
        held = np.append(self._held, quotas)
        for name, pile in self._job.piles.items():
            row, column = np.nonzero(self._job.is_of[name][rows[:, 0]])
            cells.append((len(held) + rows[row, column], row))
            held = np.append(held, np.ones(len(pile), dtype=np.intp))
        where, shape = np.hstack(cells), (len(held), len(rows) + sum(map(len, ways)))
        return csc_array((np.ones(where.shape[1]), where), shape), held


def _rounded(
    shares: Floats, costs: Floats, by_row: list[list[Ints]], usage: csc_array, held: Ints
) -> Ints:
    """Whole unknowns near these shares. Each opening takes its likeliest way that is left."""
    taken, left = np.zeros(len(costs), dtype=np.intp), held.astype(np.float64)

    def change(unknown: int, by: int) -> bool:
        own = slice(*usage.indptr[unknown : unknown + 2])
        if can := bool((left[usage.indices[own]] >= by * usage.data[own]).all()):
            left[usage.indices[own]] -= by * usage.data[own]
            taken[unknown] += by
        return can

    sureness = [
        min([shares[r], *(shares[w].max(initial=0) for w in own)]) for r, own in enumerate(by_row)
    ]
    for row in np.argsort(sureness, kind="stable")[::-1]:
        chosen: list[int] = []
        for ways in [row[None], *by_row[row]]:
            ranked = ways[np.lexsort([costs[ways], -shares[ways]])]
            if (way := next((each for each in ranked if change(each, 1)), None)) is None:
                for each in chosen:
                    change(each, -1)
                break
            chosen.append(way)
    return taken


def _openings(recipe: Recipe, number: int, row: Ints, most: int) -> tuple[list[Opening], float]:
    """One assembly's openings, and the cost of its other conditions."""
    grader, openings = recipe.grader, []
    choices = grader.choices(recipe.picks(row[None]), with_alternatives=True)
    for group, all_costs in zip(grader.groups, choices.costs[..., 0], strict=False):
        fits = all_costs < np.inf
        picks, firsts = np.unique(
            choices.picks[group.positions, :, 0].T[fits], axis=0, return_index=True
        )
        costs, bought = all_costs[fits][firsts], grader.is_bought[picks].sum(axis=1)
        order = np.lexsort([costs, bought])
        kept = order[np.arange(len(order)) - bought[order].searchsorted(bought[order]) < most]
        openings.append(Opening(number, group.positions, picks[kept], costs[kept]))
    return openings, float(choices.costs[len(openings) :, 0].sum())
