"""Samples of each component's books, bins and processes. They are taken on the line's thread."""

from collections import defaultdict
from collections.abc import Iterator

from binmate.line.line import Line
from binmate.line.quality.advice import grades_to_reorder
from binmate.line.quality.drift import Standing
from binmate.line.stock.rack import Book, Rack
from binmate.metrics.families import Sample

SURPLUS_CAUSES: tuple[Book, ...] = ("no_room", "set_aside")
FATES: tuple[Book, ...] = ("used", "out_of_tolerance", *SURPLUS_CAUSES)
MOST_BINS = 2048  # No more of a line's bins than this get series of their own.


def rack_samples(line: Line) -> Iterator[Sample]:
    """The smallest racks are given bin by bin, up to MOST_BINS, and the others as a whole."""
    bins = 0
    for rack in sorted(line.racks.values(), key=lambda rack: len(rack.bins)):
        bins += len(rack.bins)
        supply = {"component": rack.name, "supply": rack.spec.supply}
        yield Sample(
            "parts_per_assembly", supply, line.line_file.product.parts_per_assembly(rack.name)
        )
        yield from _books(rack)
        yield from _each_bin(rack) if bins <= MOST_BINS else _whole_rack(rack)
        if rack.spec.supply == "gauged":
            yield from _processes(rack, line.line_file.unit)


def _books(rack: Rack) -> Iterator[Sample]:
    component = {"component": rack.name}
    yield Sample("parts_received_total", component, rack.ever("received"))
    yield Sample("parts_adjusted", component, rack.books["adjusted"])
    for fate in FATES:
        yield Sample("parts_total", component | {"fate": fate}, rack.ever(fate))
    for cause in SURPLUS_CAUSES:
        yield Sample("surplus_parts_total", component | {"cause": cause}, rack.ever(cause))


def _each_bin(rack: Rack) -> Iterator[Sample]:
    low = grades_to_reorder(rack)
    for index, count in enumerate(rack.counts):
        place = {"component": rack.name, "bin": str(index + 1)}
        yield Sample("bin_stock_parts", place, count)
        yield Sample("bin_capacity_parts", place, rack.spec.bin_capacity)
        if rack.spec.supply == "graded":
            grade = place | {"grade": rack.spec.bin_labels[index]}
            yield Sample("grade_needs_reorder", grade, index in low)


def _whole_rack(rack: Rack) -> Iterator[Sample]:
    """The names are those of single bins, so that a sum over the bins stays right."""
    place = {"component": rack.name, "bin": "all"}
    yield Sample("bin_stock_parts", place, sum(rack.counts))
    yield Sample("bin_capacity_parts", place, rack.spec.bin_capacity * len(rack.bins))
    if rack.spec.supply == "graded":
        yield Sample("grade_needs_reorder", place | {"grade": "any"}, bool(grades_to_reorder(rack)))


def _processes(rack: Rack, line_unit: str) -> Iterator[Sample]:
    """One series for each feature. A row of sizes is represented by its worst place."""
    known: defaultdict[str, dict[str, Standing]] = defaultdict(dict)
    for place, standing in rack.window.standings().items():
        if standing:
            known[place.partition("[")[0]][place] = standing
    for feature in rack.spec.outline.features:
        places = known[feature]
        size = {"component": rack.name} | ({"feature": feature} if feature else {})
        yield Sample("process_drifted", size, any(each.has_drifted for each in places.values()))
        if not places:
            continue
        place, worst = max(places.items(), key=lambda p: (p[1].has_drifted, abs(p[1].drift)))
        cpks = [each.cpk for each in places.values() if each.cpk is not None]
        with_unit = size | {"unit": rack.spec.unit_of(place, line_unit)}
        yield Sample("process_drift_sigmas", size, worst.drift)
        yield Sample("process_cpk", size, min(cpks, default=None))
        yield Sample("process_mean", with_unit, worst.mean)
        yield Sample("process_sigma", with_unit, worst.sigma)
        yield Sample("process_shift", with_unit, worst.shift)
