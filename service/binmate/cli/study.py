"""`binmate study`: the design study."""

import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.failure import fail, line_file_or_exit


def study(
    line: Annotated[Path, typer.Argument(metavar="LINE.toml", help="The product to study.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the study in.")],
    bins: Annotated[str, typer.Option(help="Numbers of bins to try, as 3-9 or 3,5,8.")] = "3-9",
    tolerances: Annotated[
        str,
        typer.Option(
            help="Tolerances of the first fit to try, as 0.25,0.5,1.",
            show_default="half to four times the line file's",
        ),
    ] = "",
    seeds: Annotated[int, typer.Option(help="How many seeds each figure is a mean of.")] = 3,
    seed: Annotated[int, typer.Option(help="The first seed.")] = 0,
    batch_sets: Annotated[int, typer.Option(help="Sets in a simulated batch.")] = 1000,
    trial_sets: Annotated[int, typer.Option(help="Sets in a run of a simulated line.")] = 600,
    currency: Annotated[str, typer.Option(help="What to write before a cost.")] = "$",
    workers: Annotated[int, typer.Option(min=1, max=2, help="Processes to work in.")] = 2,
) -> None:
    """Compare processes, bins and racks by simulation, and write a report and a line file."""
    from binmate.product.parse import LineFileError
    from binmate.study import Settings, StudyError, run_study, wording, write_study
    from binmate.study.files import RECOMMENDED, check_folder

    try:
        settings = Settings(
            _bin_counts(bins),
            _tolerances(tolerances),
            seeds,
            seed,
            batch_sets,
            trial_sets,
            currency,
        )
        line_file_or_exit(line, rack=False)  # before a folder is made for it
        check_folder(out, line)
        with _progress_bars() as progress:
            result = run_study(line, settings, workers=workers, progress=progress)
        report = write_study(result, out)
    except (LineFileError, StudyError) as error:
        fail(error)

    typer.echo(f"\n{wording.headline(result)}\n")
    for name, value, against in wording.key_figures(result):
        typer.echo(f"  {name:<26}{value:>9}   {against}".rstrip())
    for caution in wording.cautions(result):
        typer.echo(f"\n{textwrap.fill(caution, 88)}")
    typer.echo(f"\nReport:     {report}\nLine file:  {out / RECOMMENDED}")


def _bin_counts(text: str) -> list[int]:
    counts: list[int] = []
    for item in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", item)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else None
        if not span:
            fail(f"--bins takes numbers and rising ranges, such as 3-9 or 3,5,8, not {item!r}")
        counts += span
    return counts


def _tolerances(text: str) -> list[float]:
    try:
        return [float(item) for item in text.split(",")] if text else []
    except ValueError:
        fail(f"--tolerances takes numbers, such as 0.25,0.5,1, not {text!r}")


@contextmanager
def _progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A bar for each stage on a terminal; in a log, a line as each stage starts."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from binmate.study.stages import STAGES

    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, disable=not console.is_terminal) as bars:
        tasks = {stage: bars.add_task(stage, start=False, total=None) for stage in STAGES}

        def show(stage: str, done: int, total: int) -> None:
            if not done and not console.is_terminal:
                console.print(f"{stage} ({STAGES.index(stage) + 1} of {len(STAGES)})")
            bars.start_task(tasks[stage])
            bars.update(tasks[stage], completed=done, total=total)

        yield show
