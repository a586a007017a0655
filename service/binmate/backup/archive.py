"""The backup's file: a zip with the store's keys as lines of JSON, and the history's database.

It depends on no version of Redis. Earlier backups were snapshots, and are read through a store.
"""

import os
import re
import sqlite3
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from redis import ResponseError

from binmate.embedded.store import EmbeddedStore
from binmate.endpoint import ServerError
from binmate.store.client import Keys, StoreAddress, explained
from binmate.store.linestore import Head, Saved, Unreadable

BOOKS, HISTORY = "books.jsonl", "history.sqlite"  # the members of the zip
# A store that keeps a journal ignores dump.rdb, but it does load a snapshot under this name.
JOURNAL = "appendonly.aof"
HEAD_KEY = re.compile(r"binmate:\{(.+)\}:head")
PAGE = 500
PATIENCE_SECONDS = 60.0


class BackupError(Exception):
    """A backup cannot be made or used. The text says why."""


class Piece(NamedTuple):
    """Some fields of one of a line's hashes, or one of its events."""

    database: int
    line: str
    key: str  # a name in Keys, such as "state"
    fields: dict[str, str]
    event_id: str | None = None

    def command(self, key: str) -> list[str]:
        """The command that writes it to this key of a store."""
        start = ["XADD", key, self.event_id] if self.event_id else ["HSET", key]
        return start + [each for pair in self.fields.items() for each in pair]


@dataclass(frozen=True)
class BackedUpLine:
    """One line that a backup holds."""

    name: str
    database: int
    events: int
    last_event_at: float  # in epoch seconds, or 0 if there is none


def pieces_in_store(address: StoreAddress) -> Iterator[Piece]:
    """Every line in each of a running store's databases."""
    with explained(address):
        numbers = {address.database}
        with address.client() as client, suppress(ResponseError):  # The login may lack INFO.
            numbers |= {int(name.removeprefix("db")) for name in client.info("keyspace")}
        for number in sorted(numbers):
            database = replace(address, database=number)
            with database.client(timeout=PATIENCE_SECONDS, decode_responses=True) as client:
                heads = map(HEAD_KEY.fullmatch, client.scan_iter("binmate:*:head", PAGE))
                for line in sorted({found[1] for found in heads if found}):
                    yield from _pieces_of_line(client, number, line)


def _pieces_of_line(client: Any, database: int, line: str) -> Iterator[Piece]:
    """The head and the state as they are at one instant, and the events up to it.

    The records are too many to read at once without holding up the line. They are read first, so
    they may lack the last few, but never know of anything that the state does not.
    """
    keys = Keys.of(line)
    for name in ("records", "old_records"):  # If the first replaces the second, none is missed.
        items = client.hscan_iter(getattr(keys, name), count=PAGE)
        while some := dict(islice(items, PAGE)):
            yield Piece(database, line, name, some)
    with client.pipeline() as together:
        together.hgetall(keys.head).hgetall(keys.state).xrevrange(keys.events, count=1)
        head, state, last = together.execute()
    for name, fields in (("head", head), ("state", state)):
        if fields:
            yield Piece(database, line, name, fields)
    start = "-"
    while last and (page := client.xrange(keys.events, start, last[0][0], PAGE)):
        yield from (Piece(database, line, "events", fields, id) for id, fields in page)
        start = f"({page[-1][0]}"


