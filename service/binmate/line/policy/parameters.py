"""Every number that steers placing, building, waiting, setting aside and regauging."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Costs are counted in good assemblies. docs/planning.md explains the value that they make up.

    They were tuned together, so judge a change on `benchmarks/random_lines.py`.
    """

    # What an action costs, beside its change in the value of the stock.
    margin: float = 0.05  # To have the fits on their limits, and not in the middle.
    centre_margin: float = 0.5  # The same with aim = "centre".
    idling: float = 0.002  # To have a station wait.
    draining: float = 0.25  # What more a wait costs while the rack is being drained.
    handling: float = 0.02  # To take one part out to surplus, or back to the gauge.
    planning: float = 0.02  # To leave the plan, or take a part that it keeps for a tighter order.

    # What makes a part worth less than the average one, in a rack that is full.
    large_rack: int = 60  # A stock of so many sets counts as full, however much room is left.
    holding: float = 0.05  # It takes up room.
    crowding: float = 150.0  # The same, times how often for each set the racks have overflowed.
    mixing: float = 30.0  # The same, times the blur of its rack's adaptive trays.
    levelling: float = 0.25  # It lies on the side to which the stock and the coming orders lean.
    foresight: float = 2.0  # In that lean, an order counts so many times as much as the stock.
    glut: float = 0.4  # The rack holds more like it than the mates call for.
    ageing: float = 0.3  # Later parts keep leaving before it.

    # What the order in a rack is worth, on a line whose fits are tight.
    blur: float = 0.6  # What is lost if a bin's parts are unlike.
    neighbours: float = 0.02  # The share of that which is lost if they lie in the next bin.
    empty_bin: float = 0.25  # What the last empty adaptive bin is worth.


PARAMETERS = Parameters()
