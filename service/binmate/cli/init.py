"""`binmate init`: write a first line file, from an example or from a measured batch."""

import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from binmate import limits
from binmate.cli.failure import fail
from binmate.cli.file_options import FileOptions, notify, printable, reads_files
from binmate.product.examples import FOLDER, example_path, examples
from binmate.product.parse import parse_line_file

BATCH = "From a measured batch"
FitLimits = tuple[float | None, float | None]


def _example_names(incomplete: str) -> list[tuple[str, str]]:
    return [(name, shows) for name, shows in examples().items() if name.startswith(incomplete)]


@reads_files
def init(
    line: Annotated[
        Path | None, typer.Argument(metavar="LINE.toml", help="The line file to write.")
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Copy this example.", autocompletion=_example_names),
    ] = None,
    list_examples: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    sample: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a CSV file of made-up parts, to practise on."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    batch: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="FILE", help="Measured parts. Repeatable.", rich_help_panel=BATCH
        ),
    ] = None,
    fit: Annotated[
        str | None,
        typer.Option(
            metavar="FORMULA",
            help='What must come out right, such as "sleeve - spool".',
            rich_help_panel=BATCH,
        ),
    ] = None,
    between: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="The fit's limits.", rich_help_panel=BATCH),
    ] = None,
    at_least: Annotated[
        float | None, typer.Option(help="The fit's lower limit alone.", rich_help_panel=BATCH)
    ] = None,
    at_most: Annotated[
        float | None, typer.Option(help="The fit's upper limit alone.", rich_help_panel=BATCH)
    ] = None,
    count: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART=N",
            help="A part that fills several positions, such as cell=12. Repeatable.",
            rich_help_panel=BATCH,
        ),
    ] = None,
    gauge_sigma: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART=SIGMA",
            help="A gauge's error as a standard deviation, such as sleeve=0.0002. Repeatable.",
            rich_help_panel=BATCH,
        ),
    ] = None,
    *,
    files: FileOptions,
) -> None:
    """Write a first line file, from an example or from a batch of measured parts.

    In a terminal it asks for whatever you leave out.
    """
    if list_examples:
        typer.echo(_example_list())
        return
    fit_limits = between or (at_least, at_most)
    describes_batch = bool(batch or fit or count or gauge_sigma) or fit_limits != (None, None)
    if sample:
        if line or example or describes_batch:
            fail("--sample writes only the file of parts. Give it alone, and then use --from")
        _write_sample(sample, force)
        return
    if between and (at_least, at_most) != (None, None):
        fail("give either --between, or --at-least and --at-most")
    if example and describes_batch:
        fail("give either --example, or --from with a fit")
    line = line or Path(_ask("The line file to write", "give the line file to write", "line.toml"))
    _check_is_free(line, force)
    if any(line.exists() and path.exists() and line.samefile(path) for path in batch or []):
        fail(f"{line} is the measured batch. Give another name for the line file")
    if not example and not describes_batch:
        example, batch = _ask_for_a_start()
    if example:
        text = _example_text(example)
    else:
        batch = batch or [Path(_ask("The file of measured parts", "give the batch with --from"))]
        fit = fit or _ask(
            "The fit, such as sleeve - spool", 'give a --fit such as "sleeve - spool"'
        )
        fit_limits = _ask_for_limits() if fit_limits == (None, None) else fit_limits
        counts, errors = _counts(count or []), gauge_sigma or []
        text = _drafted(_line_name(line), fit, fit_limits, counts, errors, batch, files)
    _write(line, text)
    quoted = shlex.quote(str(line))
    typer.echo(f"Wrote {line}. Read it through, and then:")
    typer.echo(f"  binmate check {quoted}    shows its rack and the yield to expect")
    typer.echo(f"  binmate run {quoted}      starts the line")


def _check_is_free(path: Path, force: bool) -> None:
    if path.exists() and not force:
        fail(f"{path} exists already. Choose another name, or replace it with --force")


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}")


def _write_sample(path: Path, force: bool) -> None:
    _check_is_free(path, force)
    _write(path, (FOLDER / "valve-parts.csv").read_text(encoding="utf-8"))
    typer.echo(f"Wrote {path}, with the sizes of some made-up sleeves and spools. Next:")
    typer.echo(
        f"  binmate init valve.toml --from {shlex.quote(str(path))} "
        '--fit "sleeve - spool" --between 0.004 0.008'
    )


def _example_list() -> str:
    return "\n".join(f"  {name:<19}{shows}" for name, shows in examples().items())


def _example_text(name: str) -> str:
    try:
        return example_path(name).read_text(encoding="utf-8")
    except ValueError as error:
        fail(error)


