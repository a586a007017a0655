"""From measurement files to parts with checked ids and sizes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from binmate.gauges.files.dfq import dfq_entries, is_dfq
from binmate.gauges.files.entries import Entry, Names, PartsFileError, Selection, listed
from binmate.gauges.files.grid import NoTable, sheet_grid, text_grid
from binmate.gauges.files.parts import FilePart, PartBuilder
from binmate.gauges.files.table import table_entries
from binmate.gauges.files.text import GARBLED, decode
from binmate.gauges.files.workbook import read_sheets
from binmate.gauges.values import shown
from binmate.product.component import Sizes
from binmate.product.linefile import LineFile

FILE_BYTES = 256 * 1024 * 1024
XLSX_START, XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class MeasuredPart(NamedTuple):
    id: str
    sizes: Sizes  # in the line's unit


@dataclass(frozen=True)
class FileOptions:
    """The options that `match` and `feed` share. docs/files.md describes each."""

    columns: Sequence[str] | None = None
    where: Sequence[str] | None = None
    unit: str | None = None
    deviation: bool = False
    as_gauge: bool = False
    sheet: str | None = None
    encoding: str | None = None


def read_parts(
    paths: Iterable[str | Path],
    line_file: LineFile,
    columns: Sequence[str] | None = None,
    *,
    where: Sequence[str] | None = None,
    unit: str | None = None,
    deviation: bool = False,
    as_gauge: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[str, list[MeasuredPart]]:
    """Every component's parts in file order, those out of tolerance too.

    A part with no id is named by its place among its component's: hub-1, hub-2.
    """
    options = FileOptions(columns, where, unit, deviation, as_gauge, sheet, encoding)
    given = [Path(path) for path in paths]
    for index, path in enumerate(given):
        if path.resolve() in map(Path.resolve, given[:index]):
            raise PartsFileError(f"{path}: it is named twice")
    files = FileReader(line_file, options).read_all(given)
    _check_ids(files)
    taken = {(part.component, part.id) for parts in files.values() for part in parts}
    found: dict[str, list[MeasuredPart]] = {name: [] for name in line_file.components}
    for part in (part for parts in files.values() for part in parts):
        part_id = part.id or f"{part.component}-{len(found[part.component]) + 1}"
        while not part.id and (part.component, part_id) in taken:
            part_id += "+"
        found[part.component].append(MeasuredPart(part_id, part.sizes))
    return found


class FileReader:
    def __init__(self, line_file: LineFile, options: FileOptions) -> None:
        self._options = options
        self._selection = Selection(line_file, options.columns or (), options.where or ())
        self._builder = PartBuilder(line_file, options.unit, options.deviation, options.as_gauge)

    def read_all(self, paths: Sequence[Path]) -> dict[Path, list[FilePart]]:
        """Each file must hold parts, and every `--column` must be in some file."""
        files: dict[Path, list[FilePart]] = {}
        for path in paths:
            files[path] = self.read(path)
            if not files[path]:
                cause = "no row passes --where" if self._options.where else "it holds no parts"
                raise PartsFileError(f"{path}: {cause}")
        for meaning, source in self._selection.named.items():
            if paths and meaning not in self._selection.found:
                raise PartsFileError(f"--column: no file has a column {shown(source)} to use")
        return files

    def read(self, path: Path, whole_lines: bool = False) -> list[FilePart]:
        """With `whole_lines`, a last line that may be half written is left out."""
        try:
            with path.open("rb") as file:
                content = file.read(FILE_BYTES + 1)
            parts = self._builder.parts(self._entries(content, path.stem, whole_lines))
        except OSError as error:
            raise PartsFileError(f"{path}: {error.strerror or error}") from None
        except PartsFileError as error:
            joint = ", " if re.match(r"(row|sheet) ", str(error)) else ": "
            raise PartsFileError(f"{path}{joint}{error}") from None
        _check_ids({path: parts})
        return parts

    def _entries(self, content: bytes, name: str, whole_lines: bool) -> Iterator[Entry]:
        if len(content) > FILE_BYTES:
            raise PartsFileError(f"it is larger than {FILE_BYTES // 2**20} MiB")
        if content.startswith(XLS_START):
            raise PartsFileError("it is an old or a locked Excel file: save it as xlsx or CSV")
        if content.startswith(XLSX_START):
            yield from self._workbook_entries(content, name)
            return
        lines, guessed = decode(content, self._options.encoding)
        lines = lines[:-1] if whole_lines else lines
        if is_dfq(lines):
            entries = dfq_entries(lines, name, self._selection)
        else:
            entries = table_entries(text_grid(lines, self._selection), name, self._selection)
        for entry in entries:
            if guessed and GARBLED.search(entry.id or ""):
                raise PartsFileError(
                    f"{entry.place}: the id reads {shown(entry.id)} in the Western code page; "
                    "save the file as UTF-8, or name its own, as in --encoding cp1250"
                )
            yield entry

    def _workbook_entries(self, content: bytes, name: str) -> Iterator[Entry]:
        """Every sheet with a table is read, provided that each has its own components."""
        sheets = read_sheets(content)
        if (wanted := self._options.sheet) is not None:
            if not (title := Names({title: title for title in sheets}).get(wanted)):
                raise PartsFileError(f"it has no sheet {shown(wanted)}, only {listed(sheets)}")
            sheets = {title: sheets[title]}
        homes: dict[str, str] = {}
        no_tables = []
        for title, rows in sheets.items():
            sheet = f"sheet {shown(title)}"
            owner = title if self._selection.components.get(title) else name
            try:
                grid = sheet_grid(rows, self._selection)
                for entry in table_entries(grid, owner, self._selection):
                    if (home := homes.setdefault(entry.size[0], sheet)) != sheet:
                        cause = f"{home} has {entry.size[0]} too: choose one with --sheet"
                        raise PartsFileError(f"{entry.place}: {cause}")
                    yield entry._replace(place=f"{sheet}, {entry.place}")
            except NoTable as error:
                no_tables.append(f"{sheet}: {error}")
            except PartsFileError as error:
                raise PartsFileError(f"{sheet}, {error}") from None
        if sheets and len(no_tables) == len(sheets):
            raise PartsFileError(max(no_tables, key=len))


def _check_ids(files: dict[Path, list[FilePart]]) -> None:
    seen: dict[tuple[str, str], tuple[Path, FilePart]] = {}
    for path, parts in files.items():
        for part in filter(lambda part: part.id, parts):
            first_path, first = seen.setdefault((part.component, part.id or ""), (path, part))
            if first is not part:
                there = first.place if first_path == path else f"{first_path}, {first.place}"
                cause = f"the {part.component} id {part.id!r} is repeated: it is also in {there}"
                raise PartsFileError(f"{path}, {part.place}: {cause}")
