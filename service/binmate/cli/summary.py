"""The text in which `binmate check` describes a line file's racks, fits and rules."""

import math
from collections.abc import Iterator

import numpy as np

from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.linefile import LineFile
from binmate.product.positions import element_names
from binmate.product.product import Product
from binmate.solve.planning.nominal import nominal_fits

LONGEST_LIST = 20


def summary(line_file: LineFile, *, full: bool) -> Iterator[str]:
    """The lines of the description. Unless it is `full`, the middle of a long list is left out."""

    def abridged(items: list[str], indent: str = "") -> list[str]:
        if full or len(items) <= LONGEST_LIST:
            return items
        return [*items[:6], f"{indent}... and {len(items) - 9} more: see --full", *items[-3:]]

    yield f"Line {line_file.line}, with stations {', '.join(abridged(line_file.stations))}"
    racks = [
        "\n".join(["", _rack(name, spec), *abridged(list(_contents(spec, line_file.unit)), "  ")])
        for name, spec in line_file.components.items()
    ]
    yield from abridged(racks, "\n")
    products = [
        "\n".join(
            [
                "",
                *([f"Variant {variant}"] if variant else []),
                *abridged([*_fits(each), *_rules(each)]),
            ]
        )
        for variant, each in line_file.products.items()
    ]
    yield from abridged(products, "\n")


def _rack(name: str, spec: Component) -> str:
    text = f"{name}: {spec.describe_rack()}"
    if spec.min_count is not None:
        return f"{text}, for a pack of {spec.min_count} to {spec.position_count}"
    return f"{text}, for {spec.position_count} positions" if spec.position_count > 1 else text


def _contents(spec: Component, line_unit: str) -> Iterator[str]:
    """A line for each feature that all the bins share, and then one for each bin that differs."""
    sorting = [name for name, f in spec.measured.items() if len(f.bin_limits) > 1]
    for name, count in spec.outline.features.items():
        first = element_names(name, count)[0]
        if count or first not in sorting:
            feature, unit = spec.measured[first], spec.unit_of(first, line_unit)
            places = f" at {count} places" if count else ""
            span = _span(feature, feature.limits, unit)
            yield f"  {name}{places}: {span}" if name else f"  {span}"
    for index, ranges in enumerate(spec.bin_ranges if sorting else []):
        spans = [
            f"{name} {_span(feature, ends, spec.unit_of(name, line_unit))}".strip()
            for (name, feature), ends in zip(spec.measured.items(), ranges, strict=True)
            if name in sorting
        ]
        label = f"  {spec.labels[index]!r}" if spec.labels else ""
        yield f"  bin {index + 1:>3}  {', '.join(spans)}{label}"


def _span(feature: Feature, span: tuple[float, float], unit: str) -> str:
    low, high = span
    if feature.marks:
        marks = [mark for mark, size in feature.mark_sizes.items() if low <= size <= high]
        listed = marks if len(marks) <= LONGEST_LIST else [*marks[:3], "...", marks[-1]]
        return f"marked {', '.join(listed)}"
    if low == high:
        return f"{low:.9g} {unit}"
    digits = max(0, 3 - math.floor(math.log10(feature.limits[1] - feature.limits[0])))
    return f"{low:.{digits}f} to {high:.{digits}f} {unit}"


def _fits(product: Product) -> Iterator[str]:
    nominal = nominal_fits(product)
    for name, fit in product.fits.items():
        places = [each.name for each in product.conditions if each.fit == name]
        values = np.concatenate([nominal[place] for place in places])
        ends = dict.fromkeys(f"{end(values):.6g}" for end in (min, max)) if len(values) else {}
        where = f", at {len(places)} places" if len(places) > 1 else ""
        given = " to ".join(ends) or "no value"
        yield f"Fit {name}: {fit.describe()}{where}; nominal parts give {given}"


def _rules(product: Product) -> Iterator[str]:
    for name, chart in product.charts.items():
        yield f"Chart {name}: chooses {chart.choose} by {' and '.join(chart.by)}"
    for name, rule in product.rules.items():
        if rule.same:
            yield f"Rule {name}: one {' and '.join(rule.same)} throughout an assembly"
        if rule.between and rule.forbid:
            yield f"Rule {name}: {len(rule.forbid)} forbidden between {' and '.join(rule.between)}"
