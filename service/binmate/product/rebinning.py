"""The same line with its bins cut in another way or with better gauges, for comparing the two."""

from binmate.product.binning import Binning
from binmate.product.component import UNBINNED, Component
from binmate.product.linefile import LineFile


def has_choice_of_binning(spec: Component) -> bool:
    """Whether it is a measured part that is sorted into several trays or lanes."""
    is_sorted = spec.supply == "gauged" and spec.storage != "slots" and spec.bin_count > 1
    return is_sorted and not any(feature.marks for feature in spec.measured.values())


def without_bins(spec: Component) -> Component:
    """The component with no bins or labels, on itself or on its features."""
    features = {name: feature.changed(**UNBINNED) for name, feature in spec.features.items()}
    return spec.changed(features=features or None, labels=None, **UNBINNED)


def with_binning(line_file: LineFile, binning: Binning) -> LineFile:
    """The line with as many trays and lanes as it has, all of them cut in this way."""
    components = dict(line_file.components)
    for name, spec in line_file.components.items():
        if has_choice_of_binning(spec) and not _is_cut(spec, binning):
            components[name] = without_bins(spec).changed(bins=spec.bin_count, binning=binning)
    planner = line_file.planner
    if binning == "adaptive" and planner.method == "paper":  # The paper's method needs limits.
        planner = planner.changed(method=None)
    if components == line_file.components:
        return line_file
    return line_file.changed(components=components, planner=planner)


def with_perfect_gauges(line_file: LineFile) -> LineFile:
    """The line with gauges that have no error. If it has such gauges, it is returned itself."""
    perfect = {}
    for name, spec in line_file.components.items():
        if any(feature.assumed_gauge_sigma for feature in spec.measured.values()):
            features = {key: each.changed(gauge_sigma=0.0) for key, each in spec.features.items()}
            perfect[name] = spec.changed(features=features or None, gauge_sigma=0.0)
    return line_file.changed(components=line_file.components | perfect) if perfect else line_file


def _is_cut(spec: Component, binning: Binning) -> bool:
    if spec.is_adaptive:
        return binning == "adaptive"
    sorting = [feature for feature in spec.measured.values() if feature.inner_edges]
    return all(feature.edges is None and feature.binning == binning for feature in sorting)
