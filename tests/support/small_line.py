"""A two-part line that is quick to plan, for tests of the daemon rather than of the planner."""


def write_line(directory, line="gap", *, bins=3, capacity=12, tolerance=0.15, top="", end=""):
    """Shafts near 10.0 fit bores near 10.5. `top` adds top-level keys, and `end` adds tables."""
    path = directory / f"{line}.toml"
    path.write_text(f"""\
line = "{line}"
{top}
[components.shaft]
nominal = 10.0
tolerance = 0.3
bins = {bins}
capacity = {capacity}

[components.bore]
nominal = 10.5
tolerance = 0.3
bins = {bins}
capacity = {capacity}

[fits.gap]
formula = "bore - shaft"
nominal = 0.5
tolerance = {tolerance}
{end}
""")
    return path


def received(probe, component="shaft"):
    """How many parts the published stock counts, or None before there is one."""
    stock = probe.last("stock")
    return stock["components"][component]["received"] if stock else None


def fill(probe, sets=12, prefix="P"):
    """Send sets of middling parts, and give the instruction that follows."""
    for number in range(sets):
        probe.place("shaft", f"{prefix}-{number}", (10.0, 10.03, 9.97)[number % 3])
        probe.place("bore", f"{prefix}-{number}", 10.5)
    return probe.expect("station/main/instruction", action="mate")


def health(daemon, line="gap"):
    """The line's entry in /readyz."""
    return daemon.get("/readyz").json()["lines"][line]
