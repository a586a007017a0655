"""`binmate check`: find a line file's faults, or show its racks and the yield to expect."""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.failure import fail, line_file_or_exit


def check(
    line: Annotated[Path, typer.Argument(metavar="LINE.toml", help="The line file.")],
    full: Annotated[bool, typer.Option("--full", help="List every bin and fit.")] = False,
) -> None:
    """Find the faults in a line file, or show its racks and how many good assemblies to expect."""
    from binmate.cli.summary import summary
    from binmate.cli.yields import yields
    from binmate.solve.planning.nominal import nominal_faults

    line_file = line_file_or_exit(line)
    if faults := nominal_faults(line_file.product):
        fail("\n  ".join([f"{line} is very likely wrong:", *faults]))
    for name, spec in line_file.components.items():
        for warning in spec.gauge.warnings() if spec.gauge else []:
            typer.echo(f"warning: {name}: {warning}")
    for text in chain(summary(line_file, full=full), [""], yields(line_file)):
        typer.echo(text)
