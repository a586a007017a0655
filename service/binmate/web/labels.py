"""What is printed on each bin's label."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import segno

from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.linefile import LineFile
from binmate.web.views.layout import decimals_for


@dataclass(frozen=True)
class Label:
    """One bin's label."""

    text: str
    limits: list[str]  # One line for each size that decides whether a part belongs in this bin.
    code: str  # What a scanner reads. The station page takes it as a pick from this bin.

    @property
    def qr_svg(self) -> str:
        """The code as a QR symbol, in SVG that scales to its box."""
        return segno.make_qr(self.code, error="m").svg_inline(omitsize=True, border=0)


def labels_of(line_file: LineFile, component: str) -> list[Label]:
    """The labels of a component's bins, in rack order."""
    spec = line_file.components[component]
    return [
        Label(text, _limits(spec, index, line_file.unit), f"BIN:{component}:{index + 1}")
        for index, text in enumerate(spec.bin_labels)
    ]


def _limits(spec: Component, index: int, line_unit: str) -> list[str]:
    if spec.is_pooled:
        return []
    sizes = zip(spec.measured.items(), spec.bin_ranges[index], strict=True)
    return [
        f"{_range_text(name, feature, *limits)} {spec.unit_of(name, line_unit)}".strip()
        for (name, feature), limits in sizes
        if len(feature.bin_limits) > 1 or len(spec.measured) == 1
    ]


def _range_text(name: str, feature: Feature, lower: float, upper: float) -> str:
    digits = decimals_for(feature)
    if feature.marks:
        marks = [mark for mark, size in feature.mark_sizes.items() if lower <= size <= upper]
        return f"{name} {' '.join(marks)}"
    if feature.sizes:
        tolerance = f" ± {feature.size_tolerance:g}" if feature.size_tolerance else ""
        return f"{name} {(lower + upper) / 2:.{digits}f}{tolerance}"
    is_last = upper == feature.limits[1]
    # Rounded in this way, a size with as many digits as the label is in the bin that it names.
    least = _rounded(lower, digits, ROUND_CEILING)
    limit = _rounded(upper, digits, ROUND_FLOOR if is_last else ROUND_CEILING)
    return f"{least} ≤ {name or 'size'} {'≤' if is_last else '<'} {limit}"


def _rounded(size: float, digits: int, rounding: str) -> str:
    return f"{Decimal(f'{size:.10f}').quantize(Decimal(10) ** -digits, rounding):zf}"
