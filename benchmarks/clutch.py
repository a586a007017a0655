"""The shipped clutch, and the variants of it that the benchmarks run."""

from binmate.product.examples import example_path
from binmate.product.parse import load_line_file

CLUTCH = load_line_file(example_path("clutch"))


def clutch(tolerance=0.5, aim="yield", **rack):
    """The clutch with this tolerance and aim, and with these keys for each component's rack."""
    return CLUTCH.changed(
        components={name: spec.changed(**rack) for name, spec in CLUTCH.components.items()},
        fits={"angle": CLUTCH.fits["angle"].changed(tolerance=tolerance)},
        planner=CLUTCH.planner.changed(aim=aim),
    )
