"""The recommendation and its cautions, in the words that the report and the terminal share."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from binmate.product.fit import Fit
from binmate.study.processes import written_tolerance
from binmate.study.racks import AS_WRITTEN, KINDS, Design, Tried
from binmate.study.stages import Study
from binmate.study.sweep import swept_fit

POOR_YIELD = 900
CLOSE_COST = 1.005  # This is about the error of the size model's pass probabilities.


class KeyFigure(NamedTuple):
    """A figure at the head of the report, with what to compare it against."""

    name: str
    value: str
    against: str


def headline(study: Study) -> str:
    """The recommendation in one sentence."""
    design = study.recommendation.chosen.design
    code = design.choice.code if design.choice else ""
    if design.kind == AS_WRITTEN:
        return "Keep the line file as it is" + (f", with processes {code}." if code else ".")
    gauged = [design.line_file.components[name] for name in design.line_file.gauged]
    counts = [spec.bin_count for spec in gauged if spec.storage == KINDS[design.kind]]
    alike = len(counts) == len(gauged) and len(set(counts)) == 1 and counts[0] > 1
    kind = "slots" if KINDS[design.kind] == "slots" else design.kind
    each = "component" if len(gauged) == len(design.line_file.components) else "gauged component"
    keep = (
        f"each {each} in {counts[0]} {kind}."
        if alike
        else f"the gauged parts in {kind}, where they allow it."
    )
    return f"Make the parts by processes {code}, and keep {keep}" if code else f"Keep {keep}"


def key_figures(study: Study) -> list[KeyFigure]:
    """The cost, the yield and the size of the recommended design."""
    chosen, earlier = study.recommendation.chosen, study.baseline
    figures = []
    if chosen.cost_per_good and (choice := chosen.design.choice):
        per_good = per_set = ""
        if earlier:
            per_good = f"earlier design: {money(study, earlier.cost_per_good)}"
            per_set = f"earlier design: {money(study, earlier.choice.set_cost)}"
        figures += [
            KeyFigure("Cost per good assembly", money(study, chosen.cost_per_good.mean), per_good),
            KeyFigure("Cost of one set of parts", money(study, choice.set_cost), per_set),
        ]
    unsorted = f"mated at random: {study.at_random:.0f}"
    figures.append(KeyFigure("Good from 1000 sets", f"{chosen.good.mean:.0f}", unsorted))
    written = [t for t in study.racks if t.design.kind == AS_WRITTEN and t is not chosen]
    before = f"line file as written: {written[0].design.places}" if written else ""
    return [*figures, KeyFigure("Places in the racks", str(chosen.design.places), before)]


def cautions(study: Study) -> list[str]:
    """What the reader should know before acting on the recommendation."""
    return [*_on_noise(study), *_on_yield(study), *_on_prices(study), *_on_scope(study)]


def money(study: Study, amount: float | None) -> str:
    """An amount in the study's currency."""
    if amount is None:
        return "–"
    return f"{study.settings.currency}{amount:,.{2 if amount >= 1 else 4}f}"


def fit_limits(fit: Fit) -> str:
    """A fit's limits as the line file gives them."""
    unit = f" {fit.unit}" if fit.unit else ""
    lower, upper = (size(limit) for limit in fit.limits)
    if fit.tolerance is not None and fit.nominal is not None:
        return f"{size(fit.nominal)} ± {size(fit.tolerance)}{unit}"
    if fit.is_two_sided:
        return f"{lower} to {upper}{unit}"
    return f"at least {lower}{unit}" if fit.upper is None else f"at most {upper}{unit}"


def tolerance_name(study: Study, tolerance: float | None) -> str:
    """A tolerance of the fit that the study varies, with its unit."""
    if tolerance is None or (swept := swept_fit(study.line_file)) is None:
        return "as written"
    fit = study.line_file.fits[swept[0]]
    return f"{'±' if fit.is_two_sided else ''}{tolerance:g} {fit.unit or ''}".strip()


def size(value: float) -> str:
    """A size without the noise of floating-point arithmetic."""
    return f"{value:.9g}"


def design_name(design: Design) -> str:
    """A design's rack and processes in a few words."""
    name = "the line file as written" if design.kind == AS_WRITTEN else design.kind
    return (
        f"{name} with processes {design.choice.code}"
        if design.choice and design.choice.code
        else name
    )


def _on_noise(study: Study) -> Iterator[str]:
    chosen, as_good = study.recommendation.chosen, study.recommendation.as_good
    if study.settings.seeds == 1:
        yield "Only one seed was run, so the noise is unknown and any small lead may be chance."
    if as_good:
        others = _listed(f"{design_name(each.design)} ({_merit(study, each)})" for each in as_good)
        yield (
            f"The recommendation ({_merit(study, chosen)}) is level with {others}: the difference "
            "is within the noise between seeds, or under 0.2%. Between equals the study prefers "
            "the least change, then the smallest rack. Choose whichever suits the floor."
        )
    if unproven := study.recommendation.unproven:
        others = _listed(f"{design_name(t.design)} ({_merit(study, t)})" for t in unproven)
        yield (
            f"The recommendation's lead over {others} is within the noise between seeds. "
            "More --seeds or --trial-sets would settle it."
        )
    if not study.ranking:
        return
    first, *rest = study.ranking
    near = (first.cost_per_good or 0) * CLOSE_COST
    if close := [r.choice.code for r in rest if r.cost_per_good and r.cost_per_good <= near]:
        yield (
            f"In loose bins, processes {_listed(close)} come within 0.5% of {first.choice.code} "
            "in cost per good assembly, which is too close to call."
        )


def _on_yield(study: Study) -> Iterator[str]:
    chosen = study.recommendation.chosen
    if chosen.is_stock_growing:
        yield (
            "The stock was still growing when the runs ended, so the surplus may be understated. "
            "Run longer trials with --trial-sets."
        )
    if chosen.good.mean < POOR_YIELD:
        yield (
            f"Even this design loses {1000 - chosen.good.mean:.0f} sets in 1000. Look at the "
            "process means, the gauges' errors and the shares of the variation before building it."
        )


def _on_prices(study: Study) -> Iterator[str]:
    line_file, choice = study.line_file, study.recommendation.chosen.design.choice
    if not study.has_processes:
        yield "The line file lists no processes, so designs are compared by yield and not by cost."
        return
    if unpriced := [name for name, spec in line_file.components.items() if not spec.processes]:
        yield f"Costs leave out {_listed(unpriced)}, for which the line file lists no process."
    if not study.baseline and any(spec.baseline for spec in line_file.components.values()):
        yield "The earlier design is left out: each component with a choice needs a baseline."
    changes = [
        f"{making.component} to ±{size(making.tolerance)}, not ±{size(written)}"
        for making in (choice.makings if choice else ())
        if making.tolerance
        and making.tolerance != (written := written_tolerance(line_file, making.component))
    ]
    if changes:
        yield (
            f"These processes change the line file's tolerances: {'; '.join(changes)}. The "
            "figures for batches and bin limits keep the line file's own."
        )


def _on_scope(study: Study) -> Iterator[str]:
    if reason := study.left_out.get("bins"):
        yield f"Numbers of bins and their limits are not studied, because {reason}."


def _merit(study: Study, tried: Tried) -> str:
    if tried.cost_per_good:
        return money(study, tried.cost_per_good.mean)
    return f"{tried.good.mean:.0f} good"


def _listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
