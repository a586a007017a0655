"""Following a folder that a measuring machine writes to."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from binmate.gauges.files.entries import PartsFileError
from binmate.gauges.files.parts import FilePart

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".dfq", ".xlsx")
QUIET_SECONDS = 1.0  # a file is read once it has been left alone this long,
BUSY_SECONDS = 5.0  # or when it has been changing for this long
SETTLED_SECONDS = 30.0  # only then is a last line with no line break taken to be whole


@dataclass
class _File:
    stamp: tuple[int, int] = (-1, -1)  # when it was written, and its size
    changed: float = 0.0
    unread_since: float | None = None
    due: float | None = None  # when to read it even if it has not changed
    fault: str | None = None


class Folder:
    def __init__(self, path: Path, read: Callable[[Path, bool], list[FilePart]]) -> None:
        """`read` gives a file's parts, from whole lines only if told so."""
        self._path, self._read = path, read
        self._files: dict[Path, _File] = {}
        self._fault: str | None = None

    def poll(self, now: float) -> Iterator[tuple[Path, list[FilePart]] | PartsFileError]:
        """The parts of each file that has changed, oldest file first, and each new fault once."""
        try:
            stamps, self._fault = self._stamps(), None
        except OSError as error:  # a network share comes back
            fault = f"{self._path}: {error.strerror or error}"
            if fault != self._fault:
                yield PartsFileError(fault)
            self._fault = fault
            return
        self._files = {path: self._files.get(path) or _File() for path in stamps}
        for path in sorted(stamps, key=lambda path: (stamps[path][0], path)):
            file = self._files[path]
            if file.stamp != stamps[path]:
                file.stamp, file.changed, file.fault = stamps[path], now, None
                file.unread_since = now if file.unread_since is None else file.unread_since
            if _is_due(file, now):
                yield from self._take(path, file, now)

    def _take(
        self, path: Path, file: _File, now: float
    ) -> Iterator[tuple[Path, list[FilePart]] | PartsFileError]:
        settled = now >= file.changed + SETTLED_SECONDS
        file.unread_since, file.due = None, None if settled else file.changed + SETTLED_SECONDS
        try:
            if _stamp(path.stat()) != file.stamp:  # it changed while earlier files were sent
                return
            parts = self._read(path, not settled)
        except (PartsFileError, OSError) as error:
            file.due = now + SETTLED_SECONDS  # a lock or a missing right can end unseen
            if str(error) != file.fault:
                yield PartsFileError(str(error))
            file.fault = str(error)
            return
        yield path, parts

    def _stamps(self) -> dict[Path, tuple[int, int]]:
        with os.scandir(self._path) as entries:
            return {
                Path(entry.path): _stamp(entry.stat())
                for entry in entries
                if entry.name.lower().endswith(SUFFIXES)
                and not entry.name.startswith((".", "~$"))  # hidden, or a spreadsheet's lock
                and entry.is_file()
            }


def _is_due(file: _File, now: float) -> bool:
    if file.unread_since is None:
        return file.due is not None and now >= file.due
    return now >= min(file.changed + QUIET_SECONDS, file.unread_since + BUSY_SECONDS)


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_mtime_ns, status.st_size
