"""What an engineer should know about a running line, and what to do about it."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Literal

import numpy as np
from typing_extensions import TypedDict

from binmate.line.line import Line
from binmate.line.quality.blame import Blame, blames
from binmate.line.stock.rack import Rack
from binmate.line.stock.trays import GradedRack
from binmate.product.positions import size_name

ENOUGH_READINGS = 100
OFF_CENTRE = 0.3  # the least that is reported, in sigmas of the fit under random mating
MOST_OF_A_KIND = 8  # so that a product with many fits and features gives a list that can be read

Kind = Literal[
    "fails_too_often",
    "offset_beyond",
    "offset",
    "drift",
    "off_centre",
    "short",
    "reorder",
    "limits",
]


class Advice(TypedDict):
    """One thing to know, and the component that it is about, if there is one."""

    kind: Kind
    component: str | None
    text: str


def advice(line: Line) -> list[Advice]:
    """All the advice for a line, the most pressing first."""
    blamed = blames(line.line_file, line.racks, line.offsets.found)
    # The readings of a gauge that is out say nothing about its process.
    misread = {blame.source.component for blame in blamed.values()}
    drifts = list(_drifts(line))
    processes = drifts or _off_centre(line)  # a drift is the likelier cause of a fit off centre
    kinds = (
        _failures(line),
        _offsets(line, blamed),
        (each for each in processes if each["component"] not in misread),
        _shortages(line),
        _reorders(line),
        (each for each in _uneven_bins(line) if each["component"] not in misread),
    )
    return [each for kind in kinds for each in islice(kind, MOST_OF_A_KIND)]


def grades_to_reorder(rack: Rack) -> list[int]:
    """The indexes of a graded rack's bins that have run low."""
    return rack.low_grades() if isinstance(rack, GradedRack) else []


def better_edges(rack: Rack) -> dict[str, list[float]]:
    """For each feature whose bins fill far from plan, the limits that would fill them evenly."""
    found: dict[str, list[float]] = {}
    if rack.spec.storage == "slots" or len(rack.window) < ENOUGH_READINGS:
        return found
    for (name, feature), read in zip(
        rack.spec.measured.items(), rack.window.readings().T, strict=True
    ):
        (lower, upper), bins = feature.limits, len(feature.bin_limits)
        read = read[(read >= lower) & (read <= upper)]
        if bins == 1 or feature.marks or len(read) < max(ENOUGH_READINGS, 10 * bins):
            continue
        counts = np.bincount(np.searchsorted(feature.inner_edges, read, "right"), minlength=bins)
        expected = len(read) * feature.bin_shares + 1
        chi_square = float(((counts + 1 - expected) ** 2 / expected).sum())
        # The misfit must be far beyond chance, and large enough to be worth a re-sort.
        if chi_square <= bins + 6 * np.sqrt(2 * bins) + 0.05 * len(read):
            continue
        digits = 3 - int(np.floor(np.log10(upper - lower)))
        edges = np.quantile(read, np.arange(1, bins) / bins).round(digits)
        if (np.diff([lower, *edges, upper]) > 0).all():
            found[name] = edges.tolist()
    return found


def _failures(line: Line) -> Iterator[Advice]:
    if line.results.fails_too_often:
        text = "Assemblies fail more often than promised. Check gauge zeros and lane order."
        yield Advice(kind="fails_too_often", component=None, text=text)


def _offsets(line: Line, blamed: Mapping[str, Blame]) -> Iterator[Advice]:
    """One piece of advice for each fit that is off. A row of fits speaks through its worst."""
    line_file, offsets, said = line.line_file, line.offsets, set()
    for name in offsets.worst_first():
        found, fit = offsets.found[name], line_file.product.fit_conditions[name].fit or ""
        if not found.is_off or fit in said:
            continue
        said.add(fit)
        unit, component = line_file.fits[fit].unit or "", None
        text = f"{name} measures {_signed(found.offset)} {unit}".strip() + " from its prediction. "
        if blame := blamed.get(name):
            component, feature = blame.source
            spec = line_file.components[component]
            flat = next(each for each in spec.measured if each.partition("[")[0] == feature)
            error = f"{_signed(blame.error)} {spec.unit_of(flat, line_file.unit)}"
            text += f"Re-master the gauge of {size_name(component, feature)}: it is {error} out. "
        else:
            text += "Re-master the gauges of its parts, and the one that measures the fit. "
        if not offsets.is_beyond(name):
            text += "Meanwhile binmate corrects its predictions."
            yield Advice(kind="offset", component=component, text=text)
        elif limit := line_file.fits[fit].correct_up_to:
            text += f"binmate corrects only {limit:g} of this, so more assemblies will fail."
            yield Advice(kind="offset_beyond", component=component, text=text)
        else:
            text += "binmate does not correct this, as the fit has no correct_up_to."
            yield Advice(kind="offset_beyond", component=component, text=text)


