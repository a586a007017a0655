"""The `binmate-sim` command. Each subcommand imports its heavy parts only when it runs."""

import typer

from binmate_sim.cli.compare import compare
from binmate_sim.cli.demo import demo
from binmate_sim.cli.play import play

app = typer.Typer(
    help="Simulated gauges and operators for binmate.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
)
for command in (demo, play, compare):
    app.command()(command)
