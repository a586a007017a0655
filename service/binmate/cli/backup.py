"""`binmate backup` and `binmate restore`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from binmate.cli.failure import fail
from binmate.cli.run import DATA_DIR, DataDir, HistoryUrl, option

if TYPE_CHECKING:
    from binmate.backup.archive import BackedUpLine

FAILED = 1


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the backup.")],
    data_dir: DataDir = DATA_DIR,
    redis: Annotated[
        str | None, option("redis", "URL", "Back up the plant's store instead of binmate's own.")
    ] = None,
    history: HistoryUrl = None,
) -> None:
    """Write the books and the history to one file, and verify it. The lines may be running."""
    from binmate.backup.save import back_up, embedded_store
    from binmate.history.database import Database
    from binmate.store.client import StoreAddress

    with _failing_plainly(file):
        database = Database.chosen(history, data_dir)
        path = database.path if database.path and database.path.exists() else None
        store = nullcontext(StoreAddress.from_url(redis)) if redis else embedded_store(data_dir)
        with store as address:
            lines = back_up(address, path, file)
    _list(f"Wrote and verified {file}. It holds:", lines)
    if path:
        typer.echo(f"  the history from {path}")
    elif database.path:
        typer.echo(f"It holds no history, since there is no {database}: see --data-dir.")
    else:
        typer.echo(f"It holds no history: back up {database} with pg_dump.")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")],
    data_dir: DataDir = DATA_DIR,
    store_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Restore into this directory of a stopped Redis instead."),
    ] = None,
    redis: Annotated[
        str | None, typer.Option(metavar="URL", help="Restore into this running Redis instead.")
    ] = None,
    history: HistoryUrl = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only verify the backup, and change nothing.")
    ] = False,
) -> None:
    """Verify a backup, and put it in the place of the books. Stop binmate first."""
    from binmate.backup import archive
    from binmate.backup import restore as restoring
    from binmate.history.database import Database
    from binmate.store.client import StoreAddress

    if store_dir and redis:
        fail("give either --store-dir or --redis")
    if not file.is_file():
        fail(f"there is no file {file}", FAILED)
    with _failing_plainly(file), archive.opened(file, str(file)) as backed_up, ExitStack() as stack:
        lines, database = archive.verify(backed_up, str(file)), Database.chosen(history, data_dir)
        if check:
            _list(f"{file} is sound. It holds:", lines)
            return
        if redis:
            address = StoreAddress.from_url(redis)
            kept = restoring.restore_running_store(backed_up, lines, address)
        else:
            directory = store_dir or stack.enter_context(restoring.own_store_directory(data_dir))
            kept = restoring.restore_stopped_store(backed_up, directory)
        place = address if redis else store_dir or data_dir
        _list(f"Verified {file} and restored it to {place}. It holds:", lines)
        if kept:
            typer.echo(f"The data that was there is now in {kept}.")
        if archive.HISTORY in backed_up.namelist() and database.path:
            typer.echo(restoring.restore_history(backed_up, database.path))
        else:
            typer.echo(f"The history at {database} was left as it is.")
    typer.echo(
        "These books are older than the rack. Start binmate, give it the --accept-books token if "
        "its log asks for one, and recount the rack before work resumes."
    )


@contextmanager
def _failing_plainly(file: Path) -> Iterator[None]:
    from binmate.backup.archive import BackupError
    from binmate.endpoint import ServerError
    from binmate.store.client import StoreFault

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
