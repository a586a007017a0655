"""How a command ends on input that it cannot use."""

from pathlib import Path
from typing import NoReturn

import typer

from binmate.product.linefile import LineFile
from binmate.product.parse import LineFileError, load_line_file

BAD_INPUT = 2


def fail(cause: object, code: int = BAD_INPUT) -> NoReturn:
    """Say why the command cannot go on, and end it."""
    typer.echo(f"binmate: {cause}", err=True)
    raise typer.Exit(code)


def line_file_or_exit(path: Path, *, rack: bool = True) -> LineFile:
    """The line file. If it has faults, the command lists them and ends."""
    try:
        return load_line_file(path, rack=rack)
    except LineFileError as error:
        fail(error)
