"""What an engineer should know about a running line, and what to do about it."""

from typing import Literal, NamedTuple

import numpy as np

from binmate.line.line import Line
from binmate.line.stock.rack import Rack
from binmate.product.linefile import size_name

ENOUGH_READINGS = 100
OFF_CENTRE = 0.3  # of the fit's sigma under random mating

AdviceKind = Literal["fails_too_often", "drift", "off_centre", "short", "reorder", "limits"]


class Advice(NamedTuple):
    kind: AdviceKind
    component: str | None
    text: str


def advice(line: Line) -> list[Advice]:
    found = []
    if line.results.fails_too_often:
        text = "Assemblies fail more often than promised. Check gauge zeros and lane order."
        found.append(Advice("fails_too_often", None, text))
    found += _drifts(line) or _off_centre(line)
    found += _shortages(line)
    for name, rack in line.racks.items():
        if low := grades_to_reorder(rack):
            grades = ", ".join(rack.spec.bin_labels[index] for index in low)
            found.append(Advice("reorder", name, f"Reorder {name}: grade {grades}."))
        for feature, edges in better_edges(rack).items():
            text = f"{size_name(name, feature)} would fill its bins evenly with edges = {edges}."
            found.append(Advice("limits", name, text))
    return found


def grades_to_reorder(rack: Rack) -> list[int]:
    spec = rack.spec
    if spec.supply != "graded":
        return []
    level = (
        max(spec.bin_capacity // 4, spec.quantity - 1)
        if spec.reorder_at is None
        else spec.reorder_at
    )
    return [index for index, count in enumerate(rack.counts) if count <= level]


def better_edges(rack: Rack) -> dict[str, list[float]]:
    """By feature, equal-count limits from the readings, where today's bins fill far from plan."""
    found: dict[str, list[float]] = {}
    if rack.spec.storage == "slots" or len(rack.window) < ENOUGH_READINGS:
        return found
    for (name, feature), read in zip(
        rack.spec.measured.items(), rack.window.readings().T, strict=True
    ):
        (lower, upper), bins = feature.limits, len(feature.bin_limits)
        read = read[(read >= lower) & (read <= upper)]
        if bins == 1 or len(read) < max(ENOUGH_READINGS, 10 * bins):
            continue
        counts = np.bincount(np.searchsorted(feature.inner_edges, read, "right"), minlength=bins)
        expected = len(read) * feature.bin_shares + 1
        chi_square = float(((counts + 1 - expected) ** 2 / expected).sum())
        if chi_square <= bins + 6 * np.sqrt(2 * bins) + 0.05 * len(read):
            continue
        digits = 3 - int(np.floor(np.log10(upper - lower)))
        edges = np.quantile(read, np.arange(1, bins) / bins).round(digits)
        if (np.diff([lower, *edges, upper]) > 0).all():
            found[name] = edges.tolist()
    return found


def _drifts(line: Line) -> list[Advice]:
    unit = line.line_file.unit
    return [
        Advice(
            "drift",
            name,
            f"{size_name(name, feature)} runs {'small' if each.shift > 0 else 'large'}. "
            f"Shift its process by {_signed(each.shift)} {unit}.",
        )
        for name, rack in line.racks.items()
        for feature, each in rack.window.standings().items()
        if each and each.has_drifted
    ]


def _off_centre(line: Line) -> list[Advice]:
    """Processes can each be where the line file says, and still not suit one another."""
    line_file, racks = line.line_file, line.racks
    if any(len(rack.window) < ENOUGH_READINGS for rack in racks.values()):
        return []  # graded parts too: the choice of grade takes up any offset
    measured = {
        (n, f): each for n, r in racks.items() for f, each in r.window.standings().items() if each
    }
    if len(measured) < sum(len(rack.spec.measured) for rack in racks.values()):
        return []
    steps = np.eye(len(measured) + 1)[1:] / 10  # a tenth of a sigma, one size at a time
    moved = {
        key: s.mean + s.sigma * step for (key, s), step in zip(measured.items(), steps, strict=True)
    }
    sizes = {
        size: moved[position.component, feature]
        for position in line_file.positions
        for size, feature in zip(
            position.sizes, racks[position.component].spec.measured, strict=True
        )
    }
    found = []
    for name, values in line_file.fit_values(sizes).items():
        fit, per_sigma = line_file.fit_conditions[name], (values[1:] - values[0]) * 10
        off = values[0] - sum(fit.limits) / 2
        if fit.is_two_sided and abs(off) > OFF_CENTRE * np.linalg.norm(per_sigma) > 0:
            strongest = int(np.abs(per_sigma).argmax())
            key, each = list(measured.items())[strongest]
            shift = _signed(-off / per_sigma[strongest] * each.sigma)
            text = f"{name} is off centre. Shift {size_name(*key)} by {shift} {line_file.unit}."
            found.append(Advice("off_centre", key[0], text))
    return found


def _shortages(line: Line) -> list[Advice]:
    """Components that have run low while another piles up."""
    line_file = line.line_file
    racks = [line.racks[name] for name in line_file.gauged]
    sets = {r.name: sum(r.counts) // line_file.parts_per_assembly(r.name) for r in racks}
    return [
        Advice(
            "short",
            name,
            f"{name} runs short, with stock for {count} assemblies. Check its gauge and supply.",
        )
        for name, count in sets.items()
        if max(sets.values()) >= 4 * count + 8
    ]


def _signed(size: float) -> str:
    return np.format_float_positional(size, precision=2, fractional=False, trim="-", sign=True)
