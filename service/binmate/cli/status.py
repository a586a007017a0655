"""`binmate status`."""

from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.failure import fail, line_file_or_exit
from binmate.cli.run import option

NOT_ONLINE, NO_ANSWER = 1, 3


def status(
    lines: Annotated[
        list[str] | None,
        typer.Argument(metavar="[LINE]...", help="Names or line files. By default, every line."),
    ] = None,
    http: Annotated[
        str, option("http", "HOST:PORT", "Where the daemon serves its pages. A URL will do.")
    ] = "127.0.0.1:8080",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Say how the running lines are, and what needs attention.

    It exits with 0 if every line is online, 1 if one is not, and 3 if no daemon answers.
    """
    from binmate.cli.status_query import Daemon, NoAnswer, UnknownLine
    from binmate.cli.status_text import describe
    from binmate.endpoint import ServerError

    names = [
        line_file_or_exit(Path(each)).line if each.endswith(".toml") else each
        for each in lines or []
    ]
    try:
        report = Daemon(http).report(names)
    except NoAnswer as error:
        fail(error, NO_ANSWER)
    except (ServerError, UnknownLine) as error:
        fail(error)
    typer.echo(report.model_dump_json(indent=2) if as_json else describe(report))
    raise typer.Exit(0 if report.ready else NOT_ONLINE)
