"""Follows a folder that a measuring machine writes to."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.files.file_reader import PartsFile

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".dfq", ".dfx", ".xlsx", ".xls", ".ods")
QUIET_SECONDS = 1.0  # A file is read once it has been left alone for this long.
BUSY_SECONDS = 5.0  # A file that keeps changing is read after this long.
SETTLED_SECONDS = 30.0  # After this long, a last line with no line break is taken to be whole.
Stamp = tuple[int, int]  # When a file was last written, and its size.


@dataclass
class _Watched:
    """What is known of one file in the folder. The times are those given to `poll`."""

    stamp: Stamp = (-1, -1)
    changed: float = 0.0
    unread_since: float | None = None
    due: float | None = None  # When to read it again even if it has not changed.
    fault: str | None = None

    def is_due(self, now: float) -> bool:
        if self.unread_since is None:
            return self.due is not None and now >= self.due
        return now >= min(self.changed + QUIET_SECONDS, self.unread_since + BUSY_SECONDS)


class Folder:
    """Reads each file when it has changed. `warn` is told of each problem once.

    `read` takes a path, and whether to leave out a last line that may be half written.
    """

    def __init__(
        self, path: Path, read: Callable[[Path, bool], PartsFile], warn: Callable[[str], None]
    ) -> None:
        self._path, self._read, self._warn = path, read, warn
        self._files: dict[Path, _Watched] = {}
        self._fault: str | None = None
        self._other_suffixes = {".dfd"}  # A DFD is read together with its DFX.

    def poll(self, now: float) -> Iterator[PartsFile]:
        """Each file that is due to be read, the oldest first."""
        try:
            stamps, self._fault = self._stamps(), None
        except OSError as error:  # A network share may come back.
            fault = f"{self._path}: {error.strerror or error}"
            self._fault = self._report(fault, self._fault)
            return
        self._files = {path: self._files.get(path) or _Watched() for path in stamps}
        for path in sorted(stamps, key=lambda path: (stamps[path][0], path)):
            file = self._files[path]
            if file.stamp != stamps[path]:
                file.stamp, file.changed, file.fault = stamps[path], now, None
                file.unread_since = now if file.unread_since is None else file.unread_since
            if file.is_due(now) and (found := self._take(path, file, now)):
                yield found

    def _take(self, path: Path, file: _Watched, now: float) -> PartsFile | None:
        settled = now >= file.changed + SETTLED_SECONDS
        file.unread_since, file.due = None, None if settled else file.changed + SETTLED_SECONDS
        try:
            # The file may have changed while earlier ones were being sent.
            return self._read(path, not settled) if _stamp(path.stat()) == file.stamp else None
        except (PartsFileError, OSError) as error:
            file.due = now + SETTLED_SECONDS  # A lock can end without the file changing.
            file.fault = self._report(str(error), file.fault)
            return None

    def _report(self, fault: str, earlier: str | None) -> str:
        if fault != earlier:
            self._warn(f"{fault}. It will be tried again")
        return fault

    def _stamps(self) -> dict[Path, Stamp]:
        stamps = {}
        with os.scandir(self._path) as entries:
            for entry in entries:
                # A name that starts with ~$ is a spreadsheet's lock.
                if entry.name.startswith((".", "~$")) or not entry.is_file():
                    continue
                path = Path(entry.path)
                if (suffix := path.suffix.lower()) in SUFFIXES:
                    stamps[path] = _stamp(entry.stat())
                elif suffix not in self._other_suffixes:
                    self._other_suffixes.add(suffix)
                    self._warn(f"{path}: passed over, as are all files that end like it")
        return stamps


def _stamp(status: os.stat_result) -> Stamp:
    return status.st_mtime_ns, status.st_size
