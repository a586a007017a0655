"""What `feed` remembers between runs, so that no part of a file is counted twice.

A part with no id is named by a series and its place in the file. Content alone cannot tell a
file that has grown from another that starts alike, so each path's series is kept on disk.
"""

import hashlib
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from binmate.gauges.files.entries import PartsFileError
from binmate.gauges.files.parts import FilePart

NO_COINCIDENCE = 10  # two files that agree in this many rows hold the same parts
SCHEMA = """
CREATE TABLE IF NOT EXISTS files (source TEXT, series TEXT, origin TEXT, marks TEXT, whole TEXT);
CREATE INDEX IF NOT EXISTS by_source ON files (source);
CREATE INDEX IF NOT EXISTS by_origin ON files (origin);
CREATE INDEX IF NOT EXISTS by_whole ON files (whole);
CREATE TABLE IF NOT EXISTS placed (source TEXT PRIMARY KEY, parts TEXT);
"""


@dataclass(frozen=True)
class Ledger:
    file: Path
    line: str

    def with_ids(self, path: Path, parts: Sequence[FilePart]) -> list[FilePart]:
        nameless: dict[str, list[int]] = {}
        for index, part in enumerate(parts):
            if part.id is None:
                nameless.setdefault(part.component, []).append(index)
        named = list(parts)
        for component, indices in nameless.items():
            marks = [_digest(component, parts[index].mark) for index in indices]
            with self._opened() as database:
                series = _series(database, _digest(component, path.resolve()), marks)
            for number, index in enumerate(indices, 1):
                named[index] = parts[index]._replace(id=f"f-{series}-{number}")
        return named

    def unplaced(self, path: Path, parts: Sequence[FilePart]) -> list[FilePart]:
        """A followed folder can hold parts so old that the line has forgotten their ids."""
        with self._opened() as database:
            source = _digest(self.line, path.resolve())
            row = database.execute("SELECT parts FROM placed WHERE source = ?", [source]).fetchone()
        placed = set(row[0].split() if row else ())
        return [part for part in parts if _key(part) not in placed]

    def note_placed(self, path: Path, parts: Sequence[FilePart]) -> None:
        with self._opened() as database:
            row = [_digest(self.line, path.resolve()), " ".join(map(_key, parts))]
            database.execute("REPLACE INTO placed VALUES (?, ?)", row)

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


def _series(database: sqlite3.Connection, source: str, marks: list[str]) -> str:
    """That of the file last seen at this path, or of one that this is a copy of, or a new one."""
    is_long, text = len(marks) >= NO_COINCIDENCE, " ".join(marks)
    whole = _digest(text) if is_long else _digest(source, text)
    last = database.execute(
        "SELECT rowid, series, marks FROM files WHERE source = ? ORDER BY rowid DESC", [source]
    ).fetchone()
    if last:
        row, series, known = last
        if known.startswith(text):  # unchanged, or being written again from its start
            return str(series)
        if _has_grown_or_been_edited(known.split(), marks):
            update = "UPDATE files SET marks = ?, whole = ? WHERE rowid = ?"
            database.execute(update, [text, whole, row])
            return str(series)
    copied = database.execute(
        "SELECT series FROM files WHERE whole = ? OR origin = ?", [whole, whole]
    ).fetchone()
    alike = database.execute("SELECT count(*) FROM files WHERE origin = ?", [whole]).fetchone()
    series = copied[0] if copied and is_long else _digest(whole, alike[0])
    database.execute("INSERT INTO files VALUES (?,?,?,?,?)", [source, series, whole, text, whole])
    return str(series)


def _has_grown_or_been_edited(known: list[str], marks: list[str]) -> bool:
    same = [one == other for one, other in zip(known, marks, strict=False)]
    if len(same) < NO_COINCIDENCE:
        return all(same)
    return all(same[:NO_COINCIDENCE]) or sum(same) >= 0.9 * len(same)


def _key(part: FilePart) -> str:
    return _digest(part.component, part.id, part.sizes)


def _digest(*items: object) -> str:
    content = "\0".join(map(str, items)).encode(errors="backslashreplace")
    return hashlib.sha256(content).hexdigest()[:12]
