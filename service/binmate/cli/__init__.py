"""The `binmate` command. Each subcommand imports its heavy parts only when it runs."""

from importlib import metadata
from typing import Annotated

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


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        typer.echo(f"binmate {metadata.version('binmate')}")
        raise typer.Exit
