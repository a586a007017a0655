"""Choosing for several groups at once, when their best choices want the same parts."""

import math
from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

from binmate.arrays import Floats, Ints
from binmate.solve.search.groups import GroupTable
from binmate.solve.search.progress import STEP, Progress

TRY = 100  # the work that trying one choice for one group is counted as


def share_out(progress: Progress, table: GroupTable, keys: Ints, losses: Floats) -> Ints | None:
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
