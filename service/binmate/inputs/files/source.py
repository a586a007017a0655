"""Opens a measurement file of any kind, and gives the values in it that the product uses."""

import re
from pathlib import Path

from binmate.encoding import Decoded, EncodingError, decode
from binmate.inputs.files import unread_formats
from binmate.inputs.files.entries import Entry, PartsFileError, within
from binmate.inputs.files.names import Names, listed
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.qdas import description_of, qdas_entries
from binmate.inputs.files.qdas_syntax import Parser, is_qdas
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.tables.advice import NoTableError, why_no_table
from binmate.inputs.files.tables.grid import best_candidate
from binmate.inputs.files.tables.layouts import Layout, is_blank, text_layouts
from binmate.inputs.files.tables.sideways import sideways_grid
from binmate.inputs.files.tables.table import Table
from binmate.inputs.files.workbook import is_workbook, read_sheets
from binmate.inputs.values import shown

FILE_BYTES = 256 * 1024 * 1024
# Another code page, read as the Western one, gives runs of accented letters or odd signs.
GARBLED = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœµ°–—]")
OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{4,}")


class Source:
    """Reads files into entries, and notes what it passes over."""

    def __init__(self, selection: Selection, notes: Notes) -> None:
        self._selection, self._options, self._notes = selection, selection.options, notes

    def entries(self, path: Path, whole_lines: bool = False) -> list[Entry]:
        """With `whole_lines`, a last line that may be half written is left out."""
        self._notes.start_file()
        try:
            content = _content(path)
            if is_workbook(content):
                entries = self._workbook_entries(content, path.stem)
            else:
                entries = self._text_entries(content, path, whole_lines)
        except OSError as error:
            raise PartsFileError(error.strerror or str(error)) from None
        if (pattern := self._options.id_from_name) is not None:
            part_id = id_in_name(pattern, path)
            return [entry._replace(id=part_id) for entry in entries]
        return entries

    def check_options_were_used(self, path: Path) -> None:
        """Call this after the last file. Every `--column` must have been in one of them."""
        if unfound := self._selection.unfound():
            raise PartsFileError(f"--column: no file has a column {shown(unfound[0])} to use")
        for condition in self._selection.unmatched():
            self._notes.of_layout("no row has what --where asks for", shown(condition))
        self._notes.say(path)

    def _text_entries(self, content: bytes, path: Path, whole_lines: bool) -> list[Entry]:
        text, guessed = self._decoded(content)
        lines = text.split("\n")[: -1 if whole_lines else None]
        if is_qdas(lines) or path.suffix.lower() == ".dfx":
            entries = self._qdas_entries(lines, path)
        else:
            unread_formats.check_text(text)
            try:
                entries = self._table_entries(text_layouts(lines, self._options.widths), path.stem)
            except NoTableError:
                if unread_formats.looks_printed(text):
                    raise unread_formats.not_read("a printed report") from None
                if guessed and (words := OTHER_SCRIPT.search(text[:8000])):
                    raise _garbled(words[0]) from None
                raise
        for entry in entries if guessed else ():
            if garbled := next(filter(GARBLED.search, (entry.id or "", *entry.tags.values())), ""):
                raise _garbled(garbled, entry.place)
        return entries

    def _decoded(self, content: bytes) -> Decoded:
        unread_formats.check_bytes(content)
        try:
            return decode(content, self._options.encoding)
        except EncodingError as error:
            raise PartsFileError(str(error)) from None

    def _qdas_entries(self, lines: list[str], path: Path) -> list[Entry]:
        parser = Parser()
        if not is_qdas(lines):
            description = description_of(path)
            with within(description.name):
                parser.take(self._decoded(_content(description)).text.split("\n"))
            for each in parser.characteristics.values():
                each.values.clear()  # Any values in the description are not this file's.
                each.strays.clear()
        parser.take(lines)
        found = list(parser.characteristics.values())
        return qdas_entries(found, path.stem, self._selection, self._notes)

    def _table_entries(self, layouts: list[Layout], name: str) -> list[Entry]:
        selection, notes = self._selection, self._notes
        best = best_candidate(layouts, selection)
        grid = None
        if not (best and best.has_values):
            grid = next(filter(None, (sideways_grid(x, selection, notes) for x in layouts)), None)
        if not (grid := grid or (best.grid() if best else None)):
            raise why_no_table(layouts, selection)
        return Table(grid, name, selection, notes).entries()

    def _workbook_entries(self, content: bytes, name: str) -> list[Entry]:
        """Every sheet with a table is read, provided that each has its own components."""
        sheets = read_sheets(content, self._notes)
        if (wanted := self._options.sheet) is not None:
            if not (title := Names({title: title for title in sheets}).get(wanted)):
                raise PartsFileError(f"it has no sheet {shown(wanted)}, only {listed(sheets)}")
            sheets = {title: sheets[title]}
        entries: list[Entry] = []
        homes: dict[str, str] = {}
        no_tables: list[PartsFileError] = []
        for title, rows in sheets.items():
            sheet = f"sheet {shown(title)}"
            owner = title if self._selection.components.get(title) else name
            try:
                with within(sheet):
                    found = self._table_entries([Layout(rows)], owner)
            except NoTableError as error:
                no_tables.append(error)
                if not all(map(is_blank, rows)):
                    self._notes.of_layout("passed over sheets with no table of sizes", shown(title))
                continue
            for entry in found:
                if (home := homes.setdefault(entry.size[0], sheet)) != sheet:
                    cause = f"{home} has {entry.size[0]} too: choose one with --sheet"
                    raise PartsFileError(cause, sheet, entry.place)
                entries.append(entry._replace(place=f"{sheet}, {entry.place}"))
        if sheets and len(no_tables) == len(sheets):
            raise max(no_tables, key=lambda error: len(error.cause))
        return entries


def _garbled(text: str, *place: str) -> PartsFileError:
    return PartsFileError(
        f"the text reads {shown(text)} in the Western code page; save the file as UTF-8, or name "
        "its own code page, as in --encoding cp1250 (Central European), cp1251 (Cyrillic), "
        "cp932 (Japanese), cp936 (Chinese) or cp949 (Korean)",
        *place,
    )


def id_in_name(pattern: str, path: Path) -> str:
    """The id in a file's name. In the pattern, {id} stands for the id and * for any other text."""
    if pattern.count("{id}") != 1:
        raise PartsFileError('--id-from-name needs one {id}, as in "{id}" or "piston_{id}_*"')
    expression = re.escape(pattern).replace(r"\{id\}", "(.+?)").replace(r"\*", ".*")
    for name in (path.stem, path.name):
        if found := re.fullmatch(expression, name, re.IGNORECASE):
            return found[1]
    raise PartsFileError(f"its name does not match --id-from-name {shown(pattern)}")


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(FILE_BYTES + 1)
    if len(content) > FILE_BYTES:
        raise PartsFileError(f"it is larger than {FILE_BYTES // 2**20} MiB: split it")
    return content
