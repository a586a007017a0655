"""Puts a backup in the place of the books and the history, and keeps what was there."""

import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import hiredis
import psutil

from binmate.backup.archive import (
    HISTORY,
    JOURNAL,
    PATIENCE_SECONDS,
    BackedUpLine,
    BackupError,
    Piece,
    draft_in,
    pieces_in,
    put_in_place,
    sync,
)
from binmate.embedded.servers import DirectoryInUse, locked
from binmate.embedded.store import EmbeddedStore
from binmate.store.client import Keys, StoreAddress, explained
from binmate.store.linestore import LineStore

JOURNAL_DIRECTORY = "appendonlydir"
STORE_RUNS = "the store is running: stop binmate first"
RENEWAL_SECONDS = 2.5  # A daemon that runs a line renews its lease within this time.


@contextmanager
def own_store_directory(data_dir: Path) -> Iterator[Path]:
    """Hold a data directory, which need not exist yet, and give its embedded store's directory."""
    directory = data_dir / EmbeddedStore.name
    if (data_dir / JOURNAL_DIRECTORY).exists():
        raise BackupError(f"{data_dir} is a store's own directory: give it as --store-dir")
    try:
        with locked(data_dir):
            directory.mkdir(mode=0o700, exist_ok=True)
            _give_to_owner(directory, data_dir)
            yield directory
    except DirectoryInUse:
        raise BackupError(STORE_RUNS) from None


def restore_stopped_store(archive: ZipFile, directory: Path) -> str | None:
    """Restore into the directory of a Redis or Valkey that has `appendonly yes`.

    The new journal holds plain commands, which any version loads. Returns where the old data went.
    """
    if not directory.is_dir():
        raise BackupError(f"{directory} is not a directory")
    if (inner := directory / EmbeddedStore.name).is_dir():
        raise BackupError(f"{directory} is a data directory: give {inner}")
    if _store_runs_in(directory):
        raise BackupError(STORE_RUNS)
    journal, journals = directory / JOURNAL, directory / JOURNAL_DIRECTORY
    with draft_in(directory) as draft:
        with draft.open("wb") as file:
            for piece in _marked_pieces(archive):
                key = getattr(Keys.of(piece.line), piece.key)
                for command in (["SELECT", str(piece.database)], piece.command(key)):
                    file.write(hiredis.pack_command(tuple(command)))  # type: ignore[arg-type]
        _give_to_owner(draft, directory)
        kept = _keeping_place(directory) if journal.exists() or journals.exists() else None
        if kept and journal.exists():
            shutil.copy2(journal, kept)
        put_in_place(draft, journal)
    # A store prefers its journal directory, so moving that away is the step that switches.
    if kept and journals.exists():
        journals.rename(kept / JOURNAL_DIRECTORY)
        sync(directory)
    return str(kept) if kept else None


def restore_running_store(
    archive: ZipFile, lines: list[BackedUpLine], address: StoreAddress
) -> str | None:
    """Replace these lines' keys, each line in one step. Returns where the old ones went."""
    places = {line: replace(address, database=line.database) for line in lines}
    stores = [LineStore(place, line.name) for line, place in places.items()]
    heads = [store.head() for store in stores]
    if any(head.holder for head in heads):
        time.sleep(RENEWAL_SECONDS)
        if heads != [store.head() for store in stores]:
            raise BackupError("a daemon is running these books: stop binmate first")
    kept = None
    for line, place in places.items():
        keys = Keys.of(line.name)
        with explained(place), place.client(line.name, PATIENCE_SECONDS) as client:
            client.unlink(*(f"{key}:restoring" for key in keys))
            for piece in _marked_pieces(archive):
                if (piece.database, piece.line) == (line.database, line.name):
                    client.execute_command(*piece.command(f"{getattr(keys, piece.key)}:restoring"))
            with client.pipeline() as together:
                together.unlink(*(f"{key}:before-restore" for key in keys))
                for key in keys:
                    if client.exists(key):
                        together.rename(key, f"{key}:before-restore")
                        kept = "the keys that end in :before-restore"
                    if client.exists(f"{key}:restoring"):
                        together.rename(f"{key}:restoring", key)
                together.execute()
    return kept


def restore_history(archive: ZipFile, path: Path) -> str:
    """Put the backup's history in place, unless the one that is there has all of it and more.

    Returns a sentence that says which it was.
    """
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with draft_in(path.parent) as draft:
        with archive.open(HISTORY) as source, draft.open("wb") as target:
            shutil.copyfileobj(source, target)
        if path.exists() and _continues(path, draft):
            return f"The history in {path} was kept, since it holds all that the backup does."
        said = f"The history was restored to {path}."
        if old := [f for end in ("", "-wal", "-shm") if (f := Path(f"{path}{end}")).exists()]:
            kept = _keeping_place(path.parent)
            for file in old:
                file.rename(kept / file.name)
            said += f" The one that was there is now in {kept}."
        _give_to_owner(draft, path.parent)
        put_in_place(draft, path)
    return said


def _continues(current: Path, earlier: Path) -> bool:
    """Whether a history is sound, and has each line's last event of an earlier one in its place."""
    ends = "SELECT line, event, stream_ms FROM lines JOIN events USING (line) WHERE event = events"
    same = "SELECT 1 FROM events WHERE line = ? AND event = ? AND stream_ms = ?"
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(current)) as now,
        closing(sqlite3.connect(earlier)) as then,
    ):
        has_all = all(now.execute(same, end).fetchone() for end in then.execute(ends))
        return has_all and now.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
    return False


def _marked_pieces(archive: ZipFile) -> Iterator[Piece]:
    """The daemon learns that the floor has moved on since these books, and finds them free."""
    for piece in pieces_in(archive):
        if piece.key == "head":
            piece.fields.pop("holder", None)
            piece.fields["restored"] = "1"
        yield piece


def _keeping_place(directory: Path) -> Path:
    kept = Path(tempfile.mkdtemp(prefix="before-restore.", dir=directory))
    _give_to_owner(kept, directory)
    return kept


def _store_runs_in(directory: Path) -> bool:
    for process in psutil.process_iter(["name"]):
        with suppress(OSError, psutil.Error):
            is_store = (process.info["name"] or "").startswith(("redis-server", "valkey-server"))
            if is_store and directory.samefile(process.cwd()):
                return True
    return False


def _give_to_owner(path: Path, directory: Path) -> None:
    """A restore is often run by root, and the store by a user of its own."""
    if os.geteuid() == 0:
        owner = directory.stat()
        os.chown(path, owner.st_uid, owner.st_gid)
