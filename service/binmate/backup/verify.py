"""Verifies a backup by loading it into a store of its own, exactly as a restore would."""

import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from binmate.embedded.store import EmbeddedStore
from binmate.endpoint import ServerError
from binmate.store.connection import StoreAddress
from binmate.store.faults import explained
from binmate.store.linestore import LineStore
from binmate.store.saved import Unreadable

# A store that keeps a journal ignores dump.rdb, but it does load a snapshot under this name.
JOURNAL = "appendonly.aof"
SIGNATURES = (b"REDIS", b"VALKEY")
HEAD_KEY = re.compile(r"binmate:\{(.+)\}:head")


class BackupError(Exception):
    """A backup cannot be made or used. The text says why."""


@dataclass(frozen=True)
class BackedUpLine:
    """One line that a backup holds."""

    name: str
    database: int
    events: int
    last_event_at: float  # in epoch seconds, or 0 if there is none


class _TrialStore(EmbeddedStore):
    """A store that refuses a file with any flaw."""

    def settings(self) -> str:
        strict = "aof-load-truncated no\nsanitize-dump-payload yes\n"
        return super().settings() + strict + "databases 1024\n"


def verify(path: Path, name: str) -> list[BackedUpLine]:
    """Return the lines in the snapshot at `path`, or raise BackupError, which calls it `name`."""
    with path.open("rb") as file:
        if not file.read(6).startswith(SIGNATURES):
            raise BackupError(f"{name} is not a backup of the store")
    with tempfile.TemporaryDirectory(prefix="binmate-verify-") as scratch:
        store = _TrialStore(Path(scratch))
        (store.directory / JOURNAL).symlink_to(path.absolute())
        try:
            store.start()
            lines = _lines(store.address, name)
        except ServerError as error:
            if not store.data_is_damaged:
                raise BackupError(f"{name} could not be verified: {error}") from None
            raise BackupError(f"{name} is damaged or cut short, and does not load") from None
        finally:
            store.stop()
    if not lines:
        raise BackupError(f"{name} holds no line of binmate's")
    return lines


def _lines(address: StoreAddress, name: str) -> list[BackedUpLine]:
    with explained(address), address.client() as client:
        databases = [int(key.removeprefix("db")) for key in client.info("keyspace")]
    return [
        _line(replace(address, database=database), line, name)
        for database in databases
        for line in _line_names(replace(address, database=database))
    ]


def _line_names(address: StoreAddress) -> list[str]:
    with explained(address), address.client() as client:
        keys = {key.decode(errors="replace") for key in client.scan_iter("binmate:*:head", 1000)}
    return sorted(found[1] for key in keys if (found := HEAD_KEY.fullmatch(key)))


def _line(address: StoreAddress, line: str, name: str) -> BackedUpLine:
    try:
        saved = LineStore(address, line).load()
    except Unreadable as error:
        raise BackupError(f"{name} cannot be used for the line {line}: {error}") from None
    if saved.damaged:
        raise BackupError(f"{name} lacks part of the books of the line {line}")
    return BackedUpLine(line, address.database, saved.head.events, saved.last_event_ms / 1000)