def _drifts(line: Line) -> Iterator[Advice]:
    drifted = [
        (name, feature, standing)
        for name, rack in line.racks.items()
        for feature, standing in rack.window.standings().items()
        if standing and standing.has_drifted
    ]
    for name, feature, standing in sorted(drifted, key=lambda each: -abs(each[2].drift)):
        text = (
            f"{size_name(name, feature)} runs {'small' if standing.shift > 0 else 'large'}. "
            f"Shift its process by {_amount(line, name, feature, standing.shift)}."
        )
        yield Advice(kind="drift", component=name, text=text)


def _off_centre(line: Line) -> Iterator[Advice]:
    """Processes can each be where the line file says, and still not suit one another."""
    line_file, racks = line.line_file, line.racks
    if any(len(rack.window) < ENOUGH_READINGS for rack in racks.values()):
        return  # and so for any line with graded parts, where the grade takes up an offset
    measured = {
        (n, f): each for n, r in racks.items() for f, each in r.window.standings().items() if each
    }
    if len(measured) < sum(len(rack.spec.measured) for rack in racks.values()):
        return
    steps = np.eye(len(measured) + 1)[1:] / 10  # a tenth of a sigma, one size at a time
    moved = {
        key: s.mean + s.sigma * step for (key, s), step in zip(measured.items(), steps, strict=True)
    }
    sizes = {
        size: moved[position.component, feature]
        for position in line_file.product.positions
        for size, feature in zip(
            position.sizes, racks[position.component].spec.measured, strict=True
        )
    }
    for name, fit in line_file.product.fit_conditions.items():
        if not fit.is_two_sided:
            continue
        values = fit(sizes)
        off, per_sigma = values[0] - sum(fit.limits) / 2, (values[1:] - values[0]) * 10
        if abs(off) > OFF_CENTRE * np.linalg.norm(per_sigma) > 1e-9 * abs(off):
            strongest = int(np.abs(per_sigma).argmax())
            key, standing = list(measured.items())[strongest]
            shift = _amount(line, *key, -off / per_sigma[strongest] * standing.sigma)
            text = f"{name} is off centre. Shift {size_name(*key)} by {shift}."
            yield Advice(kind="off_centre", component=key[0], text=text)


def _shortages(line: Line) -> Iterator[Advice]:
    """Components that have run low while another piles up."""
    line_file = line.line_file
    sets = {
        name: sum(line.racks[name].counts) // line_file.product.parts_per_assembly(name)
        for name in line_file.gauged
    }
    for name, count in sets.items():
        if max(sets.values()) >= 4 * count + 8:
            text = (
                f"{name} runs short, with stock for {count} assemblies. Check its gauge and supply."
            )
            yield Advice(kind="short", component=name, text=text)


def _reorders(line: Line) -> Iterator[Advice]:
    for name, rack in line.racks.items():
        if low := grades_to_reorder(rack):
            grades = ", ".join(rack.spec.bin_labels[index] for index in low[:MOST_OF_A_KIND])
            more = f" and {len(low) - MOST_OF_A_KIND} more" if len(low) > MOST_OF_A_KIND else ""
            yield Advice(
                kind="reorder", component=name, text=f"Reorder {name}: grade {grades}{more}."
            )


def _uneven_bins(line: Line) -> Iterator[Advice]:
    for name, rack in line.racks.items():
        for feature, edges in better_edges(rack).items():
            text = f"{size_name(name, feature)} would fill its bins evenly with edges = {edges}."
            yield Advice(kind="limits", component=name, text=text)


def _amount(line: Line, component: str, feature: str, size: float) -> str:
    unit = line.racks[component].spec.unit_of(feature, line.line_file.unit)
    return f"{_signed(size)} {unit}"


def _signed(size: float) -> str:
    return np.format_float_positional(size, precision=2, fractional=False, trim="-", sign=True)
