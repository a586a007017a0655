"""What `feed` remembers between runs, so that no part of a file is counted twice.

A part with no id is named by a series and its place in the file. Content alone cannot tell a file
that has grown from another that starts alike, so the ledger keeps each path's series, with a
digest of each of its rows. The column `marks` holds those digests.
"""

import hashlib
import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.files.file_reader import PartsFile
from binmate.inputs.files.parts import FilePart

GIVEN_ID = "f-"  # An id that the ledger gives starts with this.
UNFINISHED = "-"  # This keeps the place of a part that lacks a size, until it has them all.
NO_COINCIDENCE = 10  # Two files that agree in this many rows hold the same parts.
SCHEMA = """
CREATE TABLE IF NOT EXISTS files (source TEXT, series TEXT, origin TEXT, marks TEXT, whole TEXT);
CREATE INDEX IF NOT EXISTS by_source ON files (source);
CREATE INDEX IF NOT EXISTS by_origin ON files (origin);
CREATE INDEX IF NOT EXISTS by_whole ON files (whole);
CREATE TABLE IF NOT EXISTS placed (source TEXT PRIMARY KEY, parts TEXT);
"""


class _Known(NamedTuple):
    """The series that was last seen at a path, with the digests of its rows."""

    rowid: int
    series: str
    rows: list[str]


@dataclass(frozen=True)
class Ledger:
    """The ledger in an SQLite file, as one line uses it."""

    file: Path
    line: str

    def with_ids(
        self, file: PartsFile, last_part: Callable[[str], str | None] = lambda _: None
    ) -> list[FilePart]:
        """The file's parts, each with the id under which it is sent every time.

        `last_part` gives the id of a component's last part at the line. Raises PartsFileError.
        """
        named = list(file.rows)
        for component in dict.fromkeys(part.component for part in named):
            own = [index for index, part in enumerate(named) if part.component == component]
            nameless = [index for index in own if named[index].id is None]
            places: list[int | None] = [*(nameless or own)]
            rows = [_row(named[index]) for index in nameless or own]
            source = digest(component, file.path.resolve())
            last_id = last_part(component) if nameless else None
            with self._opened() as database:
                known = _last_seen(database, source)
                no_parts = {digest(component, record) for record in file.no_parts}
                for place in _lost_places(known.rows, rows, no_parts) if known else ():
                    places.insert(place, None)
                if nameless:
                    series = _series(database, source, known, rows)
                    self._check_knows(database, last_id or "", file.path)
                elif known and all(_agreement(known.rows, rows)):
                    # These rows were sent before their id column was read, under other ids.
                    series, places = known.series, places[: len(known.rows)]
                else:
                    continue
            for number, index in enumerate(places, 1):
                if index is not None:
                    named[index] = named[index]._replace(id=f"{GIVEN_ID}{series}-{number}")
        return [part for part in named if part.sizes]

    def unplaced(self, path: Path, parts: Sequence[FilePart]) -> list[FilePart]:
        """The parts not yet placed. A folder can hold some whose ids the line has forgotten."""
        with self._opened() as database:
            source = digest(self.line, path.resolve())
            row = database.execute("SELECT parts FROM placed WHERE source = ?", [source]).fetchone()
        placed = set(row[0].split() if row else ())
        return [part for part in parts if _key(part) not in placed]

    def note_placed(self, path: Path, parts: Sequence[FilePart]) -> None:
        """Record all the parts of a file that the line has placed."""
        with self._opened() as database:
            row = [digest(self.line, path.resolve()), " ".join(map(_key, parts))]
            database.execute("REPLACE INTO placed VALUES (?, ?)", row)

    def _check_knows(self, database: sqlite3.Connection, last_id: str, path: Path) -> None:
        """A ledger that did not name the line's last part may not know what else was sent."""
        given = re.fullmatch(rf"{GIVEN_ID}([0-9a-f]{{12}})-\d+", last_id)
        query = "SELECT 1 FROM files WHERE series = ?"
        if given and not database.execute(query, [given[1]]).fetchone():
            cause = (
                f"it has no ids, and the line was last fed with another ledger than {self.file}, "
                "so its parts could count twice. Name that one with --ledger. If it is lost, take "
                "out the files and rows that were sent before, and give --new-ledger"
            )
            raise PartsFileError(cause, path)

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.file, timeout=30)) as database, database:
                database.executescript(SCHEMA + "BEGIN IMMEDIATE;")
                yield database
        except (OSError, sqlite3.Error) as error:
            cause = f"the ledger {self.file} cannot be kept ({error})"
            raise PartsFileError(f"{cause}: name another file with --ledger") from None


def _last_seen(database: sqlite3.Connection, source: str) -> _Known | None:
    last = database.execute(
        "SELECT rowid, series, marks FROM files WHERE source = ? ORDER BY rowid DESC", [source]
    ).fetchone()
    return _Known(last[0], last[1], last[2].split()) if last else None


def _row(part: FilePart) -> str:
    return digest(part.component, part.record) if part.sizes else UNFINISHED


def _lost_places(known: list[str], rows: list[str], no_parts: set[str]) -> Iterator[int]:
    """Put back into `rows`, and give the place of, each known row that is no longer a part.

    Otherwise the parts after it would get other ids, and count again. It may be a master or a
    limit that was once sent as a part, or an unfinished part whose row has been deleted.
    """
    for place, row in enumerate(known):
        after = known[place + 1 :] if row == UNFINISHED else []
        is_deleted = after and rows[place : place + len(after)] == after
        is_deleted = is_deleted and rows[place + 1 : place + 1 + len(after)] != after
        if place <= len(rows) and (row in no_parts or is_deleted):
            rows.insert(place, row)
            yield place


def _agreement(known: list[str], rows: list[str]) -> list[bool]:
    return [one in (other, UNFINISHED) for one, other in zip(known, rows, strict=False)]


def _series(
    database: sqlite3.Connection, source: str, known: _Known | None, rows: list[str]
) -> str:
    """The series of the file last seen at this path, or of one that this copies, or a new one."""
    is_long, text = len(rows) >= NO_COINCIDENCE, " ".join(rows)
    whole = digest(text) if is_long else digest(source, text)
    if known and known.rows[: len(rows)] == rows:
        return known.series  # The file is unchanged, or is being written again from its start.
    if known and _has_grown_or_been_edited(known.rows, rows):
        update = "UPDATE files SET marks = ?, whole = ? WHERE rowid = ?"
        database.execute(update, [text, whole, known.rowid])
        return known.series
    copied = database.execute(
        "SELECT series FROM files WHERE whole = ? OR origin = ?", [whole, whole]
    ).fetchone()
    alike = database.execute("SELECT count(*) FROM files WHERE origin = ?", [whole]).fetchone()
    series = copied[0] if copied and is_long else digest(whole, alike[0])
    database.execute("INSERT INTO files VALUES (?,?,?,?,?)", [source, series, whole, text, whole])
    return str(series)


def _has_grown_or_been_edited(known: list[str], rows: list[str]) -> bool:
    same = _agreement(known, rows)
    if len(same) < NO_COINCIDENCE:
        return all(same)
    return all(same[:NO_COINCIDENCE]) or sum(same) >= 0.9 * len(same)


def _key(part: FilePart) -> str:
    return digest(part.component, part.id, part.sizes)


def digest(*items: object) -> str:
    """A short fingerprint of these items. Ledgers hold these, so the method must not change."""
    content = "\0".join(map(str, items)).encode(errors="backslashreplace")
    return hashlib.sha256(content).hexdigest()[:12]
