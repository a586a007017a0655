"""A line's file on disk, and the version of it that is in force."""

import time
from collections.abc import Sequence
from pathlib import Path

from binmate.line.layout import LayoutChanged
from binmate.line.line import Line
from binmate.product.linefile import LineFile
from binmate.product.parse import LineFileError, load_line_file
from binmate.store.linestore import LineStore
from binmate.store.saved import Saved


class Unfit(Exception):
    """A line file has faults, or would reinterpret the parts in the rack."""


class LineSource:
    def __init__(self, path: Path, line_file: LineFile, resort_tokens: Sequence[str] = ()) -> None:
        self.path, self.line_file = path, line_file
        self._resort_tokens = resort_tokens

    def open(self, store: LineStore, series: str, saved: Saved) -> Line:
        """The saved line under the file that is in force."""
        return _line(self.line_file, store, series, saved, self._resort_tokens)

    def reopen(self, store: LineStore, series: str, saved: Saved, token: str | None = None) -> Line:
        """The saved line under the file as it now is on disk."""
        try:
            line_file = load_line_file(self.path)
        except LineFileError as error:
            raise Unfit(str(error)) from None
        if line_file.line != self.line_file.line:
            raise Unfit(f"{self.path} now names another line: restart the daemon to run that one")
        return _line(line_file, store, series, saved, [token] if token else self._resort_tokens)


def _line(
    line_file: LineFile, store: LineStore, series: str, saved: Saved, tokens: Sequence[str]
) -> Line:
    """With several lines there may be several tokens, of which at most one is this line's."""
    for token in [*tokens, None]:
        try:
            return Line(line_file, store.records, series, saved.state, token, time.time())
        except LayoutChanged as change:
            guidance = str(change)
    raise Unfit(guidance)
