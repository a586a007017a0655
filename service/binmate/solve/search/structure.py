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
from binmate.solve.search.trials import Trials

STEPS_PER_READ = 6  # steps of arithmetic that take as long as reading one size and its doubt
UNDEFINED = 1000.0  # a formula with no value counts as this many half-tolerances outside
HAIRLINE = 1e-4  # of a fit's span. Readings are rounded, so this near a limit nothing is sure.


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
        self._trials = Trials(lowest, highest, conditions)

        # These have an entry for each condition.
        self.lower, self.upper = np.transpose([condition.limits for condition in conditions])
        self.is_rule: Bools = np.array([condition.is_rule for condition in conditions])
        self.weights: Floats = ~self.is_rule / max(1, (~self.is_rule).sum())  # in the centring
        self.forms = self._forms()
        self.trial_values = np.empty((len(conditions), self._trials.count))
        for form in self.forms:
            self.trial_values[form.conditions] = self._trials.values(form.formula, form.sizes)
        self.scales = self._scales()
        far = UNDEFINED * self.scales
        self.undefined: Floats = np.where(self.upper < np.inf, self.upper + far, self.lower - far)
        is_rounded = [
            any(not features[self._index[name]].listed_sizes for name in condition.sizes)
            for condition in conditions
        ]
        self.hairlines: Floats = 2 * HAIRLINE * self.scales * is_rounded * ~self.is_rule

        self.one_sided = np.flatnonzero(np.isinf(self.upper - self.lower))
        self.spreads = [s for index in range(len(conditions)) if (s := self._spread(index))]
        self.work = sum(form.work for form in self.forms)
        used = [size for condition in conditions for size in condition.sizes]
        self.shares_sizes = len(used) > len(set(used))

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
            slopes, is_monotonic = self._trials.slopes(formula, sizes, limits)
            positions, features = self.position_of[sizes], self.feature_of[sizes]
            forms.append(Form(formula, own, sizes, positions, features, slopes, is_monotonic))
        return forms

    def _scales(self) -> Floats:
        """Half of each tolerance. A one-sided fit has none, so its scatter or its limit serves."""
        scatter = np.ma.masked_invalid(self.trial_values).std(axis=-1).filled(0)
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
