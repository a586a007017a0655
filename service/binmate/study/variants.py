"""The line file with one thing changed: processes, bins, fit tolerances or storage."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from binmate import limits
from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.fit import Fit
from binmate.product.linefile import LineFile
from binmate.study.processes import Choice, written_tolerance

Storage = Literal["loose", "fifo", "slots"]
Edges = Mapping[tuple[str, str], Sequence[float]]  # by component and feature

USUAL_CAPACITY = 12  # assemblies' worth in a bin, where the line file does not say
MOST_SORTED = 3  # features
UNBINNED = {"bins": None, "edges": None, "binning": None}


def with_processes(line_file: LineFile, choice: Choice) -> LineFile:
    """Each part made to its process's tolerance, centred, with sigma a third of the tolerance."""
    changed = {}
    for making in choice.makings:
        name, tolerance = making.component, making.tolerance
        if tolerance is not None and tolerance != written_tolerance(line_file, name):
            spec = line_file.components[name]
            first, feature = next(iter(spec.measured.items()))
            changed[name] = _with_features(spec, {first: _made_to(feature, tolerance)})
    return _with_components(line_file, changed)


def with_bins(line_file: LineFile, bins: int) -> LineFile:
    """Gauged parts in loose equal-area bins, this many a feature. Graded parts keep theirs."""
    changed = {}
    for name, spec in line_file.components.items():
        if spec.supply == "graded":
            changed[name] = spec if _sorted_features(spec) else spec.changed(bins=1)
            continue
        features = _sorted_features(spec)
        if spec.storage == "slots" or spec.bin_count == 1:  # the file does not say what to sort by
            features = list(spec.measured)[:MOST_SORTED]
        count = min(bins, math.floor(limits.BINS ** (1 / len(features))))
        loose = spec.changed(storage="loose", labels=None, max_age_seconds=None)
        changed[name] = _with_features(loose, dict.fromkeys(features, UNBINNED | {"bins": count}))
    return _with_components(line_file, changed)


def with_edges(line_file: LineFile, edges: Edges) -> LineFile:
    components = dict(line_file.components)
    for (name, feature), sizes in edges.items():
        keys = UNBINNED | {"edges": [float(size) for size in sizes]}
        components[name] = _with_features(components[name], {feature: keys})
    return _with_components(line_file, components)


def with_fit_scale(line_file: LineFile, scale: float) -> LineFile:
    """Each fit's limits this many times as far from its centre."""
    fits = dict(line_file.fits)
    for name, fit in line_file.fits.items():
        if scale != 1 and (centre := _fit_centre(fit)) is not None:
            lower, upper = (
                centre + (limit - centre) * scale if math.isfinite(limit) else None
                for limit in fit.limits
            )
            fits[name] = fit.changed(tolerance=None, lower=lower, upper=upper)
    return line_file.changed(fits=fits)


def with_storage(line_file: LineFile, binned: LineFile, storage: Storage) -> LineFile:
    """A line that can run: the bins of `binned`, in this storage wherever a part allows it."""
    changed = {}
    for name, spec in line_file.components.items():
        capacity = spec.capacity if spec.storage != "slots" else None
        capacity = capacity or USUAL_CAPACITY * line_file.parts_per_assembly(name)
        if spec.supply == "graded":
            changed[name] = binned.components[name].changed(capacity=capacity)
        elif spec.leads and _sorted_features(spec):
            changed[name] = spec.changed(capacity=capacity)
        elif storage == "slots" and spec.quantity == 1:
            changed[name] = _in_slots(spec, capacity)
        else:
            loose = storage == "loose" and spec.max_age_seconds is None
            changed[name] = binned.components[name].changed(
                storage="loose" if loose else "fifo",
                capacity=capacity if loose else min(capacity, limits.LANE_CAPACITY),
                max_age_seconds=spec.max_age_seconds,
            )
    racked = _with_components(line_file, changed)
    if any(key == "planner.method" for key, _ in racked.rack_faults()):
        return racked.changed(planner=racked.planner.changed(method=None))
    return racked


def inner_edges(line_file: LineFile) -> Edges:
    """The bin limits of each feature that gauged parts are sorted by."""
    return {
        (name, feature): line_file.components[name].measured[feature].inner_edges
        for name in line_file.gauged
        for feature in _sorted_features(line_file.components[name])
    }


def _sorted_features(spec: Component) -> list[str]:
    return [name for name, feature in spec.measured.items() if feature.is_binned]


def _fit_centre(fit: Fit) -> float | None:
    """A one-sided fit has a centre, and so a tolerance to vary, only if it gives a nominal."""
    if fit.is_two_sided:
        return sum(fit.limits) / 2 if fit.nominal is None else fit.nominal
    return None if fit.nominal in fit.limits else fit.nominal


def fit_tolerance(fit: Fit) -> float | None:
    """Half the span of a two-sided fit, or the way from a one-sided fit's nominal to its limit."""
    if (centre := _fit_centre(fit)) is None:
        return None
    ways = [abs(limit - centre) for limit in fit.limits if math.isfinite(limit)]
    return float(f"{sum(ways) / len(ways):.9g}")


def _made_to(feature: Feature, tolerance: float) -> dict[str, Any]:
    lower, upper = feature.limits
    centre, stretch = round((lower + upper) / 2, 11), 2 * tolerance / (upper - lower)
    edges = feature.edges and [round(centre + (e - centre) * stretch, 9) for e in feature.edges]
    dropped = dict.fromkeys(["lower", "upper", "mean", "sigma"])
    return dropped | {"nominal": centre, "tolerance": tolerance, "edges": edges}


def _in_slots(spec: Component, capacity: int) -> Component:
    """As many slots as one bin holds parts, which is a far smaller rack."""
    if spec.storage == "slots" and _sorted_features(spec):
        return spec
    slots = min(max(capacity, len(spec.positions or [])), limits.BINS)
    bare = _with_features(spec.changed(labels=None), dict.fromkeys(spec.measured, UNBINNED))
    return bare.changed(storage="slots", capacity=None, bins=slots)


def _with_features(spec: Component, changes: Mapping[str, Mapping[str, Any]]) -> Component:
    if not spec.features:
        return spec.changed(**changes[""])
    features = {name: f.changed(**changes.get(name, {})) for name, f in spec.measured.items()}
    return spec.changed(features=features, **UNBINNED)


def _with_components(line_file: LineFile, changed: Mapping[str, Component]) -> LineFile:
    return line_file.changed(components={**line_file.components, **changed})
