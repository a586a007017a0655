"""The search by groups of positions that can be filled independently.

Seven main bearings all depend on the block and the crank. Once those two key positions are
filled, each shell can be chosen by itself, so the work grows in proportion to the shells.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from binmate.arrays import Bools, Floats, Ints
from binmate.solve.search.choices import Listing, OptionTable
from binmate.solve.search.scoring import LEAST_CHANCE, MISS, STEP, WORK, Progress, Scorer
from binmate.solve.search.structure import Structure
from binmate.solve.search.windows import selections

TRY = 100  # the work that trying one choice for one group is counted as
MOST_KEYS = 16


@dataclass(frozen=True)
class Split:
    """Key positions, and the groups that no condition links once the keys are filled."""

    keys: list[int]
    groups: list[list[int]]
    group_of: Ints  # for each position; the first group answers for the keys too
    owners: csr_array  # (groups, conditions + positions): which group answers for each


def split_at(structure: Structure, keys: Collection[int], ignored: Collection[int] = ()) -> Split:
    """The groups that these keys leave, if the `ignored` conditions are met in another way."""
    uses = _uses(structure, keys, ignored)
    others = np.array([p for p in range(uses.shape[1]) if p not in keys], dtype=np.intp)
    links = csr_array(uses[:, others].astype(float))
    count, labels = connected_components(links.T @ links) if len(others) else (1, others)
    group_of = np.zeros(uses.shape[1], dtype=np.intp)
    group_of[others] = labels
    owners = np.concatenate([(uses * group_of).max(axis=1), group_of])
    counted = np.setdiff1d(np.arange(len(owners)), list(ignored))
    matrix = csr_array((np.ones(len(counted)), (owners[counted], counted)), (count, len(owners)))
    groups = [others[labels == group].tolist() for group in range(count)]
    return Split(sorted(keys), groups, group_of, matrix)


def splits(structure: Structure, constants: Collection[int]) -> Iterator[Split]:
    """Ever finer splits. Each makes a key of the best linked position of the largest group."""
    keys, ignored = list(constants), [spread.condition for spread in structure.spreads]
    for _ in range(MOST_KEYS):
        yield (split := split_at(structure, keys, ignored))
        largest = max(split.groups, key=len)
        if len(largest) < 2:
            return
        uses = _uses(structure, keys, ignored)
        links = (uses.sum(axis=1) - 1) @ uses
        keys.append(max(largest, key=links.__getitem__))


def _uses(structure: Structure, keys: Collection[int], ignored: Collection[int]) -> Bools:
    """Which positions other than the keys each condition uses."""
    uses = np.zeros((len(structure.lower), len(structure.is_optional)), dtype=np.bool_)
    for form in structure.forms:
        uses[form.conditions, form.positions] = True
    uses[list(ignored)] = uses[:, list(keys)] = False
    return uses


class GroupTable:
    """Every choice for each group, side by side, so that one estimate judges all the groups."""

    def __init__(self, stock: OptionTable, split: Split) -> None:
        self.split, self.keys = split, Listing(stock, split.keys)
        self._listings = [Listing(stock, group) for group in split.groups]
        self.width = max(listing.count for listing in self._listings)
        self.rows = self.keys.count * self.width  # the assemblies to judge in a complete search

    @cached_property
    def choices(self) -> Ints:
        """Shaped (positions, width). A group with fewer choices is padded, and keys are 0."""
        groups = self.split.groups
        choices = np.zeros((len(self.split.keys) + sum(map(len, groups)), self.width), np.intp)
        for group, listing in zip(groups, self._listings, strict=True):
            choices[group, : listing.count] = listing.picks()
        return choices

    def losses(self, scorer: Scorer, keys: Ints) -> Floats:
        """What each choice takes off the score, shaped (groups, keys, width); infinite if it fails.

        `keys` holds options for the key positions, shaped (key positions, keys).
        """
        picks = self.choices[:, None].repeat(keys.shape[1], axis=1)
        picks[self.split.keys] = keys[..., None]
        picks = picks.reshape(len(picks), -1)
        estimate = scorer.judge.estimate(picks)
        chances = estimate.chances
        lost = np.where(chances > LEAST_CHANCE, 1 - chances + scorer.off_target(estimate), math.inf)
        losses = self.split.owners @ np.concatenate([lost, scorer.stock.costs[picks]])
        losses = losses.reshape(-1, keys.shape[1], self.width)
        counts = np.array([listing.count for listing in self._listings])
        return np.where(np.arange(self.width) < counts[:, None, None], losses, math.inf)

    def assembly(self, keys: Ints, chosen: Ints) -> Ints:
        """The picks for these keys (key positions, ...) and each group's choice (groups, ...)."""
        positions = np.arange(len(self.choices)).reshape(-1, *[1] * (chosen.ndim - 1))
        picks = self.choices[positions, chosen[self.split.group_of]]
        picks[self.split.keys] = keys
        return picks

    def allows(self, allowed: Bools) -> Bools:
        """Whether each choice takes only allowed options, shaped (groups, width)."""
        barred = ~allowed[self.choices]
        barred[self.split.keys] = False
        allows = np.ones((len(self._listings), self.width), dtype=np.bool_)
        position, choice = np.nonzero(barred)
        allows[self.split.group_of[position], choice] = False
        return allows


