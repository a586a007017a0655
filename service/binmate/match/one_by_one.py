"""Building a batch one assembly at a time, with the search that a running line uses.

This suits products in which one stock fills many positions, such as cell modules and blade sets.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from binmate.arrays import Floats, Ints
from binmate.match.job import Job, Recipe

ON_OFFER = 400  # the most picks of a component that one search sees, unless it needs many
SEARCHES = 600  # about how many searches the rounds may make in all
MOST_ROUNDS = 8
BUILDING_EFFORT = 20.0  # for one round, shared among its assemblies
POLISHING_EFFORT = 600.0  # shared among all the assemblies
CENTRING = 1000.0  # This lifts the fits of the last priority above what the search takes for noise.
SETS_OF_NEIGHBOURS = 128  # that are tried around each part

Picks = Mapping[str, Ints]  # for each measured component


class OneByOne:
    """Builds and improves rows of a job."""

    def __init__(self, job: Job, random: np.random.Generator) -> None:
        self._job, self._random = job, random
        self._on_offer = max(ON_OFFER, 2 * job.width)
        self._must_be_alike = any(recipe.search.structure.spreads for recipe in job.recipes)
        leanings = [recipe.scorer.leanings() for recipe in job.recipes]
        self._leanings = {name: np.zeros(len(pile)) for name, pile in job.piles.items()}
        for recipe, each in zip(job.recipes, leanings, strict=True):
            for name in set(recipe.names):
                self._leanings[name] += each[recipe.scorer.stock.spans[name]]

    def best(self) -> Ints:
        """The wanted assemblies from the parts that promise most, as far as those fit."""
        job = self._job
        if self._must_be_alike and job.wanted == job.most:  # The best would take the others' mates.
            return job.none
        closest, leans = self._closest(), any(each.any() for each in self._leanings.values())
        if len(closest) == job.wanted and not leans:
            return closest
        shares = self._fair_shares() if leans and not self._must_be_alike else None
        return job.better(self._built(job.wanted, self._leanings, shares), closest)

    def most(self) -> Ints:
        """As many assemblies as can be found.

        Where parts must be alike, the odd ones are used first, while they still have mates.
        Parts that one round leaves over are preferred in the next.
        """
        job, best, idle = self._job, self._job.none, 0
        costs = {name: self._must_be_alike * -_oddness(p.sizes) for name, p in job.piles.items()}
        for _ in range(np.clip(SEARCHES // job.most, 1, MOST_ROUNDS)):
            rows = self._built(job.most, costs)
            best, idle = (rows, 0) if len(rows) > len(best) else (best, idle + 1)
            if len(best) >= job.wanted or idle == (3 if len(best) else 2):
                break
            for name, picks in job.spare(rows).items():
                costs[name][picks] -= self._random.random(len(picks))
        return best

    def polished(self, rows: Ints) -> Ints:
        """Each assembly in its best order, with spare parts where those make it better."""
        job, rows, spare = self._job, rows.copy(), self._job.spare(rows)
        for row in rows:
            recipe, offered = job.recipes[row[0]], {}
            start = recipe.grader.completed(recipe.picks(row[None]))[:, 0]
            start -= recipe.scorer.stock.firsts
            for name in dict.fromkeys(recipe.names):
                own = row[job.is_of[name][row[0]]]
                spare[name] = np.concatenate([own, spare[name]])
                promise = self._promise(recipe, name, spare[name][len(own) :], own)
                others = len(own) + promise.argsort(kind="stable")[: max(len(own), 64)]
                offered[name] = np.concatenate([own, spare[name][others]])
                start[recipe.search.structure.places[name]] = np.arange(len(own))
            effort = max(2.0, POLISHING_EFFORT / len(rows))
            better = self._found(recipe, offered, None, effort, start)
            if better is not None and np.less(*recipe.rate(np.stack([better, row])).costs):
                row[:] = better
            spare |= self._without({name: spare[name] for name in offered}, row)
        return rows

    def _built(
        self, count: int, costs: Mapping[str, Floats], shares: list[Picks] | None = None
    ) -> Ints:
        """Assemblies of the cheapest parts. Each first tries its own share, if it has one."""
        job, rows, effort = self._job, [self._job.none], max(2.0, BUILDING_EFFORT / count)
        spare = {name: self._random.permutation(len(pile)) for name, pile in job.piles.items()}
        if costs is self._leanings:
            spare = {n: picks[costs[n][picks].argsort(kind="stable")] for n, picks in spare.items()}
        given_up = set()
        for number, variant in enumerate(job.mix.sequence[:count]):
            recipe, row = job.recipes[variant], None
            if shares:
                own = {n: np.intersect1d(shares[number][n], spare[n]) for n in set(recipe.names)}
                row = self._found(recipe, own, costs, effort)
            while row is None and variant not in given_up:
                suited = {n: p[job.piles[n].suits[p, variant]] for n, p in spare.items()}
                offered = {name: suited[name][: self._on_offer] for name in recipe.names}
                if (row := self._found(recipe, offered, costs, effort)) is not None:
                    break
                if (
                    len(suited[name := max(offered, key=lambda n: len(suited[n]))])
                    <= self._on_offer
                ):
                    given_up.add(variant)
                # This makes room for others.
                spare[name] = spare[name][~np.isin(spare[name], offered[name][::2])]
            if row is not None:
                rows.append(row[None])
                spare = self._without(spare, row)
        return job.good(np.vstack(rows), count)

    def _fair_shares(self) -> list[Picks]:
        """The most promising parts, divided so that the assemblies come out equally good."""
        job = self._job
        shares = [dict[str, Ints]() for _ in range(job.wanted)]
        for name, leanings in self._leanings.items():
            needs = job.is_of[name].sum(axis=1)[job.mix.sequence[: job.wanted]]
            best = leanings.argsort(kind="stable")[: needs.sum()]
            above = leanings[best] - leanings[best].mean()
            owners, totals = np.empty(len(best), dtype=np.intp), np.zeros(job.wanted)
            order, first = np.argsort(-np.abs(above), kind="stable"), 0
            for turn in range(needs.max()):  # Each round evens out what the earlier ones left.
                takers = np.flatnonzero(needs > turn)
                dealt = order[first : (first := first + len(takers))]
                dealt, takers = dealt[above[dealt].argsort()], takers[np.argsort(-totals[takers])]
                owners[dealt] = takers
                totals[takers] += above[dealt]
            by_owner = np.split(best[owners.argsort(kind="stable")], needs.cumsum()[:-1])
            for share, picks in zip(shares, by_owner, strict=True):
                share[name] = picks
        return list(shares)

    def _closest(self) -> Ints:
        """Assemblies of parts that are neighbours in size, if they are all of one component."""
        job, rows = self._job, self._job.none
        while len(job.piles) == 1 and len(missing := job.mix.missing(rows[:, 0], job.wanted)):
            recipe, ((name, spare),) = job.recipes[missing[0]], job.spare(rows).items()
            sets = np.vstack([*self._neighbours(recipe, name, spare)])
            tried = np.full((len(sets), rows.shape[1]), -1)
            tried[:, 0], tried[:, 1 : 1 + sets.shape[1]] = recipe.variant, sets
            costs, is_taken = recipe.rate(tried).costs, np.zeros(len(job.piles[name]), np.bool_)
            # Taking parts makes new neighbours of the others, so each pass takes only some.
            enough = (before := len(rows)) + -(-(missing == missing[0]).sum() // 3)
            for index in costs.argsort(kind="stable")[: (costs < np.inf).sum()]:
                if not is_taken[sets[index]].any():
                    is_taken[sets[index]], rows = True, np.vstack([rows, tried[index]])
                    if len(rows) == enough:
                        break
            if len(rows) == before:
                break
        return rows

    def _neighbours(self, recipe: Recipe, name: str, spare: Ints) -> Iterator[Ints]:
        """Sets of like picks from one lot, each as many as an assembly takes."""
        pile, count = self._job.piles[name], len(recipe.names)
        spare = spare[pile.suits[spare, recipe.variant]]
        lots = np.column_stack([0 * spare, *(codes[spare] for codes in pile.tags.values())])
        yield np.empty((0, count), dtype=np.intp)
        for lot in np.unique(lots, axis=0):
            picks = spare[(lots == lot).all(axis=1)]
            if len(picks) < count:
                continue
            points = self._points(recipe, name, picks)
            for sizes in points.T if points.shape[1] else pile.sizes[picks].T:
                yield sliding_window_view(picks[sizes.argsort(kind="stable")], count)
            if points.shape[1] > 1:
                near = count
                while near < len(picks) and comb(near, count - 1) <= SETS_OF_NEIGHBOURS:
                    near += 1
                nearest = picks[KDTree(points).query(points, near)[1]]
                for others in combinations(range(1, near), count - 1):
                    yield nearest[:, [0, *others]]

    def _points(self, recipe: Recipe, name: str, picks: Ints) -> Floats:
        """The sizes in which these picks must be alike, scaled by how much each matters."""
        wishes, sizes = recipe.scorer.wishes, self._job.piles[name].sizes
        weights = np.sqrt(wishes.curved[:, 0]) / wishes.scales[:, 0]
        spreads = [each for each in recipe.search.structure.spreads if name in each.features]
        features = np.array([each.features[name] for each in spreads], dtype=np.intp)
        points: Floats = sizes[picks][:, features] * weights[[each.condition for each in spreads]]
        return points

    def _promise(self, recipe: Recipe, name: str, picks: Ints, own: Ints) -> Floats:
        """How well these picks might do in an assembly that has the picks `own`. Less is better."""
        offsets = self._points(recipe, name, picks) - self._points(recipe, name, own).mean(axis=0)
        tags = self._job.piles[name].tags.values()
        is_other_lot = sum(codes[picks] != codes[own[0]] for codes in tags)
        promise: Floats = self._leanings[name][picks] + (offsets**2).sum(axis=1) + is_other_lot
        return promise + 1e-15 * self._random.random(len(picks))

    def _without(self, spare: Picks, row: Ints) -> dict[str, Ints]:
        is_of = self._job.is_of
        return {n: picks[~np.isin(picks, row[is_of[n][row[0]]])] for n, picks in spare.items()}

    def _found(
        self,
        recipe: Recipe,
        offered: Picks,
        costs: Mapping[str, Floats] | None,
        effort: float,
        start: Ints | None = None,
    ) -> Ints | None:
        """An assembly of these picks: the cheapest or, with no costs, that with the best fits."""
        options = dict(recipe.options)
        for name, picks in offered.items():
            options[name] = self._job.piles[name].options(picks, recipe.variant)
            if costs is not None:
                options[name] = replace(options[name], costs=costs[name][picks])
        aim = replace(recipe.aim, centring=CENTRING if costs is None else 0)
        seed = int(self._random.integers(1 << 30))
        found = recipe.search.best(options, aim, effort=effort, seed=seed, start=start)
        if not len(found.rows):
            return None
        row = np.full(1 + self._job.width, -1)
        chosen = zip(recipe.names, found.rows[0, recipe.columns], strict=True)
        row[: 1 + len(recipe.names)] = recipe.variant, *(offered[n][option] for n, option in chosen)
        return row


def _oddness(sizes: Floats) -> Floats:
    """How many standard deviations each pick lies from the middle of its pile."""
    if not len(sizes):
        return np.zeros(0)
    scores = (sizes - np.median(sizes, axis=0)) / np.maximum(sizes.std(axis=0), 1e-12)
    oddness: Floats = np.linalg.norm(scores, axis=1)
    return oddness
