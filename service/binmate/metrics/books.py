"""Samples of each component's books and bins. They are taken on the line's thread."""

from collections.abc import Iterator

from binmate.line.line import Line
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
        holds = sum(hold["component"] == rack.name for hold in line.holds.all.values())
        yield Sample("holds", {"component": rack.name}, holds)
        yield Sample("held_parts", {"component": rack.name}, rack.parts_on_hold())
        yield from _each_bin(rack) if bins <= MOST_BINS else _whole_rack(rack)


def _books(rack: Rack) -> Iterator[Sample]:
    component = {"component": rack.name}
    yield Sample("parts_received_total", component, rack.ever("received"))
    yield Sample("parts_adjusted", component, rack.books["adjusted"])
    for fate in FATES:
        yield Sample("parts_total", component | {"fate": fate}, rack.ever(fate))
    for cause in SURPLUS_CAUSES:
        yield Sample("surplus_parts_total", component | {"cause": cause}, rack.ever(cause))


def _each_bin(rack: Rack) -> Iterator[Sample]:
    low = rack.low_grades()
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
        yield Sample("grade_needs_reorder", place | {"grade": "any"}, bool(rack.low_grades()))
