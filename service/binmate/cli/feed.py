"""`binmate feed`: measurement files to a running line."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from binmate.cli import file_options as files

NOT_PLACED = 1


def feed(
    line: Annotated[Path, typer.Argument(metavar="LINE.toml", help="The running line's file.")],
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="FILES", help="Measurement files.")
    ] = None,
    mqtt: Annotated[
        str, typer.Option(metavar="URL", envvar="BINMATE_MQTT", help="The line's broker.")
    ] = "mqtt://127.0.0.1:1883",
    follow: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            exists=True,
            file_okay=False,
            help="Keep sending what is written to this folder, starting with what it holds.",
        ),
    ] = None,
    interval: Annotated[float, typer.Option(min=0, help="Seconds between two parts.")] = 0.0,
    timeout: Annotated[
        float, typer.Option(min=0, help="Give up on FILES after this many seconds with no answer.")
    ] = 60.0,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how FILES are read, and send nothing.")
    ] = False,
    ledger: Annotated[
        Path | None,
        typer.Option(
            envvar="BINMATE_FEED_LEDGER",
            show_default="in the user's settings folder",
            help="The file that remembers the ids given to parts, and what --follow has sent.",
        ),
    ] = None,
    columns: files.Columns = None,
    where: files.Where = None,
    unit: files.Unit = None,
    deviation: files.Deviation = False,
    as_gauge: files.AsGauge = False,
    sheet: files.Sheet = None,
    encoding: files.Encoding = None,
) -> None:
    """Send measurement files to a running line. A file sent twice counts once."""
    from binmate.cli.failure import fail, line_file_or_exit
    from binmate.endpoint import ServerError
    from binmate.feed.feeder import Feeder
    from binmate.feed.folder import SUFFIXES
    from binmate.feed.ledger import Ledger
    from binmate.feed.sender import NoAnswer, Sender
    from binmate.gauges.files.entries import PartsFileError
    from binmate.gauges.files.reader import FileOptions, FileReader
    from binmate.mqtt.connection import Broker

    if not paths and (dry_run or not follow):
        fail("name the files to read" + ("" if dry_run else ", or a folder with --follow"))
    line_file = line_file_or_exit(line)
    options = FileOptions(columns, where, unit, deviation, as_gauge, sheet, encoding)
    kept = Ledger(ledger or Path(typer.get_app_dir("binmate")) / "feed.sqlite", line_file.line)
    try:
        feeder = Feeder(line_file, FileReader(line_file, options), kept, interval, _say, _warn)
        batches = feeder.read(paths or [])
        if dry_run:
            for path, parts in batches.items():
                feeder.preview(path, parts)
            return
        with closing(Sender(Broker.from_url(mqtt), line_file, _warn)) as sender:
            for path, parts in batches.items():
                feeder.send(sender, path, parts, timeout)
            if follow:
                _warn(f"following {' '.join(SUFFIXES)} files in {follow}; Ctrl-C stops")
                feeder.follow(sender, follow)
    except PartsFileError as error:
        fail(_printable(str(error)))
    except ServerError as error:
        fail(error, NOT_PLACED)
    except NoAnswer as error:
        fail(f"{error}. It is safe to send the same files again", NOT_PLACED)
    _say(feeder.summary())
    if feeder.counts["refused"]:
        raise typer.Exit(NOT_PLACED)


def _say(text: str) -> None:
    typer.echo(_printable(text))


def _warn(text: str) -> None:
    typer.echo(f"binmate: {_printable(text)}", err=True)


def _printable(text: str) -> str:
    """File names and refusals come from others, and must not drive the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
