"""The `binmate-sim` command. Each subcommand imports its heavy parts only when it runs."""

from collections.abc import Callable
from importlib import metadata
from typing import Annotated

import typer

from binmate_sim.cli.compare import compare
from binmate_sim.cli.demo import demo
from binmate_sim.cli.habit_flags import with_habit_flags
from binmate_sim.cli.play import play

EXAMPLES: dict[Callable[..., None], list[str]] = {
    demo: [
        "binmate-sim demo",
        "binmate-sim demo engine-mains --operator me",
    ],
    play: [
        "binmate-sim play line.toml --sets 2000",
        "binmate-sim play line.toml --mqtt mqtt://test-broker:1883 --tote 40 --slip 0.005",
    ],
    compare: [
        "binmate-sim compare line.toml",
        "binmate-sim compare line.toml --drift cage --cycle-seconds 90",
    ],
}

app = typer.Typer(
    help="Plays the gauges and operators of a line, so that you can try binmate without a plant.",
    epilog="To see a line at work, run `binmate-sim demo`.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"]},
    pretty_exceptions_enable=False,  # They would print local variables, and so perhaps secrets.
)
for command, examples in EXAMPLES.items():
    # `play` audits a daemon's books bin by bin, which needs a floor where nobody slips.
    flagged = with_habit_flags(command, ordinary=command is not play)
    app.command(epilog="\n\n".join(["Examples:", *examples]))(flagged)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        typer.echo(f"binmate-sim {metadata.version('binmate')}")
        raise typer.Exit
