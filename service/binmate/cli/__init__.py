"""The `binmate` command. Each subcommand imports its heavy parts only when it runs."""

from collections.abc import Callable
from importlib import metadata
from typing import Annotated

import typer

from binmate.cli.backup import backup, restore
from binmate.cli.check import check
from binmate.cli.feed import feed
from binmate.cli.init import init
from binmate.cli.listen import listen
from binmate.cli.match import match
from binmate.cli.run import run
from binmate.cli.schema import schema
from binmate.cli.status import status
from binmate.cli.study import study

SETTING_UP, RUNNING, DESK = "Set up a line", "Run a line", "Work at a desk, with no line running"

app = typer.Typer(
    help="Sorts measured parts into bins, and tells operators which to put together, "
    "so that parts of wide tolerance make assemblies that fit closely.",
    epilog="To begin, write a line file with `binmate init`. Then `check` it, and `run` it.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"]},
    pretty_exceptions_enable=False,  # They would print local variables, and so perhaps secrets.
)


def _add(command: Callable[..., None], group: str, *examples: str) -> None:
    """Register a command, with the examples that end its help."""
    epilog = "\n\n".join(["Examples:" if len(examples) > 1 else "Example:", *examples])
    app.command(rich_help_panel=group, epilog=epilog)(command)


_add(
    init,
    SETTING_UP,
    "binmate init engine.toml --example engine-mains",
    'binmate init valve.toml --from parts.csv --fit "sleeve - spool" --between 0.004 0.008',
)
_add(check, SETTING_UP, "binmate check line.toml")
_add(
    listen,
    SETTING_UP,
    "binmate listen line.toml 'plant/cell4/#' --mqtt mqtt://broker:1883",
    """binmate listen line.toml --payload '{"sn": "A1", "dia": 19.975}'""",
)
_add(schema, SETTING_UP, "binmate schema > binmate.schema.json")
_add(
    run,
    RUNNING,
    "binmate run line.toml",
    "binmate run line.toml --mqtt mqtt://broker:1883 --redis redis://store:6379",
)
_add(status, RUNNING, "binmate status", "binmate status clutch --http cell4:8080 --json")
_add(feed, RUNNING, "binmate feed line.toml lot.csv --dry-run", "binmate feed line.toml lot.csv")
_add(backup, RUNNING, "binmate backup books.rdb --data-dir /var/lib/binmate")
_add(restore, RUNNING, "binmate restore books.rdb --data-dir /var/lib/binmate")
_add(
    match,
    DESK,
    "binmate match line.toml parts.csv --by parts",
    "binmate match line.toml parts.csv --by bins --out picks.csv",
)
_add(study, DESK, "binmate study line.toml --out study")


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        typer.echo(f"binmate {metadata.version('binmate')}")
        raise typer.Exit
