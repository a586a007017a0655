"""Makes a backup, from a running store or from the data of a stopped one."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from binmate.backup import archive
from binmate.backup.archive import BackedUpLine, BackupError
from binmate.embedded.servers import locked
from binmate.embedded.store import EmbeddedStore, last_address
from binmate.endpoint import ServerError
from binmate.store.client import StoreAddress


def back_up(store: StoreAddress, history: Path | None, target: Path) -> list[BackedUpLine]:
    """Write a backup to `target`, and return its lines. Only a verified one replaces a file."""
    if store.kind == "cluster":
        raise BackupError("a cluster is backed up one primary at a time: give each with redis://")
    if target.is_dir() or not target.parent.is_dir():
        raise BackupError(f"{target} must name a file in a directory that exists")
    with archive.draft_in(target.parent) as draft:
        archive.write(draft, archive.pieces_in_store(store), history)
        with archive.opened(draft, "the new backup") as written:
            lines = archive.verify(written, "the store")
        archive.put_in_place(draft, target)
    return lines


@contextmanager
def embedded_store(data_dir: Path) -> Iterator[StoreAddress]:
    """The data directory's store if it is running, or else one that runs on a copy of its data.

    Running on a copy leaves no file of this user's among those of the daemon's user.
    """
    directory = data_dir / EmbeddedStore.name
    if (address := last_address(directory)) and _answers(address):
        yield address
        return
    if not directory.is_dir() or not (journals := list(directory.glob("appendonly*"))):
        raise BackupError(f"{data_dir} holds no store that can be read: give --data-dir or --redis")
    with ExitStack() as stack:
        copy = EmbeddedStore(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        with locked(data_dir):
            for path in journals:
                (shutil.copytree if path.is_dir() else shutil.copy)(
                    path, copy.directory / path.name
                )
        stack.callback(copy.stop)
        copy.start()
        yield copy.address


def _answers(address: StoreAddress) -> bool:
    with suppress(ServerError):
        address.check()
        return True
    return False
