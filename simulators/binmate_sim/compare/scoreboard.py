"""A comparison as JSON, and as a table."""

from collections.abc import Mapping, Sequence
from statistics import fmean, stdev

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from binmate.trial.payloads import Json
from binmate.trial.score import Score
from binmate_sim.compare.policies import Policy


def policy_figures(policy: Policy, scores: Mapping[str, Sequence[Score]]) -> Json:
    """Means over the seeds. The spread is the standard deviation of one run's good assemblies."""
    if policy.obstacle:
        return {"title": policy.title, "does_not_apply": policy.obstacle}
    runs = scores[policy.name]
    good = [run.good_per_1000 for run in runs]
    return {
        "title": policy.title,
        "good_per_1000": round(fmean(good), 1),
        "spread": round(stdev(good), 1) if len(good) > 1 else None,
        "first_pass": round(fmean(run.first_pass for run in runs), 4),
        "surplus_per_1000": round(fmean(run.surplus_per_1000 for run in runs), 1),
        "mean_stock_sets": round(fmean(run.mean_stock_sets for run in runs), 1),
        "good_per_1000_by_seed": [round(each, 1) for each in good],
    }


def as_table(comparison: Json) -> Group:
    """The comparison for a terminal."""
    table = Table("Policy", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("Good", "Spread", "First pass", "Surplus", "Stock"):
        table.add_column(heading, justify="right")
    notes = []
    for figures in comparison["policies"].values():
        if obstacle := figures.get("does_not_apply"):
            table.add_row(figures["title"], "–", style="dim")
            notes.append(f"{figures['title']} does not apply: {obstacle}.")
            continue
        table.add_row(
            figures["title"],
            f"{figures['good_per_1000']:.1f}",
            "–" if figures["spread"] is None else f"±{figures['spread']:.1f}",
            f"{figures['first_pass']:.1%}",
            f"{figures['surplus_per_1000']:.1f}",
            f"{figures['mean_stock_sets']:.1f}",
        )
    limit, seeds, habits = comparison["limit"], comparison["seeds"], comparison["habits"]
    if limit["good_per_1000"] < limit["in_tolerance_per_1000"]:
        table.add_row("Limit of a fixed chart", f"{limit['good_per_1000']:.1f}", style="italic")
        notes.append("binmate can beat a fixed chart: it knows which sizes went into each bin.")
    table.add_row("Limit", f"{limit['in_tolerance_per_1000']:.1f}", style="italic")
    notes.append("Limits are for a perfect floor. A short run can pass them by luck.")
    notes.append("Good and surplus are per 1000 sets, and stock is the mean number of sets held.")
    notes.append("Spread is the standard deviation over the seeds.")
    title = f"{comparison['line']}: {len(seeds)} × {comparison['sets']} sets from an empty rack"
    title += " on an ordinary floor" if comparison["floor"] == "ordinary" else " on a perfect floor"
    if habits:
        title += ", but with " + "; ".join(_in_words(name, value) for name, value in habits.items())
    return Group(Text(title, style="bold"), table, Text("\n".join(notes)))


def _in_words(habit: str, value: object) -> str:
    if isinstance(value, str):
        return f"{habit} {value}"
    if isinstance(value, dict):
        value = [f"{name} of {amount:g}" for name, amount in value.items()]
    text = f"in {', '.join(value)}" if isinstance(value, list | tuple) else f"{value:g}"
    return f"{habit.replace('_', ' ')} {text}"