def write(path: Path, pieces: Iterable[Piece], history: Path | None) -> None:
    """Write a backup. The history is copied last, so it has all that the store has trimmed."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(BOOKS, "w", force_zip64=True) as books:
            books.writelines(orjson.dumps(piece._asdict()) + b"\n" for piece in pieces)
        if history:
            with draft_in(path.parent) as copy:
                _copy_database(history, copy)
                archive.write(copy, HISTORY)


def _copy_database(source: Path, target: Path) -> None:
    try:
        with closing(sqlite3.connect(source)) as live, closing(sqlite3.connect(target)) as copy:
            live.backup(copy)
            (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise BackupError(f"the history in {source} cannot be copied: {' '.join(verdict.split())}")


@contextmanager
def opened(path: Path, name: str) -> Iterator[zipfile.ZipFile]:
    """A backup of any release, in today's form. Raises BackupError, which calls it `name`."""
    with path.open("rb") as file:
        signature = file.read(9)
    if signature.startswith((b"REDIS", b"VALKEY")):
        with tempfile.TemporaryDirectory(prefix="binmate-") as scratch:
            converted = Path(scratch) / "backup"
            _convert_snapshot(path, name, converted)
            with opened(converted, name) as archive:
                yield archive
        return
    if not signature.startswith(b"PK"):
        raise BackupError(f"{name} is not a backup of the store")
    try:
        with zipfile.ZipFile(path) as archive:
            if BOOKS not in archive.namelist():
                raise BackupError(f"{name} is not a backup of the store")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, orjson.JSONDecodeError):
        raise BackupError(f"{name} is damaged or cut short") from None


def pieces_in(archive: zipfile.ZipFile) -> Iterator[Piece]:
    """The store's part of a backup."""
    with archive.open(BOOKS) as books:
        yield from (Piece(**orjson.loads(text)) for text in books)


def verify(archive: zipfile.ZipFile, name: str) -> list[BackedUpLine]:
    """Check every checksum and each line's books, and return the lines."""
    if archive.testzip():
        raise zipfile.BadZipFile
    found: dict[tuple[int, str], dict[str, dict[bytes, bytes]]] = {}
    for database, line, key, fields, event_id in pieces_in(archive):
        hashes = found.setdefault((database, line), defaultdict(dict))
        if key in ("head", "state"):
            hashes[key] |= {field.encode(): value.encode() for field, value in fields.items()}
        elif event_id:
            hashes[key][b"last"] = event_id.encode()
    if not found:
        raise BackupError(f"{name} holds no line of binmate's")
    lines = []
    for (database, line), hashes in found.items():
        try:
            head = Head.parse(hashes["head"])
        except Unreadable as error:
            raise BackupError(f"{name} cannot be used for the line {line}: {error}") from None
        saved = Saved.parse(head, hashes["state"], hashes["events"].get(b"last", b"0"))
        if saved.damaged:
            raise BackupError(f"{name} lacks part of the books of the line {line}")
        lines.append(BackedUpLine(line, database, head.events, saved.last_event_ms / 1000))
    return lines


class _StrictStore(EmbeddedStore):
    """A store that refuses a file with any flaw."""

    def settings(self) -> str:
        strict = "aof-load-truncated no\nsanitize-dump-payload yes\n"
        return super().settings() + strict + "databases 1024\n"


def _convert_snapshot(snapshot: Path, name: str, target: Path) -> None:
    store = _StrictStore(target.parent)
    (store.directory / JOURNAL).symlink_to(snapshot.absolute())
    try:
        store.start()
        write(target, pieces_in_store(store.address), None)
    except ServerError as error:
        if not store.data_is_damaged:
            raise BackupError(f"{name} could not be read: {error}") from None
        causes = "is damaged or cut short, or is a snapshot of Redis 8.6 or later"
        raise BackupError(f"{name} {causes}, and does not load") from None
    finally:
        store.stop()


@contextmanager
def draft_in(directory: Path) -> Iterator[Path]:
    """An empty file that only its owner can read. It is deleted unless it has been put in place."""
    descriptor, name = tempfile.mkstemp(".part", ".binmate-", directory)
    os.close(descriptor)
    try:
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)


def put_in_place(draft: Path, target: Path) -> None:
    """Rename a draft so that neither a crash nor a full disk leaves half a file."""
    sync(draft)
    draft.replace(target)
    sync(target.parent)


def sync(path: Path) -> None:
    """Wait until a file's contents, or a directory's entries, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
