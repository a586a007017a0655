"""`binmate feed` sends measurement files to a running line."""

from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.file_options import FileOptions, notify, printable, reads_files

NOT_PLACED = 1


@reads_files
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
    new_ledger: Annotated[
        bool, typer.Option("--new-ledger", help="Send although another ledger has fed the line.")
    ] = False,
    *,
    files: FileOptions,
) -> None:
    """Send measurement files to a running line. A file that is sent twice counts once.

    To see how a file is read: binmate feed line.toml lot.csv --dry-run

    To send what a machine writes: binmate feed line.toml --follow results
    """
    from binmate.cli.failure import fail, line_file_or_exit
    from binmate.endpoint import ServerError
    from binmate.feed.feeder import Feeder
    from binmate.feed.folder import SUFFIXES
    from binmate.feed.ledger import Ledger
    from binmate.inputs.files.entries import PartsFileError
    from binmate.inputs.files.file_reader import FileReader
    from binmate.mqtt.connection import Broker
    from binmate.mqtt.line_client import LineClient, NoAnswer

    if not paths and (dry_run or not follow):
        fail("name the files to read" + ("" if dry_run else ", or a folder with --follow"))
    line_file = line_file_or_exit(line)
    kept = Ledger(ledger or Path(typer.get_app_dir("binmate")) / "feed.sqlite", line_file.line)
    try:
        reader = FileReader(line_file, files, notify)
        feeder = Feeder(line_file, reader, kept, interval, _say, notify, new_ledger)
        named = feeder.read(paths or [])
        if dry_run:
            for file in named:
                feeder.preview(file)
            return
        broker = Broker.from_url(mqtt)
        with LineClient(broker, line_file.line, patience=timeout, notify=notify) as client:
            for file in named:
                feeder.send(client, file)
            if follow:
                notify(f"following {' '.join(SUFFIXES)} files in {follow}; Ctrl-C stops")
                feeder.follow(client, follow)
    except PartsFileError as error:
        fail(printable(str(error)))
    except ServerError as error:
        fail(error, NOT_PLACED)
    except NoAnswer as error:
        cause = f"{printable(str(error))}; {feeder.summary()}"
        fail(f"{cause}. It is safe to send the same files again", NOT_PLACED)
    _say(feeder.summary())
    if feeder.counts["refused"]:
        raise typer.Exit(NOT_PLACED)


def _say(text: str) -> None:
    typer.echo(printable(text))
