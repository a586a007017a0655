"""What a rack has on offer, as the line and its planner both see it."""

from dataclasses import dataclass

from binmate.arrays import Floats, Ints
from binmate.solve.search import Options


@dataclass(frozen=True)
class Offers:
    """One row for each tray or grade that holds a pick, and for each pick in a lane or slot."""

    options: Options
    bins: Ints
    keys: Ints  # A key names the same tray or part for as long as it is in the rack.
    lows: Floats  # The least and the greatest true sizes, shaped like the options' means.
    highs: Floats
