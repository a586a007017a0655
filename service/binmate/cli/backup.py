"""`binmate backup` and `binmate restore`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from binmate.cli.failure import fail
from binmate.cli.run import DATA_DIR, DataDir, option

if TYPE_CHECKING:
    from binmate.backup.verify import BackedUpLine

FAILED = 1


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the backup.")],
    data_dir: DataDir = DATA_DIR,
    redis: Annotated[
        str | None, option("redis", "URL", "Back up the plant's store instead of binmate's own.")
    ] = None,
) -> None:
    """Write the books of every line to one file, and verify it. The lines may be running."""
    from binmate.backup.save import back_up, embedded_store
    from binmate.store.connection import StoreAddress

    with _failing_plainly(file):
        if redis:
            lines = back_up(StoreAddress.from_url(redis), file)
        else:
            with embedded_store(data_dir) as store:
                lines = back_up(store, file)
    _list(f"Wrote and verified {file}. It holds:", lines)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")],
    data_dir: DataDir = DATA_DIR,
    store_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Restore into this directory of a stopped Redis instead."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only verify the backup, and change nothing.")
    ] = False,
) -> None:
    """Verify a backup, and put it in the place of the books. Stop binmate first."""
    from binmate.backup.restore import restore_data_directory, restore_store_directory
    from binmate.backup.verify import verify

    with _failing_plainly(file):
        if not file.is_file():
            fail(f"there is no file {file}", FAILED)
        if check:
            _list(f"{file} is sound. It holds:", verify(file, str(file)))
            return
        if store_dir:
            lines, kept = restore_store_directory(file, store_dir)
        else:
            lines, kept = restore_data_directory(file, data_dir)
    _list(f"Verified {file} and restored it to {store_dir or data_dir}. It holds:", lines)
    if kept:
        typer.echo(f"The data that was there is now in {kept}.")
    typer.echo(
        "These books are older than the rack. Start binmate, give it the --accept-books token if "
        "its log asks for one, and recount the rack before work resumes."
    )


@contextmanager
def _failing_plainly(file: Path) -> Iterator[None]:
    from binmate.backup.verify import BackupError
    from binmate.endpoint import ServerError
    from binmate.store.faults import StoreFault

    try:
        yield
    except (BackupError, ServerError, StoreFault) as error:
        fail(error, FAILED)
    except OSError as error:
        fail(f"{error.filename or file}: {error.strerror or error}", FAILED)


def _list(heading: str, lines: "list[BackedUpLine]") -> None:
    typer.echo(heading)
    for line in lines:
        last = datetime.fromtimestamp(line.last_event_at).astimezone()
        when = f", the last at {last:%Y-%m-%d %H:%M:%S %Z}" if line.last_event_at else ""
        typer.echo(f"  the line {line.name}, with {line.events:,} events{when}")
