"""`binmate match`: from a line file and measurement files to a pick list."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.failure import fail, line_file_or_exit
from binmate.cli.file_options import FileOptions, notify, reads_files
from binmate.spreadsheet import csv_lines, write_csv


class By(StrEnum):
    """The choices of --by."""

    BINS = "bins"
    PARTS = "parts"


class Method(StrEnum):
    """The choices of --method."""

    HARMONY = "harmony"
    PAPER = "paper"
    EXACT = "exact"


class OutputForm(StrEnum):
    """The choices of --format."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


@reads_files
def match(
    line: Annotated[Path, typer.Argument(metavar="LINE.toml", help="The line file.")],
    parts: Annotated[
        list[Path],
        typer.Argument(metavar="PARTS...", help="Measurement files: tables, workbooks or DFQ."),
    ],
    by: Annotated[
        By, typer.Option(help="Sort into bins and mate those, or name the very parts to mate.")
    ],
    assemblies: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Build the best N, and not the most.")
    ] = None,
    buy: Annotated[
        bool, typer.Option("--buy", help="Use the listed graded parts first, and buy the fewest.")
    ] = False,
    mix: Annotated[
        str | None,
        typer.Option(metavar="VARIANT=SHARE,...", help="The variants to build, in proportion."),
    ] = None,
    method: Annotated[
        Method | None, typer.Option(help="How to plan by bins, if not as the line file says.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="The search's seed, if not the line file's.")
    ] = None,
    form: Annotated[
        OutputForm | None,
        typer.Option("--format", help="A table, unless --out ends in .csv or .json."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
    out: Annotated[Path | None, typer.Option(help="Write the pick list to this file.")] = None,
    *,
    files: FileOptions,
) -> None:
    """Plan one measured batch, and write a pick list with the surplus."""
    from binmate.inputs.files import PartsFileError, read_batch
    from binmate.match import Lot, MatchError, match_bins, match_parts
    from binmate.match.picklist import bins_pick_list, parts_pick_list
    from binmate.match.printout import printout, sorting_printout
    from binmate.product.variants import parse_mix

    form = _chosen_form(form, as_json, out)
    line_file = line_file_or_exit(line, rack=False)
    if buy and by is By.BINS:
        fail("--buy names the very parts to use, so it needs --by parts")
    try:
        shares = None if mix is None else parse_mix(mix, line_file.variants)
    except ValueError as error:
        fail(error)
    components = line_file.components
    products = {
        name: each for name, each in line_file.products.items() if name in (shares or [name])
    }
    try:
        found = read_batch(parts, line_file, files, notify)
        if out and out.exists() and any(map(out.samefile, [line, *parts])):
            fail(f"--out {out} would overwrite an input")
        batch = {
            name: Lot(
                [part.id for part in lot],
                [part.sizes for part in lot],
                {
                    t: [p.tags.get(t, "") for p in lot]
                    for t in {t for p in lot for t in p.tags} | {*components[name].tags}
                },
            )
            for name, lot in found.items()
        }
        if by is By.BINS:
            binned = match_bins(
                line_file,
                batch,
                method.value if method else None,
                seed,
                assemblies=assemblies,
                mix=shares,
            )
            picks = bins_pick_list(components, products, binned)
            sorting = sorting_printout(components, line_file.unit, binned)
        else:
            matched = match_parts(
                line_file, batch, seed, assemblies=assemblies, buy=buy, mix=shares
            )
            picks, sorting = parts_pick_list(products, matched, assemblies), ""
    except (PartsFileError, MatchError) as error:
        fail(error)

    if form is OutputForm.CSV:
        text = "".join(csv_lines(picks.csv_rows()))
    else:
        text = (
            json.dumps(picks.json) + "\n" if form is OutputForm.JSON else sorting + printout(picks)
        )
    if out is None:
        typer.echo(text, nl=False)
        return
    try:
        if form is OutputForm.CSV:
            write_csv(out, picks.csv_rows())
        else:
            out.write_text(text, encoding="utf-8")
    except OSError as error:
        fail(f"cannot write {out}: {error.strerror or error}")
    typer.echo(f"{picks.summary}\nWrote {out}")


def _chosen_form(form: OutputForm | None, as_json: bool, out: Path | None) -> OutputForm:
    suffix = out.suffix.lower() if out else ""
    if as_json and form not in (None, OutputForm.JSON):
        fail(f"give either --json or --format {form}")
    if suffix in (".xlsx", ".xls", ".ods"):
        fail(f"--out cannot write {suffix}: name a .csv file, which a spreadsheet opens")
    if as_json:
        return OutputForm.JSON
    return form or {".csv": OutputForm.CSV, ".json": OutputForm.JSON}.get(suffix, OutputForm.TABLE)
