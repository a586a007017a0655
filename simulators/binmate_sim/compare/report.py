"""A comparison as JSON, and as a table."""

from collections.abc import Mapping, Sequence
from statistics import fmean, stdev

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from binmate.line.messages import Json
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
        "good_per_1000_by_seed": [round(each, 1) for each in good],
    }


def as_table(comparison: Json) -> Group:
    table = Table("Policy", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("Good per 1000", "Spread", "First pass", "Surplus per 1000"):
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
        )
    limit, seeds, drift = comparison["limit"], comparison["seeds"], comparison["drift"]
    table.add_row("Limit", f"{limit['good_per_1000']:.1f}", style="italic")
    notes.append(f"The limit is {limit['basis']}{', without drift' if drift else ''}.")
    notes.append("Spread is the standard deviation over seeds. Luck can beat the limit.")
    title = f"{comparison['line']}: {len(seeds)} × {comparison['sets']} sets from an empty rack"
    if drift:
        title += f", with drift in {', '.join(drift)}"
    return Group(Text(title, style="bold"), table, Text("\n".join(notes)))
