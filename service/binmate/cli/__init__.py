"""The `binmate` command. Each subcommand imports its heavy parts only when it runs."""

import typer

from binmate.cli.check import check
from binmate.cli.feed import feed
from binmate.cli.match import match
from binmate.cli.run import run
from binmate.cli.study import study

app = typer.Typer(
    help="Selective assembly beside a production line.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
)
for command in (run, check, feed, match, study):
    app.command()(command)
