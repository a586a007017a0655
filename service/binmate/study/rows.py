"""The study's numbers as rows, for CSV and JSON alike. Counts are per 1000 sets."""

from dataclasses import asdict
from typing import Any

from binmate.spreadsheet import Cell
from binmate.study import wording
from binmate.study.alternatives import inner_edges
from binmate.study.noise import OverSeeds
from binmate.study.processes import ProcessChoice
from binmate.study.racks import Tried
from binmate.study.ranking import Ranked
from binmate.study.stages import Study

Row = dict[str, Cell]


def tables(study: Study) -> dict[str, list[Row]]:
    """The rows of each table, by its name."""
    return {name: rows(study) for name, rows in TABLES.items()}


def document(study: Study) -> dict[str, Any]:
    """The content of study.json."""
    chosen = study.recommendation.chosen
    steps = [_choice(choice) for choice in study.search_steps]
    baseline = study.baseline and _ranked(study.baseline) | _choice(study.baseline.choice)
    return {
        "line": study.line_file.line,
        "settings": asdict(study.settings),
        "recommendation": {
            "summary": wording.headline(study),
            "cautions": wording.cautions(study),
            **_tried(chosen),
            **_choice(chosen.design.choice),
            "good_at_random": study.at_random,
            "as_good": [_tried(each) for each in study.recommendation.as_good],
            "not_beaten_beyond_noise": [_tried(each) for each in study.recommendation.unproven],
        },
        "cheapest": steps[-1] if study.has_processes else None,
        "search_steps": steps if study.has_processes else [],
        "baseline": baseline,
        "left_out": study.left_out,
        **tables(study),
    }


def _processes(study: Study) -> list[Row]:
    return [{"rank": rank} | _ranked(each) for rank, each in enumerate(study.ranking, 1)]


def _yields(study: Study) -> list[Row]:
    return [
        {"tolerance": swept.tolerance, "bins": binned.bins, "at_random": swept.at_random}
        | _spread("paper", binned.paper.good if binned.paper else None)
        | _spread("harmony", binned.harmony.good)
        | _spread("limit", binned.limit)
        | _spread("by_parts", swept.by_parts)
        for swept in study.sweep
        for binned in swept.by_bins
    ]


def _convergence(study: Study) -> list[Row]:
    return [
        {
            "tolerance": swept.tolerance,
            "bins": binned.bins,
            "method": method,
            "iteration": iteration,
            "best": best,
        }
        for swept in study.sweep
        for binned in swept.by_bins
        for method, searched in (("paper", binned.paper), ("harmony", binned.harmony))
        for iteration, best in enumerate(searched.history if searched else [], 1)
    ]


def _bin_limits(study: Study) -> list[Row]:
    return [
        {"bins": each.bins}
        | _spread("equal_area", each.equal_area)
        | _spread("optimised", each.optimised)
        for each in study.bin_limits
    ]


def _edges(study: Study) -> list[Row]:
    return [
        {"bins": each.bins, "component": name, "feature": feature, "edge": number, "size": size}
        for each in study.bin_limits
        for (name, feature), sizes in inner_edges(each.optimised_design).items()
        for number, size in enumerate(sizes, 1)
    ]


def _racks(study: Study) -> list[Row]:
    return [_tried(each) for each in study.racks]


def _stock(study: Study) -> list[Row]:
    return [
        {"working_stock": level.working_stock, "held": level.held}
        | _spread("cpk", level.cpk)
        | _spread("good", level.good)
        for level in study.stock
    ]


def _variation(study: Study) -> list[Row]:
    return [
        {"fit": fit, "component": name, "share": share}
        for fit, shares in study.variation.items()
        for name, share in shares.items()
    ]


def _ranked(ranked: Ranked) -> Row:
    return _priced(ranked.choice) | {
        "good": ranked.good,
        "failed": ranked.failed,
        "unused": ranked.unused,
        "cost_per_good": ranked.cost_per_good,
    }


def _tried(tried: Tried) -> Row:
    return {
        "rack": tried.design.kind,
        "places": tried.design.places,
        **_priced(tried.design.choice),
        **_spread("good", tried.good),
        "failed": tried.failed,
        "surplus": tried.surplus,
        **_spread("cost_per_good", tried.cost_per_good),
    }


def _priced(choice: ProcessChoice | None) -> Row:
    if choice is None or not choice.makings:
        return {"processes": None, "set_cost": None}
    return {"processes": choice.code, "set_cost": choice.set_cost}


def _choice(choice: ProcessChoice | None) -> dict[str, Any]:
    return _priced(choice) | {"parts": [asdict(m) for m in choice.makings] if choice else []}


def _spread(name: str, figure: OverSeeds | None) -> Row:
    return {
        name: figure.mean if figure else None,
        f"{name}_noise": figure.noise if figure else None,
    }


TABLES = {
    "processes": _processes,
    "yields": _yields,
    "convergence": _convergence,
    "bin_limits": _bin_limits,
    "edges": _edges,
    "racks": _racks,
    "stock": _stock,
    "variation": _variation,
}
