"""The options and notices of every command that reads measurement files."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated

import typer

from binmate.inputs.files.selection import FileOptions

__all__ = ["FileOptions", "notify", "printable", "reads_files"]


def _option(flag: str, help_text: str, metavar: str | None = None) -> object:
    return typer.Option(flag, help=help_text, metavar=metavar, rich_help_panel="Reading the files")


Columns = Annotated[
    list[str] | None,
    _option(
        "--column",
        "Which column, row or Q-DAS characteristic holds a size (hub=Diameter, spindle.d1=3), a "
        "tag, or the id, component, value, feature or unit. id= reads no ids. Repeatable.",
        "NAME=COLUMN",
    ),
]
Where = Annotated[
    list[str] | None,
    _option("--where", "Read only the rows with this value. Repeatable.", "COLUMN=VALUE"),
]
Unit = Annotated[
    str | None, _option("--unit", "The unit of values that state none, such as um or in.", "UNIT")
]
Deviation = Annotated[bool, _option("--deviation", "The values are deviations from nominal.")]
AsGauge = Annotated[
    bool,
    _option(
        "--as-gauge", "Apply the unit, deviation, offset and error values of the gauge tables."
    ),
]
Sheet = Annotated[str | None, _option("--sheet", "Read only this sheet of a workbook.", "NAME")]
Encoding = Annotated[
    str | None,
    _option("--encoding", "The code page, such as cp1250, if not Unicode or Western.", "NAME"),
]
IdFromName = Annotated[
    str | None,
    _option(
        "--id-from-name",
        'Each file holds one part, whose id is in its name: "{id}", or "piston_{id}_*".',
        "PATTERN",
    ),
]
Tags = Annotated[
    list[str] | None,
    _option("--tag", "A tag for the parts that have none in the file. Repeatable.", "NAME=TEXT"),
]
Widths = Annotated[
    str | None,
    _option("--widths", "The columns' widths, if nothing separates them: 8,10,6.", "N,N"),
]
AllCells = Annotated[
    bool, _option("--all-cells", "Every number in the file is the size of a part, row by row.")
]
ANNOTATIONS = {
    "columns": Columns,
    "where": Where,
    "unit": Unit,
    "deviation": Deviation,
    "as_gauge": AsGauge,
    "sheet": Sheet,
    "encoding": Encoding,
    "id_from_name": IdFromName,
    "tags": Tags,
    "widths": Widths,
    "all_cells": AllCells,
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all the options above, which it receives as its argument `files`."""

    @wraps(command)
    def with_options(**arguments: object) -> None:
        given = {name: arguments.pop(name) for name in ANNOTATIONS}
        command(**arguments, files=FileOptions(**given))  # type: ignore[arg-type]

    signature, keyword = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
    parameters = [each for each in signature.parameters.values() if each.name != "files"] + [
        inspect.Parameter(f.name, keyword, default=f.default, annotation=ANNOTATIONS[f.name])
        for f in fields(FileOptions)
    ]
    # Typer builds the command line from these two.
    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def notify(text: str) -> None:
    """Tell the user something on standard error, so that the command's output stays clean."""
    typer.echo(f"binmate: {printable(text)}", err=True)


def printable(text: str) -> str:
    """Escape control characters, so that text from a file or a line cannot drive the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
