"""Ids for parts that have none in their file, the same each time that the file is sent.

Such a part is named by a series and its place in the file. Content alone cannot tell a file that
has grown from another that starts alike, so the series given to each path are kept on disk.
"""

import hashlib
import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from binmate.gauges.files.entries import PartsFileError
from binmate.gauges.files.parts import FilePart

NO_COINCIDENCE = 10  # this many equal rows in a row are the same parts
MARK_LENGTH = 12
SCHEMA = """
CREATE TABLE IF NOT EXISTS files (source TEXT, series TEXT, origin TEXT, marks TEXT, whole TEXT);
CREATE INDEX IF NOT EXISTS by_source ON files (source);
CREATE INDEX IF NOT EXISTS by_origin ON files (origin);
CREATE INDEX IF NOT EXISTS by_whole ON files (whole);
"""


def with_ids(path: Path, parts: Sequence[FilePart], ledger: Path) -> list[FilePart]:
    nameless: dict[str, list[int]] = {}
    for index, part in enumerate(parts):
        if part.id is None:
            nameless.setdefault(part.component, []).append(index)
    named = list(parts)
    for component, indices in nameless.items():
        marks = "".join(_digest(component, parts[index].mark) for index in indices)
        try:
            ledger.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(ledger, timeout=30)) as database, database:
                database.executescript(SCHEMA + "BEGIN IMMEDIATE;")
                series = _series(database, _digest(component, str(path.resolve())), marks)
        except (OSError, sqlite3.Error) as error:
            cause = f"its parts have no ids, and the ledger {ledger} cannot be kept ({error})"
            raise PartsFileError(f"{path}: {cause}; name another place with --ledger") from None
        for number, index in enumerate(indices, 1):
            named[index] = parts[index]._replace(id=f"f-{series}-{number}")
    return named


def _series(database: sqlite3.Connection, source: str, marks: str) -> str:
    """That of the file last seen at this path, or of one that this is a copy of, or a new one."""
    telling = NO_COINCIDENCE * MARK_LENGTH
    whole = _digest(marks) if len(marks) >= telling else _digest(source, marks)
    last = database.execute(
        "SELECT rowid, series, marks FROM files WHERE source = ? ORDER BY rowid DESC", [source]
    ).fetchone()
    if last:
        row, series, known = last
        if known.startswith(marks):  # unchanged, or being written again from its start
            return str(series)
        if len(os.path.commonprefix([known, marks])) >= min(len(known), telling):  # grown, edited
            update = "UPDATE files SET marks = ?, whole = ? WHERE rowid = ?"
            database.execute(update, [marks, whole, row])
            return str(series)
    copied = database.execute("SELECT series FROM files WHERE whole = ?", [whole]).fetchone()
    if copied and len(marks) >= telling:
        series = copied[0]
    else:
        alike = database.execute("SELECT count(*) FROM files WHERE origin = ?", [whole]).fetchone()
        series = _digest(whole, str(alike[0]))
    database.execute(
        "INSERT INTO files VALUES (?, ?, ?, ?, ?)", [source, series, whole, marks, whole]
    )
    return str(series)


def _digest(*texts: str) -> str:
    content = "\0".join(texts).encode(errors="backslashreplace")
    return hashlib.sha256(content).hexdigest()[:MARK_LENGTH]
