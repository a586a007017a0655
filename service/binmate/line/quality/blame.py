"""Which gauge is behind an offset between measured and predicted fits, where the data can tell.

A gauge that reads high moves every fit that uses its size, each by a known amount. That pattern
may single it out. If several gauges would give the same pattern, the one whose readings have
moved by just that error is named.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from binmate.line.quality.offsets import Offset, least_offset
from binmate.line.stock.rack import Rack
from binmate.product.condition import Condition
from binmate.product.linefile import LineFile

AGREEMENT = 0.4  # two figures for one error agree if they differ by less than this share


class Source(NamedTuple):
    """A component's feature. All places of a row count as one, since one gauge measures them."""

    component: str
    feature: str


class Blame(NamedTuple):
    """A gauge to re-master."""

    source: Source
    error: float  # how much it reads high, in the size's unit


def blames(
    line_file: LineFile, racks: Mapping[str, Rack], offsets: Mapping[str, Offset]
) -> dict[str, Blame]:
    """The gauge to blame, for each fit that is off and whose gauge can be told."""
    off = [name for name, each in offsets.items() if each.is_off]
    if not off:
        return {}
    sizes = _typical_sizes(line_file)
    slopes: dict[Source, dict[str, float]] = defaultdict(dict)
    for name in offsets:
        for source, slope in _slopes(line_file.product.fit_conditions[name], sizes).items():
            slopes[source][name] = slope
    errors = {source: _error(line_file, own, offsets) for source, own in slopes.items()}
    found = {}
    for name in off:
        suspects = [Blame(s, error) for s, error in errors.items() if error and name in slopes[s]]
        if len(suspects) > 1:
            suspects = [each for each in suspects if _has_moved(racks[each.source.component], each)]
        if len(suspects) == 1 and suspects[0].source.component in line_file.gauged:
            found[name] = suspects[0]
    return found


class _Size(NamedTuple):
    source: Source
    mean: float
    step: float  # small against its spread; 0 for a mark, which no gauge can misread by a little


def _typical_sizes(line_file: LineFile) -> dict[str, _Size]:
    sizes = {}
    for position in line_file.product.positions:
        measured = line_file.components[position.component].measured
        for size, (name, feature) in zip(position.sizes, measured.items(), strict=True):
            step = 0.0 if feature.marks else feature.process_sigma / 100
            source = Source(position.component, name.partition("[")[0])
            sizes[size] = _Size(source, feature.process_mean, step)
    return sizes


def _slopes(condition: Condition, sizes: Mapping[str, _Size]) -> dict[Source, float]:
    """How much the fit changes for each unit by which all the sizes from one source grow."""
    used = [sizes[name] for name in condition.sizes]
    steps = {each.source: each.step for each in used if each.step}
    moved = [
        [each.mean, *(each.mean + step * (each.source == source) for source, step in steps.items())]
        for each in used
    ]
    centre, *values = condition.of(np.array(moved)).tolist()
    return {
        source: (value - centre) / step
        for (source, step), value in zip(steps.items(), values, strict=True)
        if abs(value - centre) > 1e-6 * least_offset(condition) + 1e-12
    }


def _error(
    line_file: LineFile, slopes: Mapping[str, float], offsets: Mapping[str, Offset]
) -> float | None:
    """The one error that explains the offsets of all the fits that use a source, if any does."""
    slope = np.array(list(slopes.values()))
    offset = np.array([offsets[name].offset for name in slopes])
    slack = np.array(
        [
            max(offsets[n].noise, least_offset(line_file.product.fit_conditions[n]), 1e-9)
            for n in slopes
        ]
    )
    # A gauge that reads high makes the part look larger than it is, hence the minus.
    error = -float((slope * offset / slack**2).sum() / ((slope / slack) ** 2).sum())
    unexplained = np.abs(offset + slope * error)
    return error if (unexplained <= np.maximum(slack, AGREEMENT * np.abs(offset))).all() else None


def _has_moved(rack: Rack, blame: Blame) -> bool:
    """Whether the readings have moved from the line file's process by about this error."""
    moves = [
        -standing.shift
        for name, standing in rack.window.standings().items()
        if standing and standing.has_drifted and name.partition("[")[0] == blame.source.feature
    ]
    return bool(moves) and abs(float(np.mean(moves)) - blame.error) < AGREEMENT * abs(blame.error)
