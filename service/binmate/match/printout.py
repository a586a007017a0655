"""A pick list as plain text. Rich's tables take seconds for a large batch, and cut long ids."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from rich.cells import cell_len

from binmate.arrays import Floats
from binmate.match.by_bins import BinsMatch
from binmate.match.picklist import PickList
from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.spreadsheet import Cell

MOST_COLUMNS = 10  # A wider table would wrap, so each of its rows gets a sheet instead.
MOST_SPANS = 4  # Of a part with more sizes, only those that sort it are shown.
TITLES = {
    "provide": "Graded parts needed",
    "surplus": "Surplus",
    "out_of_tolerance": "Out of tolerance, not to be used",
}


def printout(picks: PickList) -> str:
    """The pick list as text. The summary comes last, where it stays in view on a terminal."""
    if len(picks.header) <= MOST_COLUMNS:
        sections = [_table("Mate", picks.header, picks.matings)]
    else:
        sections = [_sheet(picks.header, mating) for mating in picks.matings]
    for action, title in TITLES.items():
        entries = [entry for entry in picks.entries if entry.action == action]
        by_id = [(entry.component, entry.id) for entry in entries if entry.id is not None]
        by_bin = [(e.component, e.bin, e.quantity) for e in entries if e.id is None]
        sections.append(_table(title, ["component", "id"], by_id))
        sections.append(_table(title, ["component", "bin", "parts"], by_bin))
    return "".join(sections) + picks.summary + "\n"


def sorting_printout(components: Mapping[str, Component], unit: str, match: BinsMatch) -> str:
    """Each bin's count, and its smallest and largest size."""
    rows: list[list[Cell]] = []
    shared = False
    for name, bins in match.sizes.items():
        spec = components[name]
        shared |= any(
            not set(map(tuple, lower)).isdisjoint(map(tuple, upper))
            for lower, upper in pairwise(bins)
        )
        for label, sizes in zip(spec.bin_labels, bins, strict=True):
            spans = [
                f"{key} {_span(feature, column, spec.unit_of(key, unit))}".strip()
                for (key, feature), column in zip(spec.measured.items(), sizes.T, strict=True)
                if len(column) and (len(spec.measured) <= MOST_SPANS or feature.inner_edges)
            ]
            rows.append([name, label, len(sizes), ", ".join(spans)])
    note = "Some bins share a size: fill each to its count. The CSV gives every part's bin.\n\n"
    header = ["component", "bin", "parts", "sizes"]
    return _table("Sort", header, rows) + (note if shared else "")


def _span(feature: Feature, sizes: Floats, unit: str) -> str:
    low, high = (feature.value_of(float(size)) for size in (sizes.min(), sizes.max()))
    if feature.marks:
        return f"{low}" if low == high else f"{low} to {high}"
    return f"{low:.10g} to {high:.10g} {unit}"


def _sheet(header: Sequence[str], mating: Sequence[Cell]) -> str:
    """One row of the table, with a line for each position and each fit."""
    (kind, number), *cells = zip(header, mating, strict=True)
    lines = [
        (name, f"{c:.7g}" if isinstance(c, float) else c) for name, c in cells if c is not None
    ]
    return _table(f"Mate: {kind} {number}", [], lines)


def _table(title: str, header: Sequence[str], rows: Sequence[Iterable[Cell]]) -> str:
    if not rows:
        return ""
    columns = [
        list(_aligned(column)) for column in zip(*filter(None, [header]), *rows, strict=True)
    ]
    lines = ("  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    return "\n".join([title, *lines, "", ""])


def _aligned(column: Sequence[Cell]) -> Iterator[str]:
    """Numbers go right with their points in line, and text left with control codes spelt out."""
    fractions = [f"{cell:.10f}".rstrip("0") for cell in column if isinstance(cell, float)]
    decimals = max((len(text.partition(".")[2]) for text in fractions), default=0)
    texts = [f"{c:.{decimals}f}" if isinstance(c, float) else _visible(c) for c in column]
    is_text = not any(isinstance(cell, int | float) for cell in column)
    width = max(map(cell_len, texts))
    for text in texts:
        padding = " " * (width - cell_len(text))
        yield text + padding if is_text else padding + text


def _visible(cell: Cell) -> str:
    text = "-" if cell is None else str(cell)
    return text if text.isprintable() else repr(text)[1:-1]
