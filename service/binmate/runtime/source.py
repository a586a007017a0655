"""A line's file on disk, and the version of it that is in force."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from binmate.line.line import Line
from binmate.line.stock.relayout import LayoutChanged
from binmate.product.linefile import LineFile
from binmate.product.parse import LineFileError, load_line_file
from binmate.store.linestore import LineStore, Saved


class UnusableLineFile(Exception):
    """A line file has faults, or would change the meaning of the parts in the rack."""


class LineSource:
    """Builds a Line from its file and its saved state. Both ways raise UnusableLineFile."""

    def __init__(self, path: Path, line_file: LineFile, resort_tokens: Sequence[str] = ()) -> None:
        self.path, self.line_file = path, line_file
        self._resort_tokens = resort_tokens
        self.start_id_series()

    def start_id_series(self) -> None:
        """Give the ids that lines make from now on a new random word.

        With a new word at every takeover, no id repeats, whatever copy of the store is loaded.
        """
        self._id_series = secrets.token_hex(3)

    def line_in_force(self, store: LineStore, saved: Saved) -> Line:
        """The saved line, under the file that is in force."""
        return self._line(self.line_file, store, saved, self._resort_tokens)

    def line_from_disk(self, store: LineStore, saved: Saved, token: str | None = None) -> Line:
        """The saved line, under the file as it now is on disk. `token` confirms a re-sort."""
        try:
            line_file = load_line_file(self.path)
        except LineFileError as error:
            raise UnusableLineFile(str(error)) from None
        if line_file.line != self.line_file.line:
            raise UnusableLineFile(
                f"{self.path} now names another line: restart the daemon to run that one"
            )
        return self._line(line_file, store, saved, [token] if token else self._resort_tokens)

    def _line(
        self, line_file: LineFile, store: LineStore, saved: Saved, tokens: Sequence[str]
    ) -> Line:
        """With several lines there may be several tokens, of which at most one is this line's."""
        for token in [*tokens, None]:
            try:
                series = self._id_series
                return Line(line_file, store.records, series, saved.state, token, store.now())
            except LayoutChanged as change:
                guidance = str(change)
        raise UnusableLineFile(guidance)
