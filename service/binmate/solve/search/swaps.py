"""A local search by swaps and replacements, for products with too many assemblies to list."""

from collections.abc import Iterator
from itertools import cycle
from typing import Self

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.product.functions import unbalance, vector_sum
from binmate.product.terms import Call, SizeRow, Summary, Term
from binmate.solve.search.question import ANY_TAG
from binmate.solve.search.scoring import STEP, WORK, Progress
from binmate.solve.search.structure import Form, Structure

STEP_WORK = WORK // 4  # the work of one step, which sets how many changes it tries
FEWEST_TRIED = 48  # in a step, unless the product is so large that these take too long
PAIRED_STEPS = 2  # steps of two changes at once, before a dead end is given up
COMBINED = 12  # the best changes of one step, which the next step tries together
SHAKE = 3  # random changes to leave a dead end with
GAIN = 1e-9  # anything less is rounding
MOST_CHANGES = 30_000  # A climber with more to choose from takes a sample.
LEAP_EVERY = 4  # Every so many steps, a shaken assembly is levelled.
MOST_LEVELLINGS = 100  # steps, each of which makes many swaps
MOST_REFUSALS = 8  # swaps in a row that no longer help, before a levelling step ends


def climb(
    progress: Progress,
    starts: list[Ints],
    leveller: "Leveller | None",
    seed: int,
    *,
    is_persistent: bool,
) -> None:
    """Improve these assemblies in turn until the work runs out, or else to the first dead end."""
    random = np.random.default_rng(seed)
    for climber in cycle([Climber(progress, start, leveller, random) for start in starts]):
        if progress.must_stop() or (climber.is_at_dead_end and not is_persistent):
            return
        climber.step()


