"""What the user can say about how to read a file."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class FileOptions:
    """The options of every command that reads measurement files. docs/files.md describes them."""

    columns: Sequence[str] | None = None
    where: Sequence[str] | None = None
    unit: str | None = None
    deviation: bool = False
    as_gauge: bool = False
    sheet: str | None = None
    encoding: str | None = None
    id_from_name: str | None = None
    tags: Sequence[str] | None = None
    widths: str | None = None
