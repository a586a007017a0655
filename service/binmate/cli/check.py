"""`binmate check`: find a line file's faults, or show its racks and the yield to expect."""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.failure import fail, line_file_or_exit


def check(
    line: Annotated[Path, typer.Argument(metavar="LINE.toml", help="The line file.")],
    mix: Annotated[
        str | None,
        typer.Option(
            metavar="VARIANT=SHARE,...", help="The variants' shares. The default is equal."
        ),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="List every bin and fit.")] = False,
) -> None:
    """Find the faults in a line file, or show its racks and how many good assemblies to expect."""
    from binmate.cli.summary import summary
    from binmate.cli.yields import yields
    from binmate.solve.planning.nominal import nominal_faults
    from binmate.trial.habits import ORDINARY

    line_file, habits = line_file_or_exit(line), replace(ORDINARY, mix=mix)
    try:
        habits.check(line_file)
    except ValueError as error:
        fail(f"--{error}")
    if faults := [
        f"variants.{variant}.{fault}" if variant else fault
        for variant, product in line_file.products.items()
        for fault in nominal_faults(product)
    ]:
        fail("\n  ".join([f"{line} is very likely wrong:", *faults]))
    for name, spec in line_file.components.items():
        for warning in spec.gauge.warnings() if spec.gauge else []:
            typer.echo(f"warning: {name}: {warning}")
    for text in chain(summary(line_file, full=full), [""], yields(line_file, habits)):
        typer.echo(text)
