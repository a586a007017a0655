"""The report's plots, each as an SVG image in a data URL."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from binmate.product.positions import size_name
from binmate.study import wording
from binmate.study.alternatives import inner_edges
from binmate.study.binlimits import fewest_enough
from binmate.study.noise import OverSeeds
from binmate.study.stages import Study
from binmate.study.sweep import ToleranceYield, swept_fit

INK, GREY, BLUE = "#1d2733", "#7b8794", "#14599b"
GOOD = "Good assemblies from 1000 sets"
STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "font.size": 9.5,
    "grid.color": "#e4e8ec",
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.markersize": 4,
    "svg.hashsalt": "binmate",  # The same study then gives the same file.
    "text.color": INK,
    "text.parse_math": False,  # A $ in the user's unit is only text.
}
LEAST_SPAN = 40  # A yield axis spans at least this much, so that noise does not fill it.
MARKERS = "osD^vP*X"


def plots(study: Study) -> dict[str, str]:
    """The plots by name. A plot that would have nothing to show is left out."""
    drawers = _bin_drawers(study) if study.sweep else {}
    if study.stock:
        drawers["stock"] = lambda axes: _against_stock(axes, study)
    return {name: _image(draw) for name, draw in drawers.items()}


def _bin_drawers(study: Study) -> dict[str, Callable[[Axes], None]]:
    own = own_tolerance(study)
    drawers: dict[str, Callable[[Axes], None]] = {
        "bins": lambda axes: _against_bins(axes, study),
        "limits": lambda axes: _limits(axes, study),
        "edges": lambda axes: _edges(axes, study),
    }
    if len(study.sweep) > 1:
        drawers["tolerance"] = lambda axes: _against_tolerance(axes, study)
    if paper := {each.bins: each.paper.history for each in own.by_bins if each.paper}:
        drawers["paper"] = lambda axes: _convergence(axes, paper)
    if harmony := {each.bins: each.harmony.history for each in own.by_bins if each.harmony.history}:
        drawers["harmony"] = lambda axes: _convergence(axes, harmony)
    return drawers


def own_tolerance(study: Study) -> ToleranceYield:
    """The part of the sweep that is nearest to the line file's tolerance."""
    swept = swept_fit(study.line_file)
    return min(study.sweep, key=lambda each: abs((each.tolerance or 0) - swept[1]) if swept else 0)


def _image(draw: Callable[[Axes], None]) -> str:
    svg = io.BytesIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables still give the unit.
        figure = Figure(figsize=(5.4, 3.6), layout="constrained")
        axes = figure.subplots()
        draw(axes)
        low, high = axes.get_ylim()
        if axes.get_ylabel() == GOOD and high - low < LEAST_SPAN:
            axes.set_ylim(high + 2 - LEAST_SPAN, high + 2)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside upper center", ncols=5, columnspacing=1, handlelength=1.6)
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _against_bins(axes: Axes, study: Study) -> None:
    bins = study.settings.bins
    for swept, style in zip(study.sweep, _styles(len(study.sweep)), strict=True):
        label = wording.tolerance_name(study, swept.tolerance)
        _line(axes, bins, [each.harmony.good for each in swept.by_bins], label=label, **style)
    _whole_numbers(axes, "Bins")


def _against_tolerance(axes: Axes, study: Study) -> None:
    tolerances = [swept.tolerance or 0 for swept in study.sweep]
    bins = study.settings.bins
    for index, style in enumerate(_styles(len(bins))):
        good = [swept.by_bins[index].harmony.good for swept in study.sweep]
        _line(axes, tolerances, good, label=f"{bins[index]} bins", **style)
    by_parts = [swept.by_parts.mean for swept in study.sweep]
    axes.plot(tolerances, by_parts, ":", color=INK, label="part by part")
    axes.plot(tolerances, [s.at_random for s in study.sweep], "--", color=GREY, label="at random")
    name, _ = swept_fit(study.line_file) or ("", 0)
    unit = study.line_file.fits[name].unit
    axes.set(xlabel=f"Tolerance of {name}" + (f" ({unit})" if unit else ""), ylabel=GOOD)


def _against_stock(axes: Axes, study: Study) -> None:
    for aim, color, marker in (("yield", GREY, "s"), ("centre", BLUE, "o")):
        levels = [each for each in study.stock if bool(each.working_stock) == (aim == "centre")]
        held, cpks = [each.held for each in levels], [each.cpk for each in levels]
        _line(axes, held, cpks, label=f'aim = "{aim}"', color=color, marker=marker)
    axes.set(xlabel="Sets held, on average", ylabel="Cpk")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=min(0, *(each.cpk.mean for each in study.stock)))


def _convergence(axes: Axes, histories: dict[int, list[float]]) -> None:
    for (bins, history), style in zip(histories.items(), _styles(len(histories)), strict=True):
        iterations = range(1, len(history) + 1)
        axes.plot(iterations, history, label=f"{bins} bins", markevery=[-1], **style)
    _whole_numbers(axes, "Iteration")


def _limits(axes: Axes, study: Study) -> None:
    bins, compared = study.settings.bins, study.bin_limits
    _line(axes, bins, [c.optimised for c in compared], label="optimised", color=BLUE, marker="o")
    _line(axes, bins, [c.equal_area for c in compared], label="equal area", color=GREY, marker="s")
    _whole_numbers(axes, "Bins")


def _edges(axes: Axes, study: Study) -> None:
    """Where each feature is cut, across its own tolerance, for the number of bins to build."""
    compared = fewest_enough(study.bin_limits)
    names = list(inner_edges(compared.optimised_design))
    for design, label, color, offset in (
        (compared.optimised_design, "optimised", BLUE, -0.14),
        (compared.equal_area_design, "equal area", GREY, 0.14),
    ):
        rows, places = [], []
        for row, ((name, feature), edges) in enumerate(inner_edges(design).items()):
            limits = design.components[name].measured[feature].limits
            places += list(np.interp(edges, limits, [0, 1]))
            rows += [row + offset] * len(edges)
        size = min(13, 60 / len(names))
        axes.plot(places, rows, "|", color=color, label=label, markersize=size, markeredgewidth=2)
    axes.set_yticks(range(len(names)), [size_name(*key)[-24:] for key in names])
    axes.set_xticks([0, 0.5, 1], ["lower limit", "middle", "upper limit"])
    axes.set(xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))


def _line(axes: Axes, across: Sequence[float], figures: list[OverSeeds], **style: Any) -> None:
    """Means, with a bar from the worst seed to the best."""
    axes.plot(across, [figure.mean for figure in figures], **style)
    worst, best = ([pick(figure.by_seed) for figure in figures] for pick in (min, max))
    axes.vlines(across, worst, best, color=style["color"], linewidth=1)


def _styles(count: int) -> list[dict[str, Any]]:
    colors = matplotlib.colormaps["viridis"](np.linspace(0.08, 0.82, count))
    return [{"color": c, "marker": MARKERS[i % len(MARKERS)]} for i, c in enumerate(colors)]


def _whole_numbers(axes: Axes, across: str) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.set(xlabel=across, ylabel=GOOD)