def least_work(stock: OptionTable, candidates: Sequence[Split]) -> Split:
    """Whichever of ever finer splits leaves the fewest assemblies to judge."""
    logs = [math.log1p(len(domain)) for domain in stock.domains]

    def size(split: Split) -> float:
        largest = max(sum(logs[position] for position in group) for group in split.groups)
        return round(sum(logs[key] for key in split.keys) + largest, 6)

    # Of equal splits the finest is best, since it can stop early, having tried the cheapest keys.
    # The coarsest can still be less work if the order of its parts makes no difference.
    finest = min(reversed(candidates), key=size)
    coarsest = candidates[0]
    if finest is coarsest or GroupTable(stock, finest).rows <= GroupTable(stock, coarsest).rows:
        return finest
    return coarsest


class GroupSearch:
    """Complete unless the work runs out. It tries the cheapest keys and windows first."""

    def __init__(self, progress: Progress, table: GroupTable) -> None:
        self._progress, self._table, self._stock = progress, table, progress.scorer.stock
        self._least_loss = math.inf

    def run(self) -> None:
        """Search, and leave what is found with the progress."""
        progress, table, scorer = self._progress, self._table, self._progress.scorer
        every_key = table.keys.picks()
        every_key = every_key[:, self._stock.costs[every_key].sum(axis=0).argsort(kind="stable")]
        step = max(1, WORK // (2 * table.width * scorer.work))
        for first in range(0, every_key.shape[1], step):
            if progress.must_stop():
                return
            keys = every_key[:, first : first + step]
            progress.spend(STEP + keys.shape[1] * table.width * scorer.work)
            losses = table.losses(scorer, keys)
            for allowed in selections(progress, lambda cost: cost < self._least_loss - 1e-9):
                self._search_within(allowed, keys, losses)

    def _search_within(self, allowed: Bools, keys: Ints, losses: Floats) -> None:
        progress, table = self._progress, self._table
        losses = np.where(table.allows(allowed)[:, None], losses, math.inf)
        bounds = np.where(allowed[keys].all(axis=0), losses.min(axis=2).sum(axis=0), math.inf)
        order = bounds.argsort(kind="stable")[: np.isfinite(bounds).sum()]
        progress.spend(STEP + losses.size)
        # Most often there are parts enough for every group to have its first choice.
        picks = table.assembly(keys[:, order], losses[:, order].argmin(axis=2))
        is_supplied = self._stock.can_supply(picks)
        if len(best := np.flatnonzero(is_supplied)[: progress.count]):
            self._keep(picks[:, best], bounds[order[best]])
        for key in order[~is_supplied]:
            if bounds[key] >= self._least_loss - 1e-9 or progress.must_stop():
                return
            chosen = _share_out(progress, table, keys[:, key], losses[:, key])
            if chosen is not None:
                loss = losses[np.arange(len(chosen)), key, chosen].sum(keepdims=True)
                self._keep(table.assembly(keys[:, key], chosen)[:, None], loss)

    def _keep(self, picks: Ints, losses: Floats) -> None:
        merits = self._progress.merits(picks)
        self._progress.keep(picks, merits)
        self._least_loss = losses[merits > MISS].min(initial=self._least_loss)
        # Each condition had a chance but the whole has next to none, so a better one may be hidden.
        self._progress.was_cut_short |= bool((merits <= MISS).any())


def _share_out(progress: Progress, table: GroupTable, keys: Ints, losses: Floats) -> Ints | None:
    """Each group's choice, with the least loss in all that the stock can supply, if there is any.

    `losses` is shaped (groups, choices), for these options at the key positions.
    """
    progress.spend(STEP + losses.size)
    if all(len(group) == 1 for group in table.split.groups):
        chosen = _assign(progress, table, keys, losses)
        if chosen is None or progress.scorer.stock.can_supply(
            table.assembly(keys, chosen)[:, None]
        ):
            return chosen
    return _backtrack(progress, table, keys, losses)


def _assign(progress: Progress, table: GroupTable, keys: Ints, losses: Floats) -> Ints | None:
    """Groups of one position are an assignment problem, which knows nothing of lane order."""
    stock = progress.scorer.stock
    group, choice = np.nonzero(np.isfinite(losses))
    options = table.choices[np.ravel(table.split.groups)[group], choice]
    by_option = np.full((len(losses), stock.size), np.inf)
    choices = np.zeros(by_option.shape, dtype=np.intp)
    by_option[group, options], choices[group, options] = losses[group, choice], choice
    left = stock.counts - np.bincount(keys, minlength=stock.size)
    wanted = np.bincount(options, minlength=stock.size)
    parts = np.arange(stock.size).repeat(np.clip(left, 0, wanted))
    try:
        groups, taken = linear_sum_assignment(by_option[:, parts])
    except ValueError:  # This is how SciPy says that no assignment avoids every infinity.
        return None
    return choices[groups, parts[taken]] if len(groups) == len(losses) else None


def _backtrack(progress: Progress, table: GroupTable, keys: Ints, losses: Floats) -> Ints | None:
    """Try each group's choices in turn, from the best down, while they can still be the best."""
    stock, groups = progress.scorer.stock, table.split.groups
    counts, behind = stock.counts.tolist(), stock.behind.tolist()
    row, taken = dict(zip(table.split.keys, keys.tolist(), strict=True)), Counter(keys.tolist())
    ranked = [np.argsort(each, kind="stable")[: np.isfinite(each).sum()] for each in losses]
    least_after = [*losses.min(axis=1)[:0:-1].cumsum()[::-1], 0]
    due = _lane_checks(stock.in_lanes, table.split.group_of)
    chosen = np.zeros(len(groups), dtype=np.intp)
    best: Ints | None = None
    best_loss = math.inf

    def is_in_turn(place: int, first: int) -> bool:
        return any(row[earlier] == behind[row[place]] for earlier in range(first, place + 1))

    def fill(group: int, loss: float) -> None:
        nonlocal best, best_loss
        if group == len(groups):
            best, best_loss = chosen.copy(), loss
            return
        for choice in ranked[group]:
            so_far = loss + losses[group, choice]
            if so_far + least_after[group] >= best_loss - 1e-9:
                return
            if progress.must_stop(has_found=best is not None):
                return
            progress.spend(TRY)
            options = table.choices[groups[group], choice].tolist()
            row.update(zip(groups[group], options, strict=True))
            taken.update(options)
            if all(taken[option] <= counts[option] for option in options) and all(
                is_in_turn(*check) for check in due.get(group, ())
            ):
                chosen[group] = choice
                fill(group + 1, so_far)
            taken.subtract(options)

    if all(number <= counts[option] for option, number in taken.items()):
        fill(0, 0.0)
    return best


def _lane_checks(in_lanes: list[list[int]], group_of: Ints) -> dict[int, list[tuple[int, int]]]:
    """A position's lane order is checked once its component's earlier positions are filled.

    For each group, this gives those positions, each with the first of its component.
    """
    due: dict[int, list[tuple[int, int]]] = {}
    for places in in_lanes:
        for place, group in zip(places, np.maximum.accumulate(group_of[places]), strict=True):
            due.setdefault(int(group), []).append((place, places[0]))
    return due
