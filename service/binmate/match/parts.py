"""Matching a batch part by part."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.match.batch import Batch, check_batch, measured, out_of_tolerance
from binmate.match.cutting import cut_bins
from binmate.match.judge import Judge
from binmate.match.outlook import outlook
from binmate.match.packing import best_packing
from binmate.match.pairs import most_pairs
from binmate.match.search import Search
from binmate.product.component import Component
from binmate.product.linefile import LineFile


@dataclass(frozen=True)
class Assembly:
    parts: dict[str, list[str]]  # for each measured position, `quantity` ids
    grades: dict[str, int]  # for each position chosen by grade, its bin, counted from 0
    fits: dict[str, float]  # at the measured sizes and the middle of each grade
    pass_probability: float  # below 1 only through a gauge's error


@dataclass(frozen=True)
class PartsMatch:
    assemblies: list[Assembly]
    bound: int  # no matching has more assemblies
    surplus: dict[str, list[str]]  # every part that is in no assembly
    out_of_tolerance: dict[str, list[str]]  # those of the surplus that could not be used
    grades_needed: dict[str, list[int]]  # parts per grade

    @property
    def expected_good(self) -> float:
        return sum(assembly.pass_probability for assembly in self.assemblies)


def match_parts(line_file: LineFile, batch: Batch, seed: int | None = None) -> PartsMatch:
    """As many assemblies as can be found that meet every fit at the measured sizes."""
    check_batch(line_file, batch)
    lots, components = measured(line_file, batch), line_file.components
    picks = {name: _picks(components[name], lot.sizes) for name, lot in lots.items()}
    stocks = {name: lot.sizes[picks[name]].mean(axis=1) for name, lot in lots.items()}
    judge = Judge(line_file, stocks)
    rows, bound = _best_rows(judge, stocks, line_file.planner.seed if seed is None else seed)

    places = list(enumerate(judge.positions))
    taken = {p.name: picks[p.component][rows[:, column]] for column, p in places}
    order = taken[judge.positions[0].name][:, 0].argsort()  # as the first component was listed
    taken = {place: parts[order] for place, parts in taken.items()}
    sizes = [stocks[p.component][rows[order, column]] for column, p in places]
    ids = {p.name: [lots[p.component].named(parts) for parts in taken[p.name]] for _, p in places}
    grades = {
        p.name: np.zeros(len(rows), np.intp) for p in line_file.positions if p.name not in ids
    }
    grades |= judge.best_grades(sizes)
    values, chances = outlook(judge, batch, sizes, grades)
    assemblies = [
        Assembly(
            {place: parts[row] for place, parts in ids.items()},
            {place: int(bins[row]) for place, bins in grades.items()},
            {fit: float(value[row]) for fit, value in values.items()},
            float(chances[row]),
        )
        for row in range(len(rows))
    ]

    surplus, needed = {}, {}
    for name, spec in components.items():
        if name in lots:
            used = np.concatenate([taken[place] for place in spec.positions or [name]])
            surplus[name] = lots[name].named(np.setdiff1d(np.arange(len(lots[name].ids)), used))
        else:
            used = np.concatenate([grades[place] for place in spec.positions or [name]])
            needed[name] = (np.bincount(used, minlength=spec.bin_count) * spec.quantity).tolist()
    return PartsMatch(assemblies, bound, surplus, out_of_tolerance(line_file, batch), needed)


def _picks(component: Component, sizes: Floats) -> Ints:
    """The usable parts as (picks, quantity): a pick is neighbours in size, all from one bin."""
    picks = []
    for parts in cut_bins(component, sizes):
        odd = len(parts) % component.quantity
        picks.append(parts[odd // 2 : len(parts) - (odd + 1) // 2].reshape(-1, component.quantity))
    return np.concatenate(picks)


def _best_rows(judge: Judge, stocks: Mapping[str, Floats], seed: int) -> tuple[Ints, int]:
    """Good assemblies as (assemblies, positions) of picks, and a count that none can exceed."""
    search = Search(judge, stocks, seed)
    if not search.most:
        return search.good(), 0
    if len(judge.positions) == 1:
        (sizes,) = stocks.values()
        passes = np.concatenate([judge.passes([sizes[rows]]) for rows in judge.chunks(len(sizes))])
        rows, proved = np.argwhere(passes), True
    else:
        search.aim(search.most)
        search.gain()
        rows, proved = search.good(), True
        if len(rows) == search.most:
            return rows, search.most
        if len(judge.positions) == len(stocks) == 2:
            first, second = stocks.values()
            rows = most_pairs(judge, first, second, rows)
        else:
            search.narrow()
            rows, proved = best_packing(judge, stocks, search.good())
        search.restart(rows)
        search.gain()
        rows = search.good()
    regroupable = any(judge.line_file.components[name].quantity > 1 for name in stocks)
    return rows, len(rows) if proved and not regroupable else search.most
