"""The line file with one thing changed: its processes, bins, fit tolerances or storage."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from binmate import limits
from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.fit import Fit
from binmate.product.linefile import LineFile
from binmate.product.rebinning import without_bins
from binmate.study.processes import ProcessChoice, written_tolerance

Storage = Literal["loose", "fifo", "slots"]
Edges = Mapping[tuple[str, str], Sequence[float]]  # The keys are a component and a feature.

USUAL_CAPACITY = 12  # A bin holds this many assemblies' worth, where the line file does not say.
MOST_SORTED = 3  # Trays cannot sort a part by more sizes than this.
MOST_BINNED_POSITIONS = 10  # With more, a plan of which bins to mate has too many combinations.


def why_bins_do_not_suit(line_file: LineFile) -> str | None:
    """Why this product is not mated by size bins, as a clause. It is None if it can be."""
    gauged = {name: line_file.components[name] for name in line_file.gauged}
    if not gauged:
        return "every part is bought in sorted, so there are no bins to choose"
    if line_file.product.same_tags:
        return "its parts must match by their tags, which size bins would mix"
    for name, spec in gauged.items():
        if any(feature.marks for feature in spec.measured.values()):
            return f"{name} carries marks, so its bins are given"
        is_row = any(spec.outline.features.values())
        if is_row or len(_sorted_features(spec) or spec.measured) > MOST_SORTED:
            return f"{name} has {len(spec.measured)} sizes, and trays cannot sort by them all"
    if line_file.charts or line_file.rules:
        return "its charts and rules speak of the bins that it has"
    if (count := len(line_file.product.positions)) > MOST_BINNED_POSITIONS:
        return f"its {count} positions make too many combinations of bins"
    return None


def with_processes(line_file: LineFile, choice: ProcessChoice) -> LineFile:
    """Each part made to its process's tolerance, centred, with sigma a third of the tolerance."""
    changed = {}
    for making in choice.makings:
        name, tolerance = making.component, making.tolerance
        if tolerance is not None and tolerance != written_tolerance(line_file, name):
            changed[name] = _made_to(line_file.components[name], tolerance)
    return _with_components(line_file, changed)


def with_bins(line_file: LineFile, bins: int) -> LineFile:
    """Gauged parts in loose equal-area bins, this many a feature. Graded parts keep theirs."""
    changed = {}
    for name, spec in line_file.components.items():
        if spec.supply == "graded":
            changed[name] = _graded(spec)
            continue
        features = _sorted_features(spec) or list(spec.measured)
        count = min(bins, math.floor(limits.BINS ** (1 / len(features))))
        loose = without_bins(spec).changed(storage="loose", max_age_seconds=None)
        changed[name] = _with_features(loose, {each: {"bins": count} for each in features})
    return _with_components(line_file, changed)


def with_edges(line_file: LineFile, edges: Edges) -> LineFile:
    """A line from `with_bins`, with these limits between its bins."""
    components = dict(line_file.components)
    for (name, feature), sizes in edges.items():
        keys = {"bins": None, "edges": [float(size) for size in sizes]}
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
        capacity = capacity or USUAL_CAPACITY * line_file.product.parts_per_assembly(name)
        if spec.supply == "graded":
            changed[name] = _graded(spec).changed(capacity=capacity)
        elif spec.leads and spec.has_bins:
            changed[name] = spec.changed(capacity=capacity)
        elif storage == "slots" and spec.quantity == 1:
            is_in_slots = spec.storage == "slots" and spec.has_bins
            changed[name] = spec if is_in_slots else _in_slots(spec, capacity)
        else:
            sorted_spec = binned.components[name]
            if not sorted_spec.has_bins:
                sorted_spec = sorted_spec.changed(bins=USUAL_CAPACITY, binning="adaptive")
            loose = storage == "loose" and spec.max_age_seconds is None
            changed[name] = sorted_spec.changed(
                storage="loose" if loose else "fifo",
                capacity=capacity if loose else min(capacity, limits.LANE_CAPACITY),
                max_age_seconds=spec.max_age_seconds,
            )
    racked = _with_components(line_file, changed)
    if any(key == "planner.method" for key, _ in racked.rack_faults()):
        return racked.changed(planner=racked.planner.changed(method=None))
    return racked


def with_slots_scaled(line_file: LineFile, scale: float) -> LineFile:
    """Each rack of slots this many times as large."""
    changed = {
        name: _in_slots(spec, round(spec.bin_count * scale))
        for name, spec in line_file.components.items()
        if spec.storage == "slots"
    }
    return _with_components(line_file, changed)


def inner_edges(line_file: LineFile) -> Edges:
    """The bin limits of each feature that the gauged parts of a `with_bins` line are sorted by."""
    return {
        (name, key): feature.inner_edges
        for name in line_file.gauged
        for key, feature in line_file.components[name].measured.items()
        if feature.is_binned
    }


def fit_tolerance(fit: Fit) -> float | None:
    """Half the span of a two-sided fit, or the way from a one-sided fit's nominal to its limit."""
    if (centre := _fit_centre(fit)) is None:
        return None
    ways = [abs(limit - centre) for limit in fit.limits if math.isfinite(limit)]
    return float(f"{sum(ways) / len(ways):.9g}")


def _fit_centre(fit: Fit) -> float | None:
    """A one-sided fit has a centre, and so a tolerance to vary, only if it gives a nominal."""
    if fit.is_two_sided:
        return sum(fit.limits) / 2 if fit.nominal is None else fit.nominal
    return None if fit.nominal in fit.limits else fit.nominal


def _sorted_features(spec: Component) -> list[str]:
    """The sizes that the line file sorts a part by. Slots and adaptive bins name none."""
    if spec.bin_count == 1:
        return []
    return [name for name, feature in spec.measured.items() if feature.is_binned]


def _graded(spec: Component) -> Component:
    return spec if spec.has_bins else spec.changed(bins=1)


def _made_to(spec: Component, tolerance: float) -> Component:
    """The part with its first feature at this tolerance, and its edges moved in proportion."""
    name, first = next(iter(spec.features.items()), ("", spec))
    if first.listed_sizes:  # A process does not change marks or a catalogue.
        return spec
    lower, upper = first.limits
    centre, stretch = round((lower + upper) / 2, 11), 2 * tolerance / (upper - lower)

    def edges(table: Feature) -> dict[str, Any]:
        return {
            "edges": table.edges
            and [round(centre + (e - centre) * stretch, 9) for e in table.edges]
        }

    keys = dict.fromkeys(["lower", "upper", "mean", "sigma"]) | edges(first)
    made = first.changed(**keys, nominal=centre, tolerance=tolerance)
    if isinstance(made, Component):
        return made
    return spec.changed(features=spec.features | {name: made}, **edges(spec))


def _in_slots(spec: Component, count: int) -> Component:
    slots = min(max(count, spec.position_count), limits.SLOTS)
    return without_bins(spec).changed(storage="slots", capacity=None, bins=slots)


def _with_features(spec: Component, changes: Mapping[str, Mapping[str, Any]]) -> Component:
    if not spec.features:
        return spec.changed(**changes[""])
    features = {name: f.changed(**changes.get(name, {})) for name, f in spec.features.items()}
    return spec.changed(features=features)


def _with_components(line_file: LineFile, changed: Mapping[str, Component]) -> LineFile:
    return line_file.changed(components={**line_file.components, **changed})
