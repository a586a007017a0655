"""Every number that steers placing, building, waiting and setting aside.

Costs are counted in good assemblies, and sizes by their effect on the fits, in half-tolerances.
docs/planning.md explains the account that they make up. The numbers were tuned together, so run
benchmarks/yields.py and benchmarks/random_lines.py after changing any.
"""

# What makes a part cheaper to take than to keep.
BLUR = 0.4  # Its tray holds unlike sizes, which will cost that much whenever it is picked.
ODDNESS = 0.001  # It lies far from the mean, and so fits few others.
GLUT = 0.1  # Its rack is full of parts like it...
LIKENESS = 0.5  # ...which are those within about so many sigmas of it.
FREED_TRAY = 0.06  # It is the last in an adaptive tray, and no other tray is empty.
BRIM = 0.25  # The next arrivals would find its bin full. Each free place halves this.
LEAN = 0.35  # It lies on the side to which the whole stock is lopsided.
LEAN_ONSET = 1.1  # How soon a lopsided stock begins to count.
LEVEL = 0.3  # A stock whose offset is less than this, over the whole rack, counts as level.
CENTRING = 0.01  # What a fit on its limit costs beside one in the middle.
LARGE_RACK = 60  # A stock of this many sets counts as a full rack, however much room is left.

# What waiting costs. An assembly is built if better mates could not gain more than this.
IDLING = 0.002  # A station stands idle.
HOLDING = 0.2  # In proportion to the stock, as a share of the rack...
CROWDING = 0.9  # ...and to its square.
BEARABLE_LOSS = 0.02  # Both count for less once poor fits cost this much more than surplus does.
TURNED_AWAY = 15  # In proportion to the stock, and to the parts that found no room after a wait.
LOSS_SETS = 100  # Those losses are averaged over about so many sets.
MIXING = 1.0  # In proportion to how unlike the parts in its adaptive trays are.
OVERFLOW = 1.5  # In proportion to the share of arrivals that would find no room.
RELIEF = 0.17  # The share of an assembly's costs that counts towards building it now.
BREAK = 0.03  # The gauges have stopped, so no better mates are coming soon.
DRAIN = 0.25  # The rack is to be drained.
STEADY_SETS = 10  # A pause is a break only after so many sets. Otherwise the line is just slow.

# When a part is given up.
PRESSED = 0.12  # From this share of arrivals without room, a part is given up if nothing fits.
COST_WEIGHT = 3.5  # How much the costs above count in the choice of that part.
EXCESS = 1.4  # Its component has a rackful more in stock than the scarcest one.
FULL_LANE = 0.7  # It heads a full lane.
WORTHLESS = -0.05  # A part that is worth less is given up as soon as any bin is full.
# A part that later ones have passed over also goes, if it does harm by keeping its place.
PASSED_OVER = 0.35  # That harm, times the rackfuls that passed the part, must exceed this.
KEEPING_OUT = 14  # The harm is a poor fit's loss, or this times the parts turned away after a wait.

# The parts that reach trays with fixed edges between an instruction and its picks.
NEWCOMER_SETS = 0.6  # This many sets are expected at first, and never more.
NEWCOMER_CAUTION = 10  # That figure always counts as much as so many instructions.
NEWCOMER_MEMORY = 100  # The line's own figure is averaged over about so many instructions.

# The plan.
AHEAD = 4  # assemblies that are planned before each instruction
ITERATIONS = 3
CANDIDATES = 48
ANOTHER = 0.05  # What it is worth that a further assembly stays possible.

# With aim = "centre".
WORKING_STOCK = 22  # sets, unless that is more than...
WORKING_SHARE = 0.6  # ...this share of the rack
STEERING = 0.9  # How firmly the stock's offset is worked off through the assemblies...
LATE_STEERING = 0.02  # ...and how much more once it is as large as the parts' own scatter.

# Adaptive bins. A part goes where it adds least to the variance, as a share of the process's.
EMPTY_TRAY = 0.14  # What the last empty tray is worth. Each is worth less while there are more.
EMPTY_LANE = 0.5
MANY_BINS = 12  # With more bins than this, each is kept narrower in proportion.
FILLING_TRAY = 1.2  # What a nearly full tray costs, divided by the squared number of trays.
FULL_TRAY = 2.0  # What it costs to turn a part away, as a variance in half-tolerances squared.
OPEN_PICK = 1000.0  # Widening a tray that an operator is about to pick from is the last resort.
OTHER_LOT = 10.0  # What it costs to queue behind a part of another lot.
PAPER_PRESSED = 0.125  # With method = "paper", the plan is left from this share on.
