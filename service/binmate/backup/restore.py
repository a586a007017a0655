"""Puts a backup in the place of a stopped store's data, and keeps what was there."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from binmate.backup.files import draft_in, sync
from binmate.backup.verify import JOURNAL, BackedUpLine, BackupError, verify
from binmate.embedded.servers import DirectoryInUse, locked
from binmate.embedded.store import EmbeddedStore
from binmate.store.keys import Keys

JOURNAL_DIRECTORY = "appendonlydir"
STORE_RUNS = "the store is running: stop binmate first"


class Restored(NamedTuple):
    """The lines that were restored, and where the earlier data went, if there was any."""

    lines: list[BackedUpLine]
    kept: Path | None


def restore_data_directory(backup: Path, data_dir: Path) -> Restored:
    """Restore the embedded store of a data directory, which need not exist yet."""
    directory = data_dir / EmbeddedStore.name
    if (data_dir / JOURNAL_DIRECTORY).exists():
        raise BackupError(f"{data_dir} is a store's own directory: give it as --store-dir")
    try:
        with locked(data_dir):
            directory.mkdir(mode=0o700, exist_ok=True)
            _give_to_owner(directory, data_dir)
            return restore_store_directory(backup, directory)
    except DirectoryInUse:
        raise BackupError(STORE_RUNS) from None


def restore_store_directory(backup: Path, directory: Path) -> Restored:
    """Restore into the directory of a stopped Redis or Valkey that has `appendonly yes`."""
    if not directory.is_dir():
        raise BackupError(f"{directory} is not a directory")
    if (inner := directory / EmbeddedStore.name).is_dir():
        raise BackupError(f"{directory} is a data directory: give {inner}")
    if _store_runs_in(directory):
        raise BackupError(STORE_RUNS)
    with draft_in(directory) as draft:
        shutil.copyfile(backup, draft)
        lines = verify(draft, str(backup))
        _mark_as_restored(draft, lines)
        sync(draft)
        verify(draft, f"the copy of {backup}")
        _give_to_owner(draft, directory)
        return Restored(lines, _install(draft, directory))


def _mark_as_restored(snapshot: Path, lines: list[BackedUpLine]) -> None:
    """Add commands after the snapshot, which the store runs when it loads it.

    They tell the daemon that the floor has moved on since these books, and free the line from the
    daemon that held it. The snapshot itself stays in the version of the store that wrote it.
    """
    with snapshot.open("ab") as file:
        for line in lines:
            head = Keys.of(line.name).head
            file.write(_command("SELECT", str(line.database)))
            file.write(_command("HSET", head, "restored", "1"))
            file.write(_command("HDEL", head, "holder"))


def _command(*words: str) -> bytes:
    """One command, in the form that the store's journal has."""
    parts = [b"$%d\r\n%s\r\n" % (len(word), word) for word in map(str.encode, words)]
    return b"*%d\r\n" % len(parts) + b"".join(parts)


def _install(draft: Path, directory: Path) -> Path | None:
    """A store prefers its journal directory, so moving that away is the step that switches."""
    journal, journals = directory / JOURNAL, directory / JOURNAL_DIRECTORY
    kept = None
    if journal.exists() or journals.exists():
        kept = Path(tempfile.mkdtemp(prefix="before-restore.", dir=directory))
        _give_to_owner(kept, directory)
        if journal.exists():
            shutil.copy2(journal, kept)
    draft.replace(journal)
    sync(directory)
    if kept and journals.exists():
        journals.rename(kept / JOURNAL_DIRECTORY)
        sync(directory)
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
