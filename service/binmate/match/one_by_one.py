"""Building a batch one assembly at a time, with the search that a running line uses.

This suits products in which one stock fills many positions, such as cell modules and blade sets.
"""

from dataclasses import replace

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.match.judge import Judge
from binmate.solve.search import Aim

ON_OFFER = 400  # the most picks of a component that one search sees, unless it needs many
SEARCHES = 600  # about how many searches the rounds of one stage may make in all
MOST_ROUNDS = 8
NARROWINGS = 6
BUILDING_EFFORT = 20.0  # for one round, shared among its assemblies
POLISHING_EFFORT = 800.0  # shared among all the assemblies

Spare = dict[str, Ints]  # the picks of each component that are in no assembly


class OneByOne:
    """Assemblies come and go as arrays of picks, shaped (assemblies, measured positions)."""

    def __init__(self, judge: Judge, most: int, seed: int) -> None:
        self._judge, self._most, self._random = judge, most, np.random.default_rng(seed)
        self._aim = replace(
            Aim.at_middle(len(judge.line_file.product.conditions), 0), must_be_sure=True
        )
        self._names = np.array([position.component for position in judge.positions])
        self._on_offer = max(ON_OFFER, 4 * len(self._names))
        self._rounds = int(np.clip(SEARCHES // most, 1, MOST_ROUNDS))
        weight = 1 if judge.search.structure.spreads else 0
        self._costs = {name: -weight * _oddness(pile.sizes) for name, pile in judge.piles.items()}
        self.none = np.empty((0, len(self._names)), dtype=np.intp)

    def build(self) -> Ints:
        """As many assemblies as can be found.

        Where parts must be alike, the odd ones are used first, while they still have mates.
        Parts that one round leaves over are preferred in the next.
        """
        best, idle = self.none, 0
        for _ in range(self._rounds):
            rows = self.add_to(self.none)
            best, idle = (rows, 0) if len(rows) > len(best) else (best, idle + 1)
            if len(best) == self._most or idle == (3 if len(best) else 2):
                break
            for name, picks in self._spare(rows).items():
                self._costs[name][picks] -= self._random.random(len(picks))
        return best

    def add_to(self, rows: Ints, aim: Aim | None = None) -> Ints:
        """These assemblies, and as many more as the parts that they leave will make."""
        spare, built = self._spare(rows), list(rows)
        effort = max(2.0, BUILDING_EFFORT / self._most)
        while len(built) < self._most:
            offered = {name: picks[: self._on_offer] for name, picks in spare.items()}
            row = self._best(offered, aim or self._aim, effort)
            if row is not None:
                built.append(row)
                spare = {n: p[~np.isin(p, row[self._names == n])] for n, p in spare.items()}
            elif len(spare[name := max(spare, key=lambda n: len(spare[n]))]) > self._on_offer:
                spare[name] = spare[name][self._on_offer // 2 :]  # This makes room for others.
            else:
                break
        return np.array(built, dtype=np.intp).reshape(-1, len(self._names))

    def narrowed(self, rows: Ints) -> Ints:
        """As many assemblies, with their spreads as narrow as that count allows."""
        structure = self._judge.search.structure
        spreads = [spread.condition for spread in structure.spreads]
        possible, too_much = 0.0, 1.0  # shares of the spreads' limits to do without
        for _ in range(min(NARROWINGS, self._rounds) if spreads and len(rows) else 0):
            share, shifts = (possible + too_much) / 2, np.zeros(len(structure.upper))
            shifts[spreads] = share * structure.upper[spreads]
            narrower = self.add_to(self.none, replace(self._aim, shifts=shifts))
            if len(narrower) >= len(rows):
                rows, possible = narrower, share
            else:
                too_much = share
        return rows

    def polished(self, rows: Ints) -> Ints:
        """Each assembly in its best order, with spare parts where those make it better."""
        rows, aim = rows.copy(), replace(self._aim, centring=1.0)
        for row, whole in zip(rows, self._judge.with_grades(rows), strict=True):
            offered, start = {}, whole.copy()
            for name, spare in self._spare(rows).items():
                filled = (self._names == name) & (row >= 0)
                offered[name] = np.concatenate([row[filled], spare])[: self._on_offer]
                start[np.array(self._judge.columns)[filled]] = np.arange(filled.sum())
            better = self._best(offered, aim, max(1.0, POLISHING_EFFORT / len(rows)), start)
            row[:] = row if better is None else better
        return rows

    def _spare(self, rows: Ints) -> Spare:
        """The picks that these assemblies leave, in a random order."""
        spare = {}
        for name, pile in self._judge.piles.items():
            picks = self._random.permutation(len(pile))
            spare[name] = picks[~np.isin(picks, rows[:, self._names == name])]
        return spare

    def _best(
        self, offered: Spare, aim: Aim, effort: float, start: Ints | None = None
    ) -> Ints | None:
        """The best assembly of these picks. Costs count only in building, which has no start."""
        judge, seed = self._judge, int(self._random.integers(1 << 30))
        options = judge.grades | {
            name: judge.piles[name].options(picks, self._costs[name][picks] * (start is None))
            for name, picks in offered.items()
        }
        found = judge.search.best(options, aim, effort=effort, seed=seed, start=start)
        if not len(found.rows):
            return None
        chosen = zip(self._names, found.rows[0, judge.columns], strict=True)
        row = np.array([offered[name][option] if option >= 0 else -1 for name, option in chosen])
        return row if (row >= 0).any() and judge.passing(row[None])[0] else None


def _oddness(sizes: Floats) -> Floats:
    """How many standard deviations each pick lies from the middle of its pile."""
    if not len(sizes):
        return np.zeros(0)
    scores = (sizes - np.median(sizes, axis=0)) / np.maximum(sizes.std(axis=0), 1e-12)
    oddness: Floats = np.linalg.norm(scores, axis=1)
    return oddness
