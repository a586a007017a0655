"""What the search needs to know of a product, worked out once from its line file."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.product.condition import Condition
from binmate.product.product import Product
from binmate.product.terms import Summary, Term
from binmate.solve.search.wishes import Wishes

STEPS_PER_READ = 6  # steps of arithmetic that take as long as reading one size and its doubt
UNDEFINED = 1000.0  # a formula with no value counts as this many half-tolerances outside
HAIRLINE = 1e-4  # of a fit's span. Readings are rounded, so this near a limit nothing is sure.
MOST_READS = 1 << 22  # about how many sizes are read while the slopes are measured
FEWEST_TRIALS, MOST_TRIALS = 32, 1024
NEAREST = 8  # the trials closest to a limit, which give the slopes at that limit
STEP = 0.01  # of a size's tolerance: the step over which a slope is measured
LINE_PRIORITY = 100.0  # On a line, the first fit counts so many times more than the last.


@dataclass(frozen=True, eq=False)
class Form:
    """Conditions that apply one formula to different sizes, and so are evaluated together."""

    formula: Condition
    conditions: Ints
    sizes: Ints  # (sizes of the formula, conditions): indexes into the line file's size names
    positions: Ints  # the same shape: the position of each size
    features: Ints  # the same shape: which of its component's features each size is
    slopes: Floats  # (2, sizes, conditions): at the lower and at the upper limit
    is_monotonic: bool  # whether each size always moves the value the same way
    trend: Floats | None  # the sign of each size's effect, if none ever changes, as in a minimum

    @property
    def work(self) -> int:
        """The work of evaluating it for one assembly, in sizes read. A long formula counts more."""
        return len(self.conditions) * max(
            len(self.sizes), self.formula.form.steps // STEPS_PER_READ
        )

    @property
    def spread_row(self) -> Term | None:
        """The row of numbers whose spread the formula is, if it is one."""
        term = self.formula.form
        return term.row if isinstance(term, Summary) and term.function is np.ptp else None


@dataclass(frozen=True)
class Spread:
    """A condition that keeps one feature of all the parts of some components within a window."""

    condition: int
    features: dict[str, int]  # the feature's index in each of those components


class Structure:
    """A product's positions and conditions as arrays, with the slopes of its formulas."""

    def __init__(self, product: Product) -> None:
        self.product = product
        positions, conditions = product.positions, product.conditions
        self.places: dict[str, list[int]] = defaultdict(list)  # each component's positions
        for index, position in enumerate(positions):
            self.places[position.component].append(index)
        self.component_of: Ints = np.repeat(
            range(len(self.places)), [len(places) for places in self.places.values()]
        )
        self.is_optional: Bools = np.array([position.optional for position in positions])

        # These have an entry for each size of an assembly.
        self._index = {name: index for index, name in enumerate(product.size_names)}
        self.position_of: Ints = np.repeat(range(len(positions)), [len(p.sizes) for p in positions])
        self.feature_of: Ints = np.concatenate([np.arange(len(p.sizes)) for p in positions])
        self.most_features = max(len(position.sizes) for position in positions)
        specs = [product.components[position.component] for position in positions]
        features = [feature for spec in specs for feature in spec.measured.values()]
        lowest, highest = np.array([feature.limits for feature in features]).T
        lowest[self.is_optional[self.position_of] & (lowest > 0)] = 0  # An empty position has 0.
        self.lowest, self.highest = lowest, highest
        self._trials = Trials(lowest, highest, conditions)

        # These have an entry for each condition.
        self.lower, self.upper = np.transpose([condition.limits for condition in conditions])
        self.is_rule: Bools = np.array([condition.is_rule for condition in conditions])
        self.forms = self._forms()
        self.trial_values = self.values(self._trials.sizes)
        self.scales = self._scales()
        misses = np.maximum(self.lower - self.trial_values.T, self.trial_values.T - self.upper)
        # This is twice the worst miss of a random assembly, in the scales of the conditions.
        self.worst_misses: Floats = (2 * np.fmax.reduce(misses / self.scales, initial=1)).clip(
            2, 1e5
        )
        far = np.maximum(UNDEFINED, self.worst_misses) * self.scales
        self.undefined: Floats = np.where(self.upper < np.inf, self.upper + far, self.lower - far)
        is_rounded = [
            any(not features[self._index[name]].listed_sizes for name in condition.sizes)
            for condition in conditions
        ]
        self.hairlines: Floats = 2 * HAIRLINE * self.scales * is_rounded * ~self.is_rule

        self.spreads = [s for index in range(len(conditions)) if (s := self._spread(index))]
        self.work = sum(form.work for form in self.forms)
        used = [size for condition in conditions for size in condition.sizes]
        self.shares_sizes = len(used) > len(set(used))

    @cached_property
    def wishes(self) -> Wishes:
        """What is wanted of the fits on a line, where any size within the limits may come."""
        return self.wishes_for(self.lowest, self.highest, self.trial_values, LINE_PRIORITY)

    def wishes_for(self, lows: Floats, highs: Floats, values: Floats, priority: float) -> Wishes:
        """The wishes for parts whose sizes lie so, and that give these values if mated at random.

        The fit with the first priority counts `priority` times as much as the last.
        """
        signs = np.where(np.isfinite(self.lower), 1, -1)  # 1 where a greater value is better
        middles, reaches = (highs + lows) / 2, (highs - lows) / 2
        bests = np.fmax.reduce(signs[:, None] * values, axis=1)
        has_trend = np.zeros(len(signs), dtype=np.bool_)
        for form in self.forms:
            own, sizes = form.conditions, middles[form.sizes]
            if form.trend is not None:
                sizes = sizes + signs[own] * form.trend * reaches[form.sizes]
                has_trend[own] = True
            bests[own] = np.fmax(bests[own], signs[own] * form.formula.of(sizes))
        rooms = bests - np.where(signs > 0, self.lower, -self.upper)
        usual = (
            np.ma.masked_invalid(bests[:, None] - signs[:, None] * values).mean(axis=1).filled(0)
        )
        at_random = usual, _scatter(values)
        return Wishes.of(self.product, self.scales, rooms, at_random, has_trend, priority)

    def values(self, sizes: Floats) -> Floats:
        """Each condition's value, for all the sizes of some assemblies: (sizes, assemblies)."""
        values = np.empty((len(self.lower), sizes.shape[1]))
        for form in self.forms:
            values[form.conditions] = form.formula.of(sizes[form.sizes])
        return values

    def counts_by_total(self, positions: list[int]) -> bool:
        """Whether these positions hold one kind of size, of which only the sum matters."""
        own, evened = np.isin(self.position_of, positions), self._trials.sizes.copy()
        if own.sum() > len(positions) or len(set(self.component_of[positions])) > 1:
            return False
        evened[own] = evened[own].mean(axis=0)
        is_ruled = any(form.formula.is_rule and own[form.sizes].any() for form in self.forms)
        values = self.values(evened)
        return not is_ruled and np.allclose(values, self.trial_values, 1e-10, 1e-10, equal_nan=True)

    @cached_property
    def likeness(self) -> Ints:
        """A number for each position, shared by those whose parts can be swapped to no effect."""
        likeness = np.arange(len(self.is_optional))
        for places in self.places.values():
            for first, second in pairwise(places):
                is_like = self.is_optional[first] == self.is_optional[second]
                if is_like and all(self._ignores_swap(form, first, second) for form in self.forms):
                    likeness[second] = likeness[first]
        return likeness

    @cached_property
    def swaps(self) -> tuple[Ints, ...]:
        """The pairs of positions that share a component, and at which a swap makes a difference."""
        pairs = self.component_of[:, None] == self.component_of
        return np.nonzero(pairs & (self.likeness[:, None] < self.likeness))

    def _ignores_swap(self, form: Form, first: int, second: int) -> bool:
        uses_first, uses_second = ((form.positions == each).any(axis=0) for each in (first, second))
        if not (uses_first | uses_second).any():
            return True
        # Random trials could miss the one pair that a rule forbids.
        if form.formula.is_rule or (uses_first != uses_second).any():
            return False
        order = np.arange(len(self.position_of))
        ones, others = order[self.position_of == first], order[self.position_of == second]
        order[ones], order[others] = others, ones
        return self._trials.agree(form.formula, form.sizes, order[form.sizes])

    def _forms(self) -> list[Form]:
        conditions, alike = self.product.conditions, defaultdict(list)
        for index, condition in enumerate(conditions):
            alike[condition.form].append(index)
        forms = []
        for own in map(np.array, alike.values()):
            formula, limits = conditions[own[0]], np.array([self.lower[own], self.upper[own]])
            sizes = np.transpose([[self._index[name] for name in conditions[i].sizes] for i in own])
            positions, features = self.position_of[sizes], self.feature_of[sizes]
            kinds = self.component_of[positions] * self.most_features + features
            habits = self._trials.habits(formula, sizes, kinds, limits)
            forms.append(Form(formula, own, sizes, positions, features, *habits))
        return forms

    def _scales(self) -> Floats:
        """Half of each tolerance. A one-sided fit has none, so its scatter or its limit serves."""
        scatter = _scatter(self.trial_values)
        limit = np.minimum(np.abs(self.lower), np.abs(self.upper))
        scatter = np.where((limit > 0) & (limit < scatter), limit, scatter)
        half = (self.upper - self.lower) / 2
        scales = np.where(np.isfinite(half) & (half > 0), half, scatter)
        return np.where(scales > 1e-12, scales, 1.0)

    def _spread(self, index: int) -> Spread | None:
        sizes = [self._index[name] for name in self.product.conditions[index].spread_of or ()]
        places = self.position_of[sizes].tolist()
        components = [self.product.positions[place].component for place in places]
        pairs = set(zip(components, self.feature_of[sizes].tolist(), strict=True))
        every_place = [place for name, _ in pairs for place in self.places[name]]
        is_whole = len(dict(pairs)) == len(pairs) and sorted(places) == sorted(every_place)
        if len(places) < 2 or not is_whole:
            return None
        return Spread(index, dict(pairs))


