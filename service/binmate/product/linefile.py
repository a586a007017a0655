"""The line file as a whole, and the flat model of positions and conditions that it comes to."""

from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from binmate import limits
from binmate.arrays import Bools, Floats
from binmate.product.component import Component
from binmate.product.condition import RULE_LIMITS, Condition, conditions_of
from binmate.product.fit import Fit, term_over_sizes
from binmate.product.formula import FormulaError
from binmate.product.gauged_part import gauge_faults
from binmate.product.positions import Position, SizeNames, size_name
from binmate.product.rules import Axes, Chart, Rule, RuleError
from binmate.product.settings import Language, Method, PlannerSettings, Retention, StationSettings
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Name, Table, Unit, repeated
from binmate.product.terms import Term

__all__ = ["LineFile", "Method", "PlannerSettings", "Position", "Retention", "size_name"]


class LineFile(Table):
    """A line: its parts, their racks, and what a good assembly must meet."""

    line: Name = Field(description="The line's name, which is part of every MQTT topic.")
    unit: Unit = Field(default="mm", description="The unit of every size that names no other.")
    language: Language | None = Field(
        default=None, description="The language of the displays. The default is the browser's."
    )
    stations: list[Name] = Field(
        default=["main"],
        min_length=1,
        max_length=limits.STATIONS,
        description="The assembly stations. All pick from the same racks.",
    )
    station: dict[Name, StationSettings] = Field(
        default={}, description="Settings for single stations, by name."
    )
    components: Annotated[dict[Name, Component], Field(min_length=1)] = Field(
        max_length=limits.COMPONENTS, description="The kinds of part, by name."
    )
    fits: dict[Name, Fit] = Field(
        default={}, max_length=limits.FITS, description="The fits of a good assembly, by name."
    )
    charts: dict[Name, Chart] = Field(
        default={}, max_length=limits.FITS, description="Makers' selection charts, by name."
    )
    rules: dict[Name, Rule] = Field(
        default={}, max_length=limits.FITS, description="Equal tags and forbidden pairs, by name."
    )
    planner: PlannerSettings = PlannerSettings()
    retention: Retention = Retention()

    @model_validator(mode="before")
    @classmethod
    def _stations_default_to_their_tables(cls, tables: Any) -> Any:
        if isinstance(tables, dict) and isinstance(named := tables.get("station"), dict) and named:
            return {"stations": list(named)} | tables
        return tables

    @cached_property
    def _names(self) -> SizeNames:
        return SizeNames({name: spec.outline for name, spec in self.components.items()})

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

    def station_settings(self, name: str) -> StationSettings:
        """A station's settings. Its language is the line's unless it has its own."""
        settings = self.station.get(name, StationSettings())
        return settings.model_copy(update={"language": settings.language or self.language})

    def parts_per_assembly(self, name: str) -> int:
        """How many parts of a component one assembly takes, at most."""
        component = self.components[name]
        return component.quantity * component.position_count

    def fit_values(self, sizes: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """The value of each element of each fit, for sizes by name. Arrays broadcast."""
        return {name: condition(sizes) for name, condition in self.fit_conditions.items()}

    def passes(self, sizes: Mapping[str, ArrayLike]) -> Bools:
        """Whether assemblies of these sizes meet every condition. Tags are not looked at."""
        return reduce(np.logical_and, (each.holds(each(sizes)) for each in self.conditions))

    def faults(self) -> list[Fault]:
        faults = self._station_faults() + self._tag_faults()
        faults += self._position_faults() or self._condition_faults()
        return faults + gauge_faults(self.components, self.unit)

    def _station_faults(self) -> list[Fault]:
        faults = [("stations", f"names {name!r} twice") for name in repeated(self.stations)]
        return faults + [
            (f"station.{name}", f"is not among stations{suggestion(name, self.stations)}")
            for name in self.station
            if name not in self.stations
        ]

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
            return [("fits", "is missing: give at least one fit or chart")]
        if (count := sum(term.length or 1 for term in terms.values())) > limits.CONDITIONS:
            return [("fits", f"must hold at {count} places; the most is {limits.CONDITIONS}")]
        steps = sum((term.length or 1) * term.select(0).steps for term in terms.values())
        if steps > limits.FORMULA_STEPS:
            text = f"take {steps} steps to work out; the most is {limits.FORMULA_STEPS}"
            return [("fits", text)]
        return []

    def rack_faults(self) -> list[Fault]:
        """What a running line needs beyond what matching a batch does."""
        faults = []
        for name, spec in self.components.items():
            key = f"components.{name}"
            if not spec.has_bins:
                faults.append((f"{key}.bins", "is missing: give bins or edges"))
            if spec.capacity is None and spec.storage != "slots":
                faults.append((f"{key}.capacity", "is missing: how many parts does a bin hold?"))
            elif spec.bin_count * spec.bin_capacity < self.parts_per_assembly(name):
                key += ".bins" if spec.storage == "slots" else ".capacity"
                faults.append((key, "the rack cannot hold one assembly's parts"))
            is_matched = any(name == each for rule in self.same_tags for each, _ in rule)
            if is_matched and not (spec.knows_parts or spec.is_adaptive):
                text = "fixed loose bins would mix the tags that a rule keeps equal"
                advice = 'use "fifo" or "slots", or binning = "adaptive"'
                faults.append((f"components.{name}.storage", f"{text}: {advice}"))
        if self.planner.method == "paper" and (
            len({spec.bin_count for spec in self.components.values()}) > 1
            or any(spec.knows_parts or spec.is_adaptive for spec in self.components.values())
        ):
            text = "paper needs loose bins with fixed limits, as many for each component"
            faults.append(("planner.method", text))
        return faults
