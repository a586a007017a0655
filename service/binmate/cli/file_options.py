"""The options of every command that reads measurement files."""

from typing import Annotated

import typer

PANEL = "Reading the files"

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=COLUMN",
        help="Which column or DFQ characteristic holds a size (hub=Diameter, spindle.d1=D1), "
        "or the id, component, value, feature or unit. Repeatable.",
        rich_help_panel=PANEL,
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="COLUMN=VALUE",
        help="Read only the rows with this value. Repeatable.",
        rich_help_panel=PANEL,
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit",
        help="The unit of values that state none, if not the line's: mm, um, in.",
        rich_help_panel=PANEL,
    ),
]
Deviation = Annotated[
    bool,
    typer.Option("--deviation", help="Values are deviations from nominal.", rich_help_panel=PANEL),
]
AsGauge = Annotated[
    bool,
    typer.Option(
        "--as-gauge",
        help="Apply the unit, deviation, offset and error values of each component's gauge table.",
        rich_help_panel=PANEL,
    ),
]
Sheet = Annotated[
    str | None,
    typer.Option("--sheet", help="The only sheet of a workbook to read.", rich_help_panel=PANEL),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        help="The code page, such as cp1250, of text that is neither Unicode nor Western.",
        rich_help_panel=PANEL,
    ),
]
