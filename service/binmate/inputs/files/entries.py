"""What every kind of measurement file is read into, and the error for one that cannot be read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

Size = tuple[str, str]  # A component and one of its features, which is "" if it has only one size.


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


class Entry(NamedTuple):
    """One value in a file, still as it is written."""

    place: str  # Where it is, such as "row 7".
    size: Size
    id: str | None
    part: object  # A key that is equal for all the entries of one part.
    value: str
    unit: str | None
    tags: Mapping[str, str]
    record: str  # All the text that came with it, which tells it from an equal size elsewhere.
    label: str = ""  # What its row is called: the id, or else its number.
    next_cell: str = ""  # In a comma-separated file, this may be the value's decimals.
    nominal: str = ""  # The nominal size, if the file gives one.
