"""Every number that steers placing, building, waiting and setting aside."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Costs are counted in good assemblies. docs/planning.md explains the value that they make up.

    They were tuned together, so judge a change on `benchmarks/random_lines.py`.
    """

    # What an assembly is worth, beside its chance of passing.
    margin: float = 0.04  # What it costs to have the fits on their limits, and not in the middle.
    centre_margin: float = 0.5  # The same with aim = "centre".
    idling: float = 0.002  # What it costs a station to wait.
    draining: float = 0.25  # What more it costs while the rack is being drained.

    # What makes a part worth less than the average one, in a rack that is full.
    large_rack: int = 60  # A stock of so many sets counts as full, however much room is left.
    holding: float = 0.05  # It takes up room.
    crowding: float = 150.0  # The same, times how often for each set the racks have overflowed.
    emptying: float = 0.2  # It is the last in an adaptive tray, and no tray is empty.
    blur: float = 0.6  # It lies among unlike parts, in a tray with fixed edges.
    levelling: float = 0.25  # It lies on the side to which the whole stock leans.
    glut: float = 0.5  # The rack holds many like it, so it adds little to the choice.
    oddness: float = 0.015  # It lies far from the mean, so that few mates suit it.
    ageing: float = 0.3  # Later parts keep leaving before it.
    setting_aside: float = 0.02  # The work of taking a part out to surplus.

    # The coming orders, and the plan.
    foresight: float = 3.0  # The stock leans as if so many rackfuls of these orders were coming.
    planning: float = 0.02  # What speaks for an assembly of the plan.
    reserving: float = 0.1  # What it costs to take a part that is planned for a tighter order.

    # Adaptive bins. In placing, a part costs the share of its process's variance that it adds.
    empty_bin: float = 0.05  # What the last empty bin is worth.
    neighbours: float = 0.02  # What it costs to put a part one sigma from its place in the row.


PARAMETERS = Parameters()
