"""A product: the positions that its parts fill, and the conditions that they must meet."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from binmate import limits
from binmate.arrays import Bools, Floats
from binmate.product.component import Component, length_tag
from binmate.product.condition import RULE_LIMITS, Condition, conditions_of, own_numbering
from binmate.product.fit import Fit, term_over_sizes
from binmate.product.formula import FormulaError
from binmate.product.positions import Position, SizeNames
from binmate.product.rules import Axes, Chart, Rule, RuleError
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, repeated
from binmate.product.terms import Term

NO_FITS = ("fits", "is missing: give at least one fit or chart")


@dataclass(frozen=True, eq=False)
class Product:
    """What is built. It knows nothing of stations, topics or settings."""

    components: Mapping[str, Component]
    fits: Mapping[str, Fit]
    charts: Mapping[str, Chart]
    rules: Mapping[str, Rule]
    variant: str | None = None  # Its name, on a line that builds several products.
    takes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # See `accepts`.

    def accepts(self, component: str, tags: Mapping[str, str]) -> bool:
        """Whether a part with these tags may go into it.

        A lead part's tag may name its variant, and a part's rows must have the variant's lengths.
        """
        if component not in self.takes:
            return component in self.components
        rows = self.components[component].varying_rows.items()
        tags = {length_tag(row): str(most) for row, most in rows} | dict(tags)
        wanted = self.takes.get(component, {}).items()
        return all(tags.get(tag, "").casefold() == text.casefold() for tag, text in wanted)

    def __getstate__(self) -> dict[str, object]:
        """What was worked out from its tables is large, so it is made again after pickling."""
        return {key: self.__dict__[key] for key in self.__dataclass_fields__}

    @cached_property
    def _names(self) -> SizeNames:
        return SizeNames(
            {
                name: replace(spec.outline, lengths=self.lengths(name))
                for name, spec in self.components.items()
            }
        )

    def lengths(self, component: str) -> dict[str, int]:
        """How many places its parts have in each row whose length varies."""
        tags, rows = self.takes.get(component, {}), self.components[component].varying_rows
        return {row: int(tags.get(length_tag(row), most)) for row, most in rows.items()}

    @cached_property
    def positions(self) -> list[Position]:
        """The places in an assembly, in the product's order."""
        return self._names.positions

    @cached_property
    def size_names(self) -> list[str]:
        """Every size of an assembly, position by position."""
        return self._names.sizes

    @cached_property
    def gauged(self) -> list[str]:
        """The components whose parts arrive with a reading. There may be none."""
        return [name for name, spec in self.components.items() if spec.supply == "gauged"]

    @cached_property
    def conditions(self) -> list[Condition]:
        """One condition for each element of each fit, chart and list of forbidden pairs."""
        return [
            condition
            for name, term in self._terms[0].items()
            for condition in (
                conditions_of(name, name, self.fits[name].limits, term, self._names)
                if name in self.fits
                else conditions_of(name, None, RULE_LIMITS, term, self._names)
            )
        ]

    @cached_property
    def fit_conditions(self) -> dict[str, Condition]:
        """The conditions that come from fits, by their own names, such as "oil[3]"."""
        return {each.name: each for each in self.conditions if not each.is_rule}

    @cached_property
    def same_tags(self) -> list[list[tuple[str, str]]]:
        """For each `same` rule, the components and tags whose text is equal in an assembly."""
        tags = self._tags
        return [[tags[name] for name in rule.same] for rule in self.rules.values() if rule.same]

    @property
    def _tags(self) -> dict[str, tuple[str, str]]:
        return {f"{n}.{tag}": (n, tag) for n, spec in self.components.items() for tag in spec.tags}

    @cached_property
    def _terms(self) -> tuple[dict[str, Term], list[Fault]]:
        """The term of each fit, chart and rule by name, and the faults of those that have none."""
        terms, faults = {}, []
        for name, fit in self.fits.items():
            try:
                terms[name] = term_over_sizes(fit.formula, self._names)
            except FormulaError as error:
                faults.append((f"fits.{name}.formula", str(error)))
        axes = Axes(self.components, self._names)
        kinds: dict[str, Mapping[str, Chart | Rule]] = {"charts": self.charts, "rules": self.rules}
        for kind, tables in kinds.items():
            for name, table in tables.items():
                try:
                    if term := table.term(axes):
                        terms[name] = term
                except RuleError as error:
                    faults.append((f"{kind}.{name}.{error.key}".rstrip("."), str(error)))
        return terms, faults

    def tables_using(self, components: Collection[str]) -> set[str]:
        """The names of the fits, charts and rules that use any of these components."""
        owners = [self.positions[index].component for index in self._names.position_of]
        return {
            name
            for name, term in self._terms[0].items()
            if any(owners[size] in components for size in own_numbering(term)[1])
        } | {
            name
            for name, rule in self.rules.items()
            if any(tag.partition(".")[0] in components for tag in rule.same or [])
        }

    def parts_per_assembly(self, name: str) -> int:
        """How many parts of a component one assembly takes, at most."""
        component = self.components.get(name)
        return component.quantity * component.position_count if component else 0

    def fit_values(self, sizes: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """The value of each element of each fit, for sizes by name. Arrays broadcast."""
        return {name: condition(sizes) for name, condition in self.fit_conditions.items()}

    def passes(self, sizes: Mapping[str, ArrayLike]) -> Bools:
        """Whether assemblies of these sizes meet every condition. Tags are not looked at."""
        return reduce(np.logical_and, (each.holds(each(sizes)) for each in self.conditions))

    def faults(self) -> list[Fault]:
        """What is wrong with it, by the keys of the line file."""
        return self._tag_faults() + (self._position_faults() or self._condition_faults())

    def _tag_faults(self) -> list[Fault]:
        tags, advice = self._tags, '; write "component.tag", and list it in the component\'s tags'
        return [
            (f"rules.{name}.same", f"knows no tag {tag!r}{suggestion(tag, tags) or advice}")
            for name, rule in self.rules.items()
            for tag in rule.same or []
            if tag not in tags
        ]

    def _position_faults(self) -> list[Fault]:
        specs = self.components.values()
        if (count := sum(spec.position_count for spec in specs)) > limits.POSITIONS:
            return [("components", f"fill {count} positions; the most is {limits.POSITIONS}")]
        if (count := sum(spec.outline.size_count for spec in specs)) > limits.SIZES:
            return [("components", f"have {count} sizes in all; the most is {limits.SIZES}")]
        rows = [name for name, spec in self.components.items() if spec.count]
        names = repeated([*rows, *(position.name for position in self.positions)])
        return [("components", f"two positions are named {name!r}") for name in names]

    def _condition_faults(self) -> list[Fault]:
        if names := repeated([*self.fits, *self.charts, *self.rules]):
            return [("fits", f"more than one fit, chart or rule is named {names[0]!r}")]
        terms, faults = self._terms
        if faults:
            return faults
        if not terms:
            return [NO_FITS]
        if (count := sum(term.length or 1 for term in terms.values())) > limits.CONDITIONS:
            return [("fits", f"must hold at {count} places; the most is {limits.CONDITIONS}")]
        steps = sum((term.length or 1) * term.select(0).steps for term in terms.values())
        if steps > limits.FORMULA_STEPS:
            text = f"take {steps} steps to work out; the most is {limits.FORMULA_STEPS}"
            return [("fits", text)]
        return []