class Climber:
    """Makes the best change that it can find to one assembly, again and again.

    At a dead end it tries pairs of changes, and then shakes the best assembly that it has had.
    A change is two positions and an option. It swaps the parts at the positions, unless they are
    one and the same, in which case the option replaces the part there.
    """

    def __init__(
        self,
        progress: Progress,
        start: Ints,
        leveller: "Leveller | None",
        random: np.random.Generator,
    ) -> None:
        self._progress, self._leveller, self._random = progress, leveller, random
        self._stock = stock = progress.scorer.stock
        self._allowed: Bools = stock.offered.copy()
        for codes in stock.tags:  # The assembly stays in the lot that it starts in.
            self._allowed &= (codes == codes[start].max()) | (codes == ANY_TAG)
        places, (first, second) = np.flatnonzero(self._allowed), stock.structure.swaps
        count = len(places) + len(first)
        chosen = random.choice(count, min(count, MOST_CHANGES), replace=False)
        is_swap = chosen >= len(places)
        swaps = chosen[is_swap] - len(places)
        self._changes = changes = np.zeros((3, len(chosen)), dtype=np.intp)
        position, option = np.divmod(places[chosen[~is_swap]], stock.size)
        changes[:, ~is_swap] = position, position, option
        changes[:2, is_swap] = first[swaps], second[swaps]
        work = progress.scorer.work
        self._at_once = max(STEP_WORK // work, min(FEWEST_TRIED, 4 * WORK // work), 2)
        self._runners_up = changes[:, :0]
        self._next = self._untried = self._paired_steps = self._steps = 0
        progress.spend(changes.shape[1])

        merits = progress.merits(start[:, None])
        progress.keep(start[:, None], merits)
        self._row, self._merit = self._best = start, float(merits[0])
        self._move_to(*self._best)
        if leveller:
            self._try(leveller.levelled(progress, start)[:, None])

    @property
    def is_at_dead_end(self) -> bool:
        """Whether no single change is an improvement."""
        return self._untried == 0

    def step(self) -> None:
        """Try a batch of changes, and make the best if it is an improvement."""
        self._steps += 1
        if self._leveller and self._steps % LEAP_EVERY == 0:
            for row in (self._shaken() if self._random.random() < 0.5 else self._restocked()).T:
                self._try(self._leveller.levelled(self._progress, row)[:, None])
        elif not self.is_at_dead_end:
            changes = self._next_changes()
            tried = [self._changed(changes), self._with_runners_up()]
            if (
                room := self._at_once // 2 - self._changes.shape[1]
            ) > 0:  # Pairs fill a small step.
                tried.append(self._changed(*self._random_changes(2, room)))
            better = self._try(np.hstack(tried))
            self._runners_up = changes[:, better[better < changes.shape[1]][1:COMBINED]]
        elif self._paired_steps < PAIRED_STEPS:
            self._paired_steps += 1
            self._try(self._changed(*self._random_changes(2, self._at_once)))
        else:
            self._row, self._merit = self._best[0], -np.inf
            self._try(self._shaken())

    def _shaken(self) -> Ints:
        """The assembly after a few random changes, or nothing if the stock allows none of them."""
        shaken = self._changed(*self._random_changes(SHAKE, FEWEST_TRIED))
        self._progress.spend(STEP)
        return shaken[:, self._is_possible(shaken)][:, :1]

    def _restocked(self) -> Ints:
        """The assembly with some of the cheapest spare parts, each in place of a random one."""
        stock, random, row = self._stock, self._random, self._row.copy()
        for position in random.integers(len(row), size=random.integers(1, SHAKE + len(row) // 32)):
            is_spare = self._allowed[position] & (
                np.bincount(row, minlength=stock.size) < stock.counts
            )
            is_spare[self._row] = False
            if len(spare := random.permutation(np.flatnonzero(is_spare))):
                row[position] = spare[stock.costs[spare].argmin()]
        return row[:, None]

    def _try(self, picks: Ints) -> Ints:
        """Move to the best of these assemblies. Returns those that were better, best first."""
        progress, merits = self._progress, self._progress.merits(picks)
        good = np.flatnonzero(merits > min(self._merit + GAIN, progress.score_to_beat))
        good = good[np.argsort(-merits[good], kind="stable")]
        if not self._stock.in_lanes:  # Nearly all are then possible, so only the best are checked.
            good = good[: 2 * progress.count + COMBINED]
        good = good[self._is_possible(picks[:, good])]
        progress.keep(picks[:, good], merits[good])
        better: Ints = good[merits[good] > self._merit + GAIN]
        if len(better):
            self._move_to(picks[:, better[0]], float(merits[better[0]]))
        return better

    def _with_runners_up(self) -> Ints:
        """The assembly with the last step's next best change, with its next two, and so on.

        In a large product, good changes seldom get in each other's way.
        """
        picks = self._row[:, None].repeat(self._runners_up.shape[1], axis=1)
        for number, (first, second, option) in enumerate(self._runners_up.T.tolist()):
            ones, others = picks[first, number], picks[second, number]
            picks[second, number:] = ones
            picks[first, number:] = option if first == second else others
        return picks

    def _move_to(self, row: Ints, merit: float) -> None:
        self._row, self._merit = row, merit
        self._untried, self._paired_steps = self._changes.shape[1], 0
        if merit >= self._best[1]:
            self._best = row, merit

    def _next_changes(self) -> Ints:
        """The changes are gone through in a ring, so that each has its turn."""
        count = min(self._untried, self._at_once)
        changes = self._changes.take(self._next + np.arange(count), axis=1, mode="wrap")
        self._next = (self._next + count) % self._changes.shape[1]
        self._untried -= count
        return self._useful(changes)

    def _random_changes(self, together: int, count: int) -> Ints:
        drawn = self._random.integers(self._changes.shape[1], size=together * count)
        changes = self._useful(self._changes[:, drawn])
        count = changes.shape[1] // together
        return changes[:, : together * count].reshape(3, together, count).swapaxes(0, 1)

    def _useful(self, changes: Ints) -> Ints:
        """Those that change something, and do not ask for a part of which none is left."""
        (first, second, option), row, stock = changes, self._row, self._stock
        is_spare = np.bincount(row, minlength=stock.size) < stock.counts
        is_new = row[first] != np.where(first == second, option, row[second])
        return changes[:, is_new & is_spare[option]]

    def _changed(self, *changes: Ints) -> Ints:
        """Copies of the assembly, each with one change from each of these arrays."""
        copies = np.arange(changes[0].shape[1])
        picks = self._row[:, None].repeat(len(copies), axis=1)
        for first, second, option in changes:
            ones, others = picks[first, copies], picks[second, copies]
            picks[second, copies] = ones
            picks[first, copies] = np.where(first == second, option, others)
        return picks

    def _is_possible(self, picks: Ints) -> Bools:
        is_possible = self._stock.can_supply(picks)
        is_possible &= self._allowed[np.arange(len(picks))[:, None], picks].all(axis=0)
        return is_possible


class Leveller:
    """Puts an assembly's parts in the order that makes its groups equal or its wheel balanced.

    A spread or a minimum depends on one or two groups, so most swaps leave it as it is. The sum
    of the squares of all the errors shows every gain. With the errors taken as linear in the
    sizes, one step judges all the swaps at once, and makes many of them.
    """

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        middles, spans = (
            (structure.lowest + structure.highest) / 2,
            structure.highest - structure.lowest,
        )
        positions, at_middles = len(structure.is_optional), self._errors(middles[:, None])
        is_shared = np.bincount(structure.component_of)[structure.component_of] > 1
        slopes = {}  # by feature, shaped (positions, errors)
        for feature in np.unique(structure.feature_of[is_shared[structure.position_of]]):
            (own,) = np.nonzero(structure.feature_of == feature)
            steps, sizes = 0.01 * spans[own] + 1e-12, middles[:, None].repeat(len(own), axis=1)
            sizes[own, np.arange(len(own))] += steps
            if (changes := np.nan_to_num(self._errors(sizes) - at_middles) / steps).any():
                slopes[feature] = np.zeros((positions, len(at_middles)))
                slopes[feature][structure.position_of[own]] = changes.T
        self._features = np.array(list(slopes), dtype=np.intp)
        self._slopes = np.reshape(list(slopes.values()), (len(slopes), positions, len(at_middles)))
        products = self._slopes @ self._slopes.swapaxes(1, 2)
        squares = np.einsum("fpp->fp", products)
        self._curvatures = squares[:, None] + squares[..., None] - 2 * products
        kinds = 2 * structure.component_of + structure.is_optional
        self._can_swap = kinds[:, None] == kinds

    @classmethod
    def of(cls, structure: Structure) -> Self | None:
        """A leveller, if some fit adds up several parts of one stock."""
        owners = (structure.component_of[form.positions[:, 0]] for form in structure.forms)
        adds_up = any(
            len(set(own)) < len(set(form.positions[:, 0])) and not form.formula.spread_of
            for own, form in zip(owners, structure.forms, strict=True)
        )
        leveller = cls(structure) if adds_up and len(structure.swaps[0]) else None
        return leveller if leveller and len(leveller._features) else None

    def levelled(self, progress: Progress, start: Ints) -> Ints:
        """The same parts, in an order that no swap improves much."""
        row, means, structure = start.copy(), progress.scorer.stock.means, self._structure
        for _ in range(MOST_LEVELLINGS):
            progress.spend(STEP + self._curvatures.size / 8)
            errors = self._errors(means[structure.feature_of, row[structure.position_of], None])
            errors, sizes = np.nan_to_num(errors[:, 0]), means[self._features[:, None], row]
            before = least = errors @ errors
            moved, refusals = set[int](), 0
            for one, other in self._promising_swaps(sizes, errors):
                if one in moved or other in moved:
                    continue
                slopes = self._slopes[:, one] - self._slopes[:, other]
                after = errors + (sizes[:, other] - sizes[:, one]) @ slopes
                if after @ after < least:
                    errors, least, refusals = after, after @ after, 0
                    row[one], row[other] = row[other], row[one]
                    moved |= {one, other}
                elif (refusals := refusals + 1) == MOST_REFUSALS:
                    break
            if least >= (1 - 1e-4) * before:
                break
        return row

    def _promising_swaps(self, sizes: Floats, errors: Floats) -> Iterator[tuple[int, int]]:
        """Each position with its best partner, from the greatest gain down."""
        pulls, differences = 2 * self._slopes @ errors, sizes[:, None] - sizes[..., None]
        rates = differences * self._curvatures + pulls[..., None] - pulls[:, None]
        changes = np.einsum("fpq,fpq->pq", differences, rates) * self._can_swap
        partners, least = changes.argmin(axis=1), changes.min(axis=1)
        ones = least.argsort(kind="stable")[: (least < -GAIN).sum()]
        return zip(ones.tolist(), partners[ones].tolist(), strict=True)

    def _errors(self, sizes: Floats) -> Floats:
        """The numbers that are 0 in a level assembly, for sizes shaped (sizes, assemblies)."""
        errors = [np.empty((0, sizes.shape[1]))]
        with np.errstate(all="ignore"):
            for form in self._structure.forms:
                scales = self._structure.scales[form.conditions, None]
                for each in self._errors_in(form, sizes[form.sizes]):
                    errors.append((each / scales).reshape(-1, sizes.shape[1]))
        return np.vstack(errors)

    def _errors_in(self, form: Form, sizes: Floats) -> Iterator[Floats]:
        structure, own = self._structure, form.conditions
        if form.formula.is_rule:
            return
        for summary in (summaries := list(_of_extremes(form.formula.form))):
            row = summary.row.value(sizes)
            if summary.function is unbalance:
                yield vector_sum(row, axis=0)
            elif not isinstance(summary.row, SizeRow):  # The order of bare sizes changes nothing.
                yield row - row.mean(axis=0)
        if not summaries:
            values, middles = form.formula.of(sizes), (structure.lower + structure.upper)[own] / 2
            yield values - np.where(np.isfinite(middles)[:, None], middles[:, None], values.mean(0))


def _of_extremes(term: Term) -> Iterator[Summary]:
    """The parts of a formula that depend on how uneven a row is."""
    if isinstance(term, Summary) and term.function not in (np.sum, np.mean):
        yield term
    for argument in term.arguments if isinstance(term, Call) else ():
        yield from _of_extremes(argument)
