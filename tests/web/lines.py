"""The line files that the pages are tested on."""

# Any three parts fit and it never waits for more, so a set in stock is an instruction at once.
SMALL = """
stations = ["main"]

[components.shaft]
nominal = 20
tolerance = 0.1
edges = [20.0]
labels = ["small", "<i>large</i>"]
storage = "fifo"
capacity = 5

[components.sleeve]
nominal = 22
tolerance = 0.1
edges = [21.97, 22.03]
capacity = 5

[components.shim]
supply = "graded"
quantity = 2
lower = 0.4
upper = 0.6
edges = [0.5]
labels = ["A", "B"]
capacity = 40
reorder_at = 4

[fits.play]
formula = "sleeve - shaft - 2 * shim"
lower = 0

[planner]
regauge = false
quiet_seconds = 0.01
"""

VERIFIED = SMALL + "[station.main]\nverify_picks = true\n"

# Each of sixteen valves takes one of thirty shims. The head has a row of sizes, a mark and a lot.
HEAD = f"""
[components.head]
display_name = "Zylinderkopf"
storage = "fifo"
bins = 1
capacity = 4
tags = ["lot"]
features.gap = {{ count = 16, lower = 2.25, upper = 2.8 }}
features.cam = {{ marks = ["A", "B", "C"] }}

[components.shim]
display_name = "Plättchen"
supply = "graded"
count = 16
sizes = {[round(2 + 0.02 * step, 2) for step in range(30)]}
size_tolerance = 0.002
capacity = 50

[fits.lash]
display_name = "Ventilspiel"
formula = "head.gap - shim"
lower = 0.2
upper = 0.3
"""


def module(cells):
    """A battery module of like cells from one lot."""
    return f"""
unit = "mAh"

[components.cell]
count = {cells}
storage = "slots"
bins = 200
tags = ["lot"]
features.charge = {{ lower = 2900, upper = 3100 }}
features.mass = {{ lower = 44, upper = 46, unit = "g" }}

[fits.balance]
formula = "spread(cell.charge)"
upper = 60

[rules.one_lot]
same = ["cell.lot"]

[planner]
quiet_seconds = 0.01
"""


def pair(rack, planner):
    """A pin in a bush, both in this kind of rack."""
    return f"""
[components.pin]
nominal = 10
tolerance = 0.03
{rack}

[components.bush]
nominal = 10.05
tolerance = 0.03
{rack}

[fits.gap]
formula = "bush - pin"
nominal = 0.05
tolerance = 0.02
correct_up_to = 0.015

[planner]
{planner}
"""


ADAPTIVE = pair('binning = "adaptive"\nbins = 4\ncapacity = 6', "quiet_seconds = 0.01")


def on_line(text):
    """Gives a test's `plant` this line file in place of the small one."""

    def mark(test):
        test.line = text
        return test

    return mark


def write_line(directory, name, text=SMALL):
    path = directory / f"{name}.toml"
    path.write_text(f'line = "{name}"\n{text}', "utf-8")
    return path
