"""Tells the user what was passed over in the files, and says each thing only once."""

from collections.abc import Callable
from pathlib import Path

from binmate.inputs.files.names import shortened

Notify = Callable[[str], None]


class Notes:
    """Collects notes while a file is read, and gives one line for each cause afterwards."""

    def __init__(self, notify: Notify | None) -> None:
        self._notify = notify
        self._waiting: dict[str, dict[str, bool]] = {}
        self._said: set[tuple[Path | None, str, str]] = set()
        self.label_rows: set[str] = set()  # The rows of limits and statistics in the latest file.

    def of_layout(self, cause: str, item: str = "") -> None:
        """Note something that every file from one machine has, so is not said for the next file."""
        self._waiting.setdefault(cause, {})[item] = False

    def of_part(self, cause: str, item: str) -> None:
        """Note something about one part, which is said again if another file has it too."""
        self._waiting.setdefault(cause, {})[item] = True

    def start_file(self) -> None:
        """Forget what is left from the last file, which may have been refused."""
        self._waiting, self.label_rows = {}, set()

    def say(self, path: Path) -> None:
        """Give the notes on this file that have not been given before."""
        for cause, items in self._waiting.items():
            keys = [(path if of_part else None, cause, item) for item, of_part in items.items()]
            new = [key[2] for key in keys if key not in self._said]
            self._said.update(keys)
            if new and self._notify:
                self._notify(f"{path}: {cause}" + (f": {shortened(new)}" if any(new) else ""))
        self._waiting = {}
