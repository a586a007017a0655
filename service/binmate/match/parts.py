"""Matching a batch part by part."""

from dataclasses import dataclass

import numpy as np

from binmate.arrays import Ints
from binmate.match.batch import Batch, check_batch, out_of_tolerance
from binmate.match.dealing import Dealer
from binmate.match.judge import Judge
from binmate.match.one_by_one import OneByOne
from binmate.match.outlook import outlook
from binmate.match.packing import best_packing
from binmate.match.pairs import most_pairs
from binmate.match.piles import make_piles, most_assemblies
from binmate.product.linefile import LineFile

FEW_POSITIONS = 4  # Up to so many, dealing alone usually reaches the most, and is the quickest.


@dataclass(frozen=True)
class Assembly:
    """The parts of one assembly. A position that stays empty is in neither mapping."""

    parts: dict[str, list[str]]  # for each measured position, `quantity` ids
    grades: dict[str, int]  # for each position chosen by grade, its bin, counted from 0
    fits: dict[str, float]  # at the measured sizes and the middle of each grade
    pass_probability: float  # below 1 only through a gauge's error


@dataclass(frozen=True)
class PartsMatch:
    """The assemblies made from a batch, and what is left of it."""

    assemblies: list[Assembly]
    bound: int  # no matching has more assemblies
    surplus: dict[str, list[str]]  # every part that is in no assembly
    out_of_tolerance: dict[str, list[str]]  # those of the surplus that could not be used
    grades_needed: dict[str, list[int]]  # parts per grade

    @property
    def expected_good(self) -> float:
        """How many of the assemblies should pass, allowing for the gauges' errors."""
        return sum(assembly.pass_probability for assembly in self.assemblies)


def match_parts(line_file: LineFile, batch: Batch, seed: int | None = None) -> PartsMatch:
    """As many assemblies as can be found that meet every condition at the measured sizes.

    The default seed is the line file's. Raises MatchError if the batch does not suit the file.
    """
    check_batch(line_file, batch)
    piles = make_piles(line_file, batch)
    judge = Judge(line_file, piles)
    rows, bound = _best_rows(judge, line_file.planner.seed if seed is None else seed)
    if len(rows):  # The assemblies come in the order that their first parts were listed in.
        rows = rows[piles[judge.positions[0].component].parts[rows[:, 0], 0].argsort()]
    rows = judge.with_grades(rows)

    assemblies = []
    values, chances = outlook(judge, batch, rows)
    for number, row in enumerate(rows.tolist()):
        parts, grades = {}, {}
        for position, chosen in zip(line_file.product.positions, row, strict=True):
            if (name := position.component) in piles and chosen >= 0:
                parts[position.name] = batch[name].named(piles[name].parts[chosen])
            elif chosen >= 0:
                grades[position.name] = chosen
        fits = {fit: float(value[number]) for fit, value in values.items()}
        assemblies.append(Assembly(parts, grades, fits, float(chances[number])))

    surplus, needed = {}, {}
    for name, spec in line_file.components.items():
        used = rows[:, judge.search.structure.places[name]]
        used = used[used >= 0]
        if name in piles:
            every_part = np.arange(len(batch[name].ids))
            surplus[name] = batch[name].named(np.setdiff1d(every_part, piles[name].parts[used]))
        else:
            needed[name] = (np.bincount(used, minlength=spec.bin_count) * spec.quantity).tolist()
    return PartsMatch(assemblies, bound, surplus, out_of_tolerance(line_file, batch), needed)


def _best_rows(judge: Judge, seed: int) -> tuple[Ints, int]:
    """Good assemblies as (assemblies, measured positions), and a count that none can exceed."""
    line_file, piles = judge.line_file, judge.piles
    most = most_assemblies(line_file, piles)
    rows = np.empty((0, len(judge.positions)), dtype=np.intp)
    if not most:
        return rows, 0
    can_deal = not any(position.optional for position in judge.positions)
    is_shared = len(judge.positions) > len(piles)  # Some pile fills several positions.
    is_proved = False
    if can_deal and (not is_shared or len(judge.positions) <= FEW_POSITIONS):
        rows, is_proved = _dealt(judge, most, seed)
    if is_shared or not can_deal:
        one_by_one = OneByOne(judge, most, seed)
        if not is_proved and len(built := one_by_one.build()) >= len(rows):
            rows = one_by_one.narrowed(built)
            rows, is_proved = _dealt(judge, most, seed, rows) if can_deal else (rows, False)
        rows = one_by_one.polished(rows)
    can_regroup = any(line_file.components[name].quantity > 1 for name in piles)
    return rows, len(rows) if is_proved and not can_regroup else most


def _dealt(judge: Judge, most: int, seed: int, start: Ints | None = None) -> tuple[Ints, bool]:
    """At least as many good assemblies as `start`, and whether more are proved impossible."""
    if len(judge.positions) == 1:
        (pile,) = judge.piles.values()
        return np.argwhere(judge.passing(np.arange(len(pile))[:, None])), True
    dealer = Dealer(judge, seed)
    if start is None or len(start) < most:
        dealer.aim(most)
        dealer.gain()
        if len(dealer.good()) == most:
            return dealer.good(), True
    if start is not None and len(start) >= len(dealer.good()):
        dealer.restart(start)
    if len(dealer.good()) == most:
        rows, is_proved = dealer.good(), True
    elif len(judge.positions) == len(judge.piles) == 2:
        rows, is_proved = most_pairs(judge, dealer.good()), True
    else:
        dealer.narrow(most)
        rows, is_proved = best_packing(judge, dealer.good())
    dealer.restart(rows)
    dealer.gain()
    return dealer.good(), is_proved
