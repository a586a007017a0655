"""What a line is made of, as the displays draw it."""

import hashlib
import math
from importlib.metadata import version
from typing import Literal

from pydantic import Field

from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.linefile import LineFile
from binmate.web.views.state import View


class Dimension(View):
    name: str = Field(description="Empty for a part with a single size.")
    edges: list[float] = Field(description="The lower limit, any bin limits, and the upper limit.")
    mean: float = Field(description="Where the line file expects the process.")
    digits: int = Field(description="Decimals that tell its limits apart.")


class RackLayout(View):
    name: str
    storage: Literal["loose", "fifo", "slots"]
    supply: Literal["gauged", "graded"]
    capacity: int
    labels: list[str]
    features: list[Dimension]
    typed_as: str = Field(description="What a value with no unit of its own is taken to be.")


class FitLayout(View):
    name: str
    lower: float | None
    upper: float | None
    unit: str | None


class Layout(View):
    line: str
    revision: str
    unit: str
    stations: list[str]
    components: list[RackLayout]
    positions: dict[str, str] = Field(description="The component that fills each.")
    fits: list[FitLayout]


def layout(line_file: LineFile) -> Layout:
    described = Layout(
        line=line_file.line,
        revision=version("binmate"),  # so that open pages load again after an upgrade too
        unit=line_file.unit,
        stations=line_file.stations,
        components=[_rack(n, spec, line_file.unit) for n, spec in line_file.components.items()],
        positions={position.name: position.component for position in line_file.positions},
        fits=[
            FitLayout(
                name=name, lower=_finite(fit.limits[0]), upper=_finite(fit.limits[1]), unit=fit.unit
            )
            for name, fit in line_file.fits.items()
        ],
    )
    described.revision = hashlib.sha256(described.model_dump_json().encode()).hexdigest()[:12]
    return described


def _rack(name: str, spec: Component, unit: str) -> RackLayout:
    if spec.gauge and spec.gauge.topic is None:  # such a gauge describes the line's own topic
        unit = f"{spec.gauge.unit or unit}{' from nominal' if spec.gauge.deviation else ''}"
    return RackLayout(
        name=name,
        storage=spec.storage,
        supply=spec.supply,
        capacity=spec.bin_capacity,
        labels=spec.bin_labels,
        features=[_dimension(n, f, spec.storage != "slots") for n, f in spec.measured.items()],
        typed_as=unit,
    )


def _dimension(name: str, feature: Feature, by_size: bool) -> Dimension:
    lower, upper = feature.limits
    edges = [lower, *(feature.inner_edges if by_size else ()), upper]
    least = max(0, 2 - math.floor(math.log10(upper - lower) + 1e-9))
    exact = (d for d in range(least, least + 3) if all(abs(round(e, d) - e) < 1e-10 for e in edges))
    digits = next(exact, least + 1)
    return Dimension(name=name, edges=edges, mean=feature.process_mean, digits=digits)


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
