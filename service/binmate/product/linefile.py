"""The line file as a whole: its tables, and what they must have in common."""

from functools import cached_property
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import Field, model_validator

from binmate import limits
from binmate.product.component import Component
from binmate.product.fit import Fit
from binmate.product.gauged_part import gauge_faults
from binmate.product.product import NO_FITS, Product
from binmate.product.rules import Chart, Rule
from binmate.product.settings import (
    Language,
    PlannerSettings,
    Retention,
    ShiftStart,
    StationSettings,
)
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Name, Table, Unit, repeated
from binmate.product.variants import Variant, VariantError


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
    variants: dict[Name, Variant] = Field(
        default={}, max_length=limits.VARIANTS, description="The products that share the racks."
    )
    variant_from: str | None = Field(
        default=None, description='The tag of a lead part that names its variant: "block.model".'
    )
    timezone: str | None = Field(
        default=None, description='The zone of the plant, such as "Europe/Berlin".'
    )
    shifts: dict[Name, ShiftStart] = Field(
        default={}, max_length=limits.SHIFTS, description='When each shift starts, as "06:00".'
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
    def product(self) -> Product:
        """What the line builds, as the top-level tables give it."""
        return Product(self.components, self.fits, self.charts, self.rules)

    @cached_property
    def products(self) -> dict[str | None, Product]:
        """All that the line builds, by variant. Without variants, its one product is under None."""
        return self._variants[0] or {None: self.product}

    @cached_property
    def _variants(self) -> tuple[dict[str | None, Product], list[Fault]]:
        """The product of each variant, and the faults of those that come to none."""
        products: dict[str | None, Product] = {}
        faults: list[Fault] = []
        for name, variant in self.variants.items():
            try:
                products[name] = variant.product(name, self.product, self.variant_from)
            except VariantError as error:
                faults += [(f"variants.{name}.{key}", text) for key, text in error.faults]
        return products, faults

    @cached_property
    def gauged(self) -> list[str]:
        """The components whose parts arrive with a reading. There may be none."""
        return [name for name, spec in self.components.items() if spec.supply == "gauged"]

    @property
    def takes_orders(self) -> bool:
        """Whether work orders say what to build, as they do unless a lead part's tag does."""
        return bool(self.variants) and self.variant_from is None

    def station_settings(self, name: str) -> StationSettings:
        """A station's settings. Its language is the line's unless it has its own."""
        settings = self.station.get(name, StationSettings())
        return settings.model_copy(update={"language": settings.language or self.language})

    def faults(self) -> list[Fault]:
        faults = [each for each in self.product.faults() if each != NO_FITS or not self.variants]
        faults = self._station_faults() + self._time_faults() + (faults or self._variant_faults())
        return faults + gauge_faults(self.components, self.unit)

    def _variant_faults(self) -> list[Fault]:
        if names := repeated(name.casefold() for name in self.variants):
            return [("variants", f"has {names[0]!r} twice, in different letter case")]
        if not self.variants:
            rows = [(name, row) for name, c in self.components.items() for row in c.varying_rows]
            keys = [f"components.{name}.features.{row}.min_count" for name, row in rows]
            keys += ["variant_from"] if self.variant_from is not None else []
            return [(key, "needs variants, each as a table [variants.NAME]") for key in keys]
        if self.variant_from is not None:
            name, _, tag = self.variant_from.partition(".")
            spec = self.components.get(name)
            if spec is None or tag not in spec.tags:
                return [("variant_from", 'must be "component.tag", for a tag in its tags')]
            if not spec.leads:
                return [("variant_from", f'needs a lead part: give {name} one lane, of "fifo"')]
        return self._variants[1]

    def _time_faults(self) -> list[Fault]:
        faults = [("shifts", f"two start at {start}") for start in repeated(self.shifts.values())]
        if self.timezone is not None and self.timezone not in (zones := available_timezones()):
            hint = suggestion(self.timezone, zones) or '; write it as in "Europe/Berlin"'
            faults.append(("timezone", f"is not a known time zone{hint}"))
        return faults

    def _station_faults(self) -> list[Fault]:
        faults = [("stations", f"names {name!r} twice") for name in repeated(self.stations)]
        return faults + [
            (f"station.{name}", f"is not among stations{suggestion(name, self.stations)}")
            for name in self.station
            if name not in self.stations
        ]

    def rack_faults(self) -> list[Fault]:
        """What a running line needs beyond what matching a batch does."""
        faults = []
        same_tags = [rule for product in self.products.values() for rule in product.same_tags]
        for name, spec in self.components.items():
            key = f"components.{name}"
            if not spec.has_bins:
                faults.append((f"{key}.bins", "is missing: give bins or edges"))
            if spec.capacity is None and spec.storage != "slots":
                faults.append((f"{key}.capacity", "is missing: how many parts does a bin hold?"))
            elif spec.bin_count * spec.bin_capacity < self.product.parts_per_assembly(name):
                key += ".bins" if spec.storage == "slots" else ".capacity"
                faults.append((key, "the rack cannot hold one assembly's parts"))
            is_matched = any(name == each for rule in same_tags for each, _ in rule)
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
        if self.planner.method == "paper" and self.variants:
            faults.append(("planner.method", "paper plans one product, so it takes no variants"))
        return faults
