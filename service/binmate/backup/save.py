"""Makes a backup, from a running store or from the data of a stopped one."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import Any, BinaryIO

from redis.exceptions import ResponseError

from binmate.backup.files import draft_in, sync
from binmate.backup.verify import BackedUpLine, BackupError, verify
from binmate.embedded.servers import locked
from binmate.embedded.store import EmbeddedStore, last_address
from binmate.endpoint import ServerError
from binmate.store.connection import StoreAddress
from binmate.store.faults import explained

CHUNK_BYTES = 1024 * 1024
SILENCE_SECONDS = 60.0


def back_up(store: StoreAddress, target: Path) -> list[BackedUpLine]:
    """Write a snapshot to `target`, and return its lines. Only a verified one replaces a file."""
    if store.kind == "cluster":
        raise BackupError("a cluster has no single snapshot: back up each primary with redis://")
    if target.is_dir() or not target.parent.is_dir():
        raise BackupError(f"{target} must name a file in a directory that exists")
    with draft_in(target.parent) as draft:
        with draft.open("wb") as file:
            _download(store, file)
        sync(draft)
        lines = verify(draft, "the store's snapshot")
        draft.replace(target)
    sync(target.parent)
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


def _download(store: StoreAddress, file: BinaryIO) -> None:
    """Ask for the snapshot that a new replica would get, as `redis-cli --rdb` does."""
    with explained(store), store.client(timeout=SILENCE_SECONDS) as client:
        connection: Any = client.connection_pool.get_connection()
        try:
            connection.send_command("REPLCONF", "capa", "eof", "rdb-only", "1")
            connection.read_response()
        except ResponseError as error:
            raise _refused(store, str(error)) from None
        connection.send_command("SYNC")
        # The reply is no ordinary one, and redis-py has no public way to read it.
        with connection._sock.makefile("rb") as reply:
            while (header := reply.readline()) == b"\n":
                pass  # The store sends these while it prepares the snapshot.
            if not header.startswith(b"$"):
                raise _refused(store, header[1:].decode(errors="replace").strip())
            if header.startswith(b"$EOF:"):
                _copy_until(reply, file, header[5:].strip())
            else:
                _copy_exactly(reply, file, int(header[1:]))


def _copy_until(reply: BufferedReader, file: BinaryIO, marker: bytes) -> None:
    tail = b""
    while tail != marker:
        received = tail + _chunk(reply, CHUNK_BYTES)
        file.write(received[: -len(marker)])
        tail = received[-len(marker) :]


def _copy_exactly(reply: BufferedReader, file: BinaryIO, size: int) -> None:
    while size:
        size -= file.write(_chunk(reply, min(size, CHUNK_BYTES)))


def _chunk(reply: BufferedReader, size: int) -> bytes:
    if not (chunk := reply.read1(size)):
        raise BackupError("the store closed the connection before the snapshot was complete")
    return chunk


def _refused(store: StoreAddress, cause: str) -> BackupError:
    return BackupError(
        f"the store at {store} gave no snapshot ({cause}): the login needs +sync and +replconf"
    )
