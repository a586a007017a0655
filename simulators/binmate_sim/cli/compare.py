"""The command `binmate-sim compare`."""

import json
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from binmate_sim.cli.common import (
    FAULT,
    AsJson,
    LinePath,
    checked_line_file,
    finite,
    on_stop_signal,
)

if TYPE_CHECKING:
    from binmate.trial.habits import Habits


def compare(
    habits: "Habits",
    line: LinePath,
    sets: Annotated[int, typer.Option(min=1, help="Sets in each run.")] = 2000,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="Runs of each policy.")] = 3,
    cycle_seconds: Annotated[
        float, typer.Option(min=0.001, callback=finite, help="The time from one set to the next.")
    ] = 0.1,
    as_json: AsJson = False,
) -> None:
    """Compare mating policies on the same parts, in simulated time."""
    from rich.console import Console
    from rich.progress import Progress

    from binmate.cli.failure import fail
    from binmate.trial.physical_rack import Violation
    from binmate_sim.compare.policies import policies_and_limit
    from binmate_sim.compare.runs import run_policies
    from binmate_sim.compare.scoreboard import as_table, policy_figures

    habits = replace(habits, cycle_seconds=cycle_seconds)
    line_file = checked_line_file(line, habits)
    numbers, errors = list(range(1, seeds + 1)), Console(stderr=True)
    bar = Progress(console=errors, transient=True, disable=not errors.is_terminal)
    with on_stop_signal(_interrupt), bar:
        task = bar.add_task("Playing each policy", total=1)
        policies, limit = policies_and_limit(line_file)
        try:
            scores = run_policies(
                policies, sets, numbers, habits, lambda share: bar.update(task, completed=share)
            )
        except Violation as error:
            fail(error, FAULT)
    comparison = {
        "line": line_file.line,
        "sets": sets,
        "seeds": numbers,
        "drift": list(habits.drift),
        "floor": habits.floor,
        "habits": habits.unusual(),
        "policies": {policy.name: policy_figures(policy, scores) for policy in policies},
        "limit": asdict(limit),
    }
    if as_json:
        typer.echo(json.dumps(comparison, indent=2))
    else:
        Console().print(as_table(comparison))


def _interrupt() -> NoReturn:
    raise KeyboardInterrupt
