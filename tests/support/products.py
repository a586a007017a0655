"""Line files for tests of the planner and the line."""

from pathlib import Path

from binmate.product.parse import load_line_file, parse_line_file

CLUTCH = Path(__file__).parents[2] / "config" / "clutch.toml"
LOOSE = "edges = [9.9, 10.1]\ncapacity = 4"
LANES = f'{LOOSE}\nstorage = "fifo"'
EXACT = "gauge_sigma = 0"
SLOTS = 'bins = 3\nstorage = "slots"'


def pair_text(shaft=LOOSE, bore=None, tolerance=0.2, top="", end=""):
    """A shaft and a bore of 9.7 to 10.3, which fit when they differ by the tolerance at most."""
    return f"""
line = "pair"
{top}
[components.shaft]
nominal = 10.0
tolerance = 0.3
{shaft}
[components.bore]
nominal = 10.0
tolerance = 0.3
{shaft if bore is None else bore}
[fits.gap]
formula = "bore - shaft"
nominal = 0.0
tolerance = {tolerance}
{end}
"""


def pair(*arguments, **keys):
    return parse_line_file(pair_text(*arguments, **keys))


def stack(bins, tolerance, rack="capacity = 6", sigmas=None):
    """Discs in a stack: one for each number in `bins`, all of sigma 0.1 unless told."""
    discs = "".join(
        f"[components.disc{number}]\nnominal = 5.0\ntolerance = {3 * sigma}\n"
        f"bins = {count}\n{rack}\n"
        for number, (count, sigma) in enumerate(zip(bins, sigmas or [0.1] * len(bins), strict=True))
    )
    formula = " + ".join(f"disc{number}" for number in range(len(bins)))
    fit = f'formula = "{formula}"\nnominal = {5.0 * len(bins)}\ntolerance = {tolerance}'
    return parse_line_file(f'line = "stack"\n{discs}[fits.height]\n{fit}')


def clutch(tolerance=0.5, **rack):
    """The shipped clutch, with other keys for each component's rack."""
    shipped = load_line_file(CLUTCH)
    return shipped.changed(
        components={name: spec.changed(**rack) for name, spec in shipped.components.items()},
        fits={"angle": shipped.fits["angle"].changed(tolerance=tolerance)},
    )
