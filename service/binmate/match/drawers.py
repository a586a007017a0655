"""Sharing out listed graded parts, so that the most is built and the fewest are bought.

Each group of graded positions in each assembly is a gap, with some ways to fill it. An integer
programme chooses the assemblies to build, and a way for each of their gaps.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import coo_array

from binmate.arrays import Floats, Ints
from binmate.match.dealing import Dealer
from binmate.match.job import Job, Recipe
from binmate.solve.planning.programme import whole_minimum

MOST_WAYS = 4000  # in all, unless that leaves fewer than the next number
FEWEST_WAYS = 48  # for one gap and one number of bought parts
ROUNDS = 3


class Sharing(NamedTuple):
    """The assemblies that are built."""

    rows: Ints
    picks: list[Ints]  # each one's options at all its positions, as the search numbers them
    cost: float


class Gap(NamedTuple):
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
        """The best assemblies among these rows, whose mates were chosen as if no kind ran out.

        So the rows that are left wanting get new mates, which suit the kinds that remain.
        """
        job, best = self._job, self._best(rows)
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

    def _best(self, rows: Ints) -> Sharing:
        job = self._job
        rows = rows[job.rate(rows).costs < np.inf]
        groups = sum(len(job.recipes[variant].grader.groups) for variant in rows[:, 0])
        most, gaps, costs = max(FEWEST_WAYS, MOST_WAYS // max(1, groups)), [], np.zeros(len(rows))
        for number, row in enumerate(rows):
            own, costs[number] = _gaps(job.recipes[row[0]], number, row, most)
            gaps += own

        def solve(quotas: Ints) -> tuple[Sharing, Ints]:
            sharing = self._chosen(rows, costs, gaps, quotas)
            return sharing, sharing.rows[:, 0]

        return job.mix.most(job.wanted, solve) if len(rows) else Sharing(rows, [], 0.0)

    def _chosen(self, rows: Ints, row_costs: Floats, gaps: list[Gap], quotas: Ints) -> Sharing:
        """The unknowns say whether each row is built, and then whether each way is taken."""
        costs = np.concatenate([row_costs, *(gap.costs for gap in gaps)])
        firsts = len(rows) + np.cumsum([0, *(len(gap.costs) for gap in gaps)])
        # The constraints are on each gap, each variant's quota, and each kind.
        entries = [(len(gaps) + rows[:, 0], np.arange(len(rows)), np.ones(len(rows)))]
        for number, (gap, first) in enumerate(zip(gaps, firsts, strict=False)):
            ways = first + np.arange(len(gap.costs))
            entries.append((np.full(1 + len(ways), number), np.append(gap.row, ways), _signs(ways)))
            kinds = self._kinds[rows[gap.row, 0]][gap.picks]
            way, _ = np.nonzero(kinds >= 0)
            entries.append(
                (len(gaps) + len(quotas) + kinds[kinds >= 0], ways[way], np.ones(len(way)))
            )
        upper = np.concatenate([np.zeros(len(gaps)), quotas, self._held])
        lower = np.where(np.arange(len(upper)) < len(gaps), 0, -np.inf)
        constraint, unknown, factors = map(np.concatenate, zip(*entries, strict=True))
        matrix = coo_array((factors, (constraint, unknown)), (len(upper), len(costs))).tocsc()
        dearest = np.bincount([g.row for g in gaps], [g.costs.max(initial=0) for g in gaps]).max()
        rewards = 10 * (1 + dearest) * (np.arange(len(costs)) < len(rows))
        taken, _ = whole_minimum(
            costs - rewards, [LinearConstraint(matrix, lower, upper)], Bounds(0, 1)
        )
        taken = np.zeros(len(costs), dtype=np.intp) if taken is None else taken

        picks = [self._job.recipes[row[0]].picks(row[None])[:, 0] for row in rows]
        for gap, first in zip(gaps, firsts, strict=False):
            if taken[gap.row]:
                picks[gap.row][gap.positions] = gap.picks[taken[first:][: len(gap.costs)].argmax()]
        built = np.flatnonzero(taken[: len(rows)])
        return Sharing(rows[built], [picks[row] for row in built], float(costs @ taken))


def _signs(ways: Ints) -> Floats:
    """A gap takes as many ways as its assembly is built times."""
    return np.append(-1.0, np.ones(len(ways)))


def _gaps(recipe: Recipe, number: int, row: Ints, most: int) -> tuple[list[Gap], float]:
    """One assembly's gaps, and the cost of its other conditions."""
    grader, gaps = recipe.grader, []
    choices = grader.choices(recipe.picks(row[None]), with_alternatives=True)
    for group, all_costs in zip(grader.groups, choices.costs[..., 0], strict=False):
        fits = all_costs < np.inf
        picks, firsts = np.unique(
            choices.picks[group.positions, :, 0].T[fits], axis=0, return_index=True
        )
        costs, bought = all_costs[fits][firsts], grader.is_bought[picks].sum(axis=1)
        order = np.lexsort([costs, bought])
        kept = order[np.arange(len(order)) - bought[order].searchsorted(bought[order]) < most]
        gaps.append(Gap(number, group.positions, picks[kept], costs[kept]))
    return gaps, float(choices.costs[len(gaps) :, 0].sum())