def _scatter(values: Floats) -> Floats:
    """Each condition's standard deviation where it has a value."""
    scatter: Floats = np.ma.masked_invalid(values).std(axis=-1).filled(0)
    return scatter


class Trials:
    """Random assemblies, on which the habits of a formula are learnt. It may be any arithmetic.

    Each size is spread evenly between its lowest and its highest. Throughout, `sizes` is shaped
    (sizes of the formula, conditions) and numbers the assembly's sizes.
    """

    def __init__(self, lowest: Floats, highest: Floats, conditions: list[Condition]) -> None:
        self._lowest, self._spans = lowest[:, None], (highest - lowest)[:, None]
        reads = sum(len(condition.sizes) ** 2 for condition in conditions) + 16 * len(lowest)
        self.count = int(np.clip(MOST_READS // reads, FEWEST_TRIALS, MOST_TRIALS))
        shares = np.random.default_rng(0).random((len(lowest), self.count))
        self.sizes = self._lowest + shares * self._spans

    def habits(
        self, formula: Condition, sizes: Ints, kinds: Ints, limits: Floats
    ) -> tuple[Floats, bool, Floats | None]:
        """Typical slopes at both limits, whether the formula is monotonic, and its trend.

        One that is not monotonic has the same slopes at both limits, and they are all positive.
        Sizes have equal `kinds` if they are the same feature of the same component.
        """
        tried = self.sizes[sizes]
        values, slopes = formula.of(tried), np.empty(tried.shape)
        for size, span in enumerate(self._spans[sizes]):
            step = STEP * np.where(span > 0, span, 1)
            tried[size] += step
            slopes[size] = (formula.of(tried) - values) / step
            tried[size] = self.sizes[sizes[size]]
        is_defined = np.isfinite(slopes).all(axis=0)
        slopes[:, ~is_defined] = 0
        rises, falls = (((sign * slopes > 0) == is_defined).all(axis=-1) for sign in (1, -1))
        is_monotonic = bool((rises != falls).all())
        if not is_monotonic:  # In a minimum few sizes count at a time, so like sizes are pooled.
            rises, falls = (
                np.isin(kinds, kinds[(sign * slopes > 0).any(axis=-1)]) for sign in (1, -1)
            )
        has_trend = (rises != falls).all() and self._rises_throughout(formula, sizes, rises)
        trend = np.where(rises, 1.0, -1.0) if has_trend and not formula.is_rule else None
        if not (is_monotonic and has_trend):
            return np.stack([np.abs(slopes).mean(axis=-1)] * 2), False, trend
        distances = np.where(is_defined, np.abs(np.nan_to_num(limits)[..., None] - values), np.inf)
        nearest = distances.argsort(axis=-1)[
            :, None, :, : min(NEAREST, is_defined.sum(axis=1).min())
        ]
        return np.median(np.take_along_axis(slopes[None], nearest, axis=-1), axis=-1), True, trend

    def _rises_throughout(self, formula: Condition, sizes: Ints, rises: Bools) -> bool:
        """Random sizes seldom come near the extremes, so go from one extreme to the other too."""
        along = np.linspace(0, 1, 2 * FEWEST_TRIALS)
        shares = np.where(rises[..., None], along, 1 - along)
        values = formula.of(self._lowest[sizes] + shares * self._spans[sizes])
        return not (np.diff(values, axis=-1) < 0).any()

    def agree(self, formula: Condition, sizes: Ints, others: Ints) -> bool:
        """Whether the formula has the same values if it reads these other sizes instead."""
        one, other = (formula.of(self.sizes[each, :FEWEST_TRIALS]) for each in (sizes, others))
        return bool(np.isfinite(one).any()) and np.allclose(
            one, other, 1e-10, 1e-10, equal_nan=True
        )
