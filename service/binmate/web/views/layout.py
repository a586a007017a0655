"""What a line is made of, as the displays draw it."""

import hashlib
import math
from dataclasses import replace
from importlib.metadata import version
from typing import Literal

from pydantic import Field

from binmate.inputs.scale import Scale, scales
from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.gauge import Gauge
from binmate.product.linefile import LineFile
from binmate.product.product import Product
from binmate.product.settings import Language
from binmate.web.views.shapes import View


class MarkLayout(View):
    """A letter, number or colour that a part may carry."""

    text: str
    size: float = Field(description="The number that stands for it in a list of sizes.")


class TypedAs(View):
    """What a value is taken to be if it is entered with no unit of its own."""

    unit: str
    is_deviation: bool = Field(description="Whether it is the difference from the nominal size.")
    range: list[float] = Field(description="The least and the most that a part could read.")
    error_values: list[float] = Field(description="What the gauge sends when it has no size.")


class Dimension(View):
    """One size or mark of a part."""

    name: str = Field(description='Such as "bore[3]". It is empty for a part with a single size.')
    unit: str = Field(description="It is empty for a mark.")
    edges: list[float] = Field(description="The lower limit, any bin limits, and the upper limit.")
    mean: float = Field(description="Where the line file expects the process to be.")
    digits: int = Field(description="How many decimals it takes to tell its limits apart.")
    marks: list[MarkLayout] | None
    is_optional: bool = Field(description="Whether a part with a shorter row may lack it.")
    typed_as: TypedAs


class RackLayout(View):
    """A component and the rack that holds it."""

    name: str
    display_name: str
    storage: Literal["loose", "fifo", "slots"]
    supply: Literal["gauged", "graded"]
    is_adaptive: bool = Field(description="Whether its bins have no fixed limits.")
    capacity: int
    labels: list[str]
    features: list[Dimension]
    tags: list[str] = Field(description="Those of its readings. A delivery is asked for its lot.")
    variant_tag: str | None = Field(description="The tag that names the variant, if it has that.")
    typed_as: str = Field(description="The first feature's typed_as, in words.")


class FitLayout(View):
    """A fit and its limits."""

    name: str
    display_name: str
    count: int | None = Field(description="How many places it has, if it is a row.")
    lower: float | None
    upper: float | None
    unit: str | None


class VariantLayout(View):
    """One of the products that a line builds."""

    display_name: str
    fits: list[FitLayout]


class StationLayout(View):
    """How one station works."""

    display_name: str
    verify_picks: bool
    language: Language | None


class Layout(View):
    """Everything about a line that stays the same until its line file changes."""

    line: str
    revision: str
    unit: str
    language: Language | None
    stations: list[str]
    station_settings: dict[str, StationLayout]
    components: list[RackLayout]
    positions: dict[str, str] = Field(description="The component that fills each position.")
    fits: list[FitLayout] = Field(description="All of them. A variant may have other limits.")
    variants: dict[str, VariantLayout]
    takes_orders: bool
    timezone: str | None


def layout(line_file: LineFile) -> Layout:
    """Describes a line. The revision changes with the layout and with binmate's version."""
    owners: dict[str, Product] = {}
    for product in (line_file.product, *line_file.products.values()):
        owners |= {name: product for name in product.fits if name not in owners}
    described = Layout(
        line=line_file.line,
        revision=version("binmate"),
        unit=line_file.unit,
        language=line_file.language,
        stations=line_file.stations,
        station_settings={name: _station(name, line_file) for name in line_file.stations},
        components=[_rack(name, line_file) for name in line_file.components],
        positions={position.name: position.component for position in line_file.product.positions},
        fits=[_fit(name, product) for name, product in owners.items()],
        variants={
            name: VariantLayout(
                display_name=line_file.variants[name].display_name or name,
                fits=[_fit(fit, product) for fit in product.fits],
            )
            for name, product in line_file.products.items()
            if name
        },
        takes_orders=line_file.takes_orders,
        timezone=line_file.timezone,
    )
    described.revision = hashlib.sha256(described.model_dump_json().encode()).hexdigest()[:12]
    return described


def decimals_for(feature: Feature) -> int:
    """How many decimals show a feature's limits exactly, or nearly so if they are not round."""
    lower, upper = feature.limits
    exact = feature.listed_sizes or (lower, *feature.inner_edges, upper)
    least = 0 if feature.listed_sizes else max(0, 2 - math.floor(math.log10(upper - lower) + 1e-9))
    enough = (d for d in range(least, 10) if all(abs(round(e, d) - e) < 1e-10 for e in exact))
    digits = next(enough, 10)
    return digits if feature.listed_sizes or digits < least + 3 else least + 1


def _station(name: str, line_file: LineFile) -> StationLayout:
    settings = line_file.station_settings(name)
    return StationLayout(
        display_name=settings.display_name or name,
        verify_picks=settings.verify_picks,
        language=settings.language,
    )


def _rack(name: str, line_file: LineFile) -> RackLayout:
    spec, line_unit = line_file.components[name], line_file.unit
    lead, _, tag = (line_file.variant_from or "").partition(".")
    # A gauge table with no topic of its own describes what is sent to the line's own topic.
    gauge = spec.gauge if spec.gauge and spec.gauge.topic is None else Gauge()
    scale_of = scales(spec, line_unit, gauge)
    features = [_dimension(each, spec, line_unit, scale_of[each]) for each in spec.measured]
    typed_as = features[0].typed_as
    return RackLayout(
        name=name,
        display_name=spec.display_name or name,
        storage=spec.storage,
        supply=spec.supply,
        is_adaptive=spec.is_adaptive,
        capacity=spec.bin_capacity,
        labels=spec.bin_labels,
        features=features,
        tags=["lot"] if spec.supply == "graded" else spec.tags,
        variant_tag=tag if lead == name else None,
        typed_as=typed_as.unit + (" from nominal" if typed_as.is_deviation else ""),
    )


def _dimension(name: str, spec: Component, line_unit: str, scale: Scale) -> Dimension:
    feature, unit = spec.measured[name], spec.unit_of(name, line_unit)
    lower, upper = feature.limits
    return Dimension(
        name=name,
        unit=unit,
        edges=[lower, *feature.inner_edges, upper],
        mean=feature.process_mean,
        # Parts in slots are mated by their very sizes, so those have one more decimal.
        digits=decimals_for(feature) + (spec.storage == "slots" and not feature.listed_sizes),
        marks=[MarkLayout(text=t, size=size) for t, size in feature.mark_sizes.items()] or None,
        is_optional=name in spec.optional_sizes,
        typed_as=TypedAs(
            unit=scale.unit or unit,
            is_deviation=scale.deviation,
            range=[] if feature.marks else _typed_range(scale),
            error_values=sorted(scale.error_values),
        ),
    )


def _typed_range(scale: Scale) -> list[float]:
    plain = replace(scale, coding=None, error_values=frozenset())
    zero, one = plain.size(0), plain.size(1)
    return sorted((size - zero) / (one - zero) for size in scale.near_limits)


def _fit(name: str, product: Product) -> FitLayout:
    fit = product.fits[name]
    places = [each.name for each in product.fit_conditions.values() if each.fit == name]
    lower, upper = (limit if math.isfinite(limit) else None for limit in fit.limits)
    return FitLayout(
        name=name,
        display_name=fit.display_name or name,
        count=None if places == [name] else len(places),
        lower=lower,
        upper=upper,
        unit=fit.unit,
    )
