"""`binmate check`: validate a line file, and show its bins and the yield to expect."""

from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.failure import fail, line_file_or_exit


def check(
    line: Annotated[Path, typer.Argument(metavar="LINE.toml", help="The line file.")],
) -> None:
    """Validate a line file, and print its bin limits and the yield to expect."""
    from binmate.cli.summary import summary
    from binmate.planning.outlook import nominal_faults

    line_file = line_file_or_exit(line)
    if faults := nominal_faults(line_file):
        fail("\n  ".join([f"{line} is very likely wrong:", *faults]))
    for text in summary(line_file):
        typer.echo(text)