def _drafted(
    line: str,
    fit: str,
    fit_limits: FitLimits,
    counts: dict[str, int],
    gauge_errors: list[str],
    batch: list[Path],
    options: FileOptions,
) -> str:
    """The line file for a batch. What is doubtful about it is said on the way."""
    from binmate.draft import DraftError, Wish, draft, estimate, sizes_in
    from binmate.inputs.files import ColumnNeededError, PartsFileError, read_samples
    from binmate.solve.planning.nominal import nominal_faults

    try:
        try:
            samples = read_samples(batch, sizes_in(fit), options, notify)
        except ColumnNeededError as error:
            if options.columns or not _is_terminal():
                raise
            notify(str(error))
            options = replace(options, columns=_ask_for_columns(sizes_in(fit)))
            samples = read_samples(batch, sizes_in(fit), options, notify)
        estimates = {name: estimate(name, s.sizes, s.unit) for name, s in samples.items()}
        for name, sigma in _gauge_sigmas(gauge_errors, list(estimates)).items():
            estimates[name] = replace(estimates[name], gauge_sigma=sigma)
        text = draft(Wish(line, fit, *fit_limits, counts), estimates)
    except (DraftError, PartsFileError) as error:
        fail(printable(str(error)) if isinstance(error, PartsFileError) else error)
    for name, each in estimates.items():
        typer.echo(
            f"{name}: {each.readings} readings, mean {each.mean:.9g}, sigma {each.sigma:.9g} "
            f"{each.unit or ''}".rstrip()
        )
        if each.strays:
            strays = ", ".join(f"{size:.9g}" for size in each.strays[:5])
            notify(f"{name}: left out {len(each.strays)} far from the others, such as {strays}")
    for fault in nominal_faults(parse_line_file(text).product):
        notify(f"few of these parts will fit. {fault}")
    return text


def _line_name(path: Path) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem).strip("-")[: limits.NAME_LENGTH] or "line"


def _counts(pairs: list[str]) -> dict[str, int]:
    counts = {}
    for pair in pairs:
        if not (found := re.fullmatch(r"\s*(\w+)\s*=\s*([0-9]{1,9})\s*", pair)):
            fail(f"--count takes a part and a number, such as cell=12, not {pair!r}")
        counts[found[1]] = int(found[2])
    return counts


def _gauge_sigmas(pairs: list[str], sizes: list[str]) -> dict[str, float]:
    """The gauges' errors that are known. If none is given, a user in a terminal is asked."""
    sigmas = {}
    for pair in pairs:
        name, _, text = map(str.strip, pair.partition("="))
        if name not in sizes or (sigma := _error_from(text)) is None:
            fail(
                f"--gauge-sigma takes a size and its error, such as {sizes[0]}=0.001, not {pair!r}"
            )
        sigmas[name] = sigma
    for name in sizes if _is_terminal() and not pairs else []:
        question = f"The error of the gauge for {name}, as a standard deviation (Enter if unknown)"
        while name not in sigmas and (answer := _ask(question, "", "")):
            if (sigma := _error_from(answer)) is None:
                typer.echo(f"{answer!r} is not a number from 0 upwards.")
            else:
                sigmas[name] = sigma
    return sigmas


def _error_from(text: str) -> float | None:
    is_number = re.fullmatch(r"\d*[.,]?\d+(e-\d{1,2})?", text)
    return float(text.replace(",", ".")) if is_number else None


def _is_terminal() -> bool:
    return sys.stdin.isatty()


def _ask(question: str, otherwise: str, default: str | None = None) -> str:
    """The user's answer. Where nobody can be asked, the command ends with `otherwise`."""
    if not _is_terminal():
        fail(otherwise)
    return str(typer.prompt(question, default, show_default=bool(default))).strip()


def _ask_for_a_start() -> tuple[str | None, list[Path] | None]:
    """An example's name, or else the file of a measured batch."""
    listed = f"The examples are:\n{_example_list()}\n"
    while True:
        answer = _ask(
            f"{listed}An example's name, or the path of a file of measured parts",
            f"give --example NAME, or --from FILE with a fit. {listed.rstrip()}",
        )
        if answer in examples():
            return answer, None
        if (path := Path(answer.strip("'\"")).expanduser()).exists():
            return None, [path]
        listed = f"There is no example or file {answer!r}.\n"


def _ask_for_columns(sizes: list[str]) -> list[str]:
    answers = {size: _ask(f"The heading or number of the column for {size}", "") for size in sizes}
    return [f"{size}={column}" for size, column in answers.items()]


def _ask_for_limits() -> FitLimits:
    def limit(which: str) -> float | None:
        question = f"The fit's {which} good value (Enter if there is none)"
        while answer := _ask(question, "give --between LOW HIGH, --at-least or --at-most", ""):
            try:
                return float(answer.replace(",", "."))
            except ValueError:
                typer.echo(f"{answer!r} is not a number.")
        return None

    return limit("least"), limit("greatest")
