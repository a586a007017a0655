"""What reading a file gives: its values as they are written, notes, or an error."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from binmate.inputs.values import shown

Size = tuple[str, str]  # A component and one of its features, which is "" if it has only one size.
Notify = Callable[[str], None]
MOST_LISTED = 12


class FileValue(NamedTuple):
    """One value in a file, still as it is written. It may be empty."""

    place: str  # Where it is, such as "row 7".
    size: Size
    id: str | None
    part: object  # A key that is equal for all the values of one part.
    text: str
    unit: str | None
    tags: Mapping[str, str]
    record: str  # All the text that came with it, which tells it from an equal size elsewhere.
    nominal: str = ""  # The nominal size, if the file gives one.
    label: str = ""  # What its row is called, which may be a word such as "Mean".
    name: str | None = None  # See `FilePart.name`.
    next_cell: str = ""  # In a comma-separated file, this may be the value's decimals.


class PartsFileError(ValueError):
    """A measurement file cannot be used. The message names the file, the row and the cause."""

    def __init__(self, cause: str, *place: object) -> None:
        super().__init__(f"{', '.join(map(str, place))}: {cause}" if place else cause)
        self.cause, self.place = cause, place


class ColumnNeededError(PartsFileError):
    """The file has values, but the user must say which column or characteristic to read."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Add a file, a sheet or a row to the place that an error names."""
    try:
        yield
    except PartsFileError as error:
        raise type(error)(error.cause, place, *error.place) from None


class Notes:
    """Collects what is passed over while a file is read, and says each thing only once."""

    def __init__(self, notify: Notify | None) -> None:
        self._notify = notify
        self._said: set[tuple[Path | None, str, str]] = set()
        self.start_file()

    def start_file(self) -> None:
        """Forget what is left from the last file, which may have been refused."""
        self._waiting: dict[str, dict[str, bool]] = {}
        self.no_parts: set[str] = set()  # The records of limits, statistics and masters.

    def add(self, cause: str, item: str = "", of_part: bool = False) -> None:
        """A note on a part is said again for another file. One on a machine's layout is not."""
        self._waiting.setdefault(cause, {})[item] = of_part

    def no_part(self, label: str, *records: str) -> None:
        """Note a row of limits or statistics, or a master."""
        self.add("passed over limits, statistics and masters", shown(label))
        self.no_parts.update(records)

    def say(self, path: Path) -> None:
        """Give the notes on this file that have not been given before."""
        for cause, items in self._waiting.items():
            keys = [(path if of_part else None, cause, item) for item, of_part in items.items()]
            new = [key[2] for key in keys if key not in self._said]
            self._said.update(keys)
            if new and self._notify:
                self._notify(f"{path}: {cause}" + (f": {_shortened(new)}" if any(new) else ""))
        self._waiting = {}


def listed(names: Iterable[str]) -> str:
    """The different names in quotes, for a message."""
    return _shortened([shown(name) for name in dict.fromkeys(names) if name])


def option(flag: str, name: str, value: str) -> str:
    """An option as the user would type it. Double quotes work in every common shell."""
    text = f"{name}={value}" if name else value
    if re.fullmatch(r"[\w=./+-][\w=./+#-]*", text):
        return f"{flag} {text}"
    return f"{flag} {text!r}" if re.search(r'["$`!]', text) else f'{flag} "{text}"'


def _shortened(items: list[str]) -> str:
    rest = len(items) - MOST_LISTED
    return ", ".join(items[:MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")
