"""Where a part goes in a rack whose bins have no fixed limits."""

from typing import TYPE_CHECKING

from binmate.line.stock.bins import Part
from binmate.product.linefile import LineFile

if TYPE_CHECKING:
    from binmate.line.stock.rack import Rack


def choose_bin(line_file: LineFile, rack: "Rack", part: Part) -> int | None:
    """The bin for a part that is in tolerance, or None if there is no room."""
    counts = rack.counts
    emptiest = counts.index(min(counts))
    return None if rack.is_full(emptiest) else emptiest
