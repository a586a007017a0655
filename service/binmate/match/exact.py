"""Exact answers: for any number of pairs, and wherever all assemblies can be listed."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.match.job import Job, Recipe
from binmate.solve.planning.harmony import Candidates
from binmate.solve.planning.programme import best_quantities, best_split, promising, some_of
from binmate.solve.search.choices import Listing, OptionTable

MOST_LISTED = 1 << 21  # assemblies, of one formula and a few positions
MOST_COLUMNS = 5000  # for the integer programme
COST_RANGE = 1000.0  # Costs are scaled to this, so that the small ones are above HiGHS's tolerance.


class EveryAssembly:
    """Every assembly that passes, by the kinds of its parts, for the programmes to choose from."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._kinds = {name: pile.kinds() for name, pile in job.piles.items()}
        ends = np.cumsum([len(examples) for examples, _ in self._kinds.values()])
        # There is a pile for each variant's quota, and then one for each kind.
        self._firsts = dict(zip(job.piles, len(job.recipes) + np.append(0, ends), strict=False))
        self._held = np.concatenate([np.bincount(kinds) for _, kinds in self._kinds.values()])
        self._listings = [self._listing(recipe) for recipe in job.recipes]
        self.can_list = (
            sum(
                listing.count * max(recipe.grader.effort // 4, len(recipe.columns) // 4, 1)
                for recipe, (listing, _) in zip(job.recipes, self._listings, strict=True)
            )
            <= MOST_LISTED
        )

    def most(self, found: Ints) -> tuple[Ints, int]:
        """More good assemblies than `found`, or else those; and a count that none exceeds."""
        job, (piles, _) = self._job, self._passing
        if not 0 < len(piles) <= MOST_COLUMNS:
            return found, job.most if len(piles) else 0
        bounds = [job.most]

        def solve(quotas: Ints) -> tuple[Ints, Ints]:
            candidates = Candidates(piles, np.ones(len(piles)), np.append(quotas, self._held))
            counts, bound = best_quantities(candidates, at_least=len(found) + 1)
            if bound < quotas.sum() - 0.01:  # If all these cannot be built, then nor can more.
                is_single = len(quotas) == 1 or not job.mix.is_strict
                bounds.append(int(max(len(found), bound + 0.01)) if is_single else quotas.sum() - 1)
            rows = found if counts is None else self._rows(piles.repeat(counts, axis=0))
            return rows, rows[:, 0]

        rows = job.mix.most(job.wanted, solve)
        return rows, max(len(found), int(min(bounds)))

    def best(self, found: Ints) -> Ints:
        """As many assemblies as `found`, with the least cost."""
        piles, costs = self._passing
        costs = COST_RANGE * (costs - costs.min()) / (np.ptp(costs) or 1)
        quotas = np.bincount(found[:, 0], minlength=len(self._job.recipes))
        gains = (len(found) + 1) * COST_RANGE - costs
        candidates = Candidates(piles, gains, np.append(quotas, self._held))
        split = best_split(candidates)
        counts = np.rint(split.quantities).astype(np.intp)
        if not np.allclose(counts, split.quantities, atol=1e-6):
            candidates = some_of(candidates, promising(candidates, split, MOST_COLUMNS // 5))
            if (whole := best_quantities(candidates)[0]) is None:
                return found
            counts = whole
        return self._job.better(found, self._rows(candidates.piles.repeat(counts, axis=0)))

    def _listing(self, recipe: Recipe) -> tuple[Listing, OptionTable]:
        kinds = {n: self._job.piles[n].options_by_kind(recipe.variant) for n in set(recipe.names)}
        table = OptionTable(recipe.search.structure, recipe.options | kinds)
        return Listing(table, recipe.columns), table

    @cached_property
    def _passing(self) -> tuple[Ints, Floats]:
        """The piles and the cost of each."""
        piles, costs = [], []
        for recipe, (listing, table) in zip(self._job.recipes, self._listings, strict=True):
            kinds = listing.picks()
            is_held = np.ones(listing.count, dtype=np.bool_)
            for own in kinds if len(set(recipe.names)) < len(kinds) else ():
                is_held &= (kinds == own).sum(axis=0) <= table.counts[own]
            kinds = kinds[:, is_held] - table.firsts[recipe.columns, None]
            rows = np.full((kinds.shape[1], 1 + self._job.width), -1)
            rows[:, 0] = recipe.variant
            for column, name in enumerate(recipe.names):
                rows[:, 1 + column] = self._kinds[name][0][kinds[column]]
            passes = (own_costs := recipe.rate(rows).costs) < np.inf
            rows = rows[passes]
            rows[:, 1 : 1 + len(kinds)] = kinds.T[passes] + [self._firsts[n] for n in recipe.names]
            piles.append(rows)
            costs.append(own_costs[passes])
        return np.vstack(piles), np.concatenate(costs)

    def _rows(self, piles: Ints) -> Ints:
        rows = piles.copy()
        for name, pile in self._job.piles.items():
            cells = self._job.is_of[name][rows[:, 0]]
            rows[cells] = pile.picks_of(piles[cells] - self._firsts[name])
        return rows


def most_pairs(job: Job, start: Ints) -> Ints:
    """Grow the good rows of a product of two parts until no more are possible.

    Augmenting paths are found depth first with a look ahead (Pothen and Fan, ACM TOMS 16(4), 1990).
    SciPy's matching wants every fitting pair listed, which can be a hundred million. Here a part's
    partners are the bits of one integer, worked out only if a path reaches a part of that size.
    """
    piles = [job.piles[name] for name in job.recipes[0].names]
    # Paths start from the scarcer component.
    own, other = (2, 1) if len(piles[0]) > len(piles[1]) else (1, 2)
    scarce, ample = piles[own - 1], piles[other - 1]
    (scarce_examples, scarce_kinds), (ample_examples, ample_kinds) = scarce.kinds(), ample.kinds()
    tried = np.zeros((3, len(ample_examples)), dtype=np.intp)
    tried[other] = ample_examples

    @cache
    def partners(kind: int) -> int:
        tried[own] = scarce_examples[kind]
        return _bits(job.recipes[0].passes(tried.T)[ample_kinds])

    kinds, owners = scarce_kinds.tolist(), dict(start[:, [other, own]].tolist())
    _augment(lambda part: partners(kinds[part]), owners, len(scarce), len(ample))
    rows = np.zeros((len(owners), 3), dtype=np.intp)
    rows[:, other], rows[:, own] = list(owners), list(owners.values())
    return rows


def _augment(
    partners: Callable[[int], int], owners: dict[int, int], scarce: int, ample: int
) -> None:
    """Find augmenting paths until there are none.

    `owners` maps each ample part in use to its scarce part, and is changed in place.
    """
    free = _bits(~np.isin(np.arange(ample), list(owners)))
    from_top, before = True, -1
    while len(owners) > before:
        from_top, before, unseen = not from_top, len(owners), (1 << ample) - 1
        for root in sorted(set(range(scarce)) - set(owners.values())):
            path: list[int] = []  # the ample parts that would change hands
            while True:
                fitting = partners(owners[path[-1]] if path else root)
                if fitting & free:
                    path.append(_one_of(fitting & free, from_top))
                    free ^= 1 << path[-1]
                    takers = [root, *(owners[part] for part in path[:-1])]
                    owners.update(zip(path, takers, strict=True))
                    break
                if fitting & unseen:
                    path.append(_one_of(fitting & unseen, from_top))
                    unseen ^= 1 << path[-1]
                elif path:
                    path.pop()
                else:
                    break


def _bits(flags: Bools) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _one_of(bits: int, from_top: bool) -> int:
    return (bits if from_top else bits & -bits).bit_length() - 1
