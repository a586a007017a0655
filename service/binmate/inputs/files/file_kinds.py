"""Opens a measurement file of any kind, and gives the values in it that the product uses."""

import re
from pathlib import Path

from binmate.encoding import FileText, decode
from binmate.inputs.files import qdas
from binmate.inputs.files.cells import Cells, divisions, is_blank
from binmate.inputs.files.entries import FileValue, Notes, PartsFileError, listed, option, within
from binmate.inputs.files.selection import Selection, Spellings
from binmate.inputs.files.table_start import NoTableError, find_table
from binmate.inputs.files.table_values import SizeTable
from binmate.inputs.files.workbook import EXPORT, IS_ARCHIVE, is_workbook, read_sheets
from binmate.inputs.values import shown
from binmate.product.positions import size_name

FILE_BYTES = 256 * 1024 * 1024
# These are refused by name, even if a part of one looks like a table.
NOT_READ = {
    r"\A%PDF": "a PDF document",
    r"\A\s*<[?!\w][\s\S]*<(\w+:)?QIFDocument": "a QIF file",
    r"\A\s*<[?!\w](?i:[\s\S]*?(html|table))\b": "a web page or an XML spreadsheet",
    r"\A\s*<(\?xml|\w[^<>]*>\s*<)": "an XML file",
    r'\A\s*(\[\s*)?\{\s*"': "a JSON file",
    r"(?m)^ *(FILNAM/|[FT]A\([^)]*\) *= *(FEAT|TOL)/)": "a DMIS results file",
    r"\A\{\\rtf|(?m:^ *DIM \S+ ?= ?[A-Z0-9])": "a printed report",
}
# These letters have the same bytes in the Western, Central European, Turkish and Baltic code pages.
SURE_LETTERS = frozenset("ÄÉÓÖÜßäéóöüµ")
SURE_SIGNS = frozenset("\xa0§°±·\u00d7\u2013")
# These tell what a file is only if no table was found in it.
NO_TABLE = {
    r"[\x01\x04-\x08\x10-\x13]": "not a text file, a workbook or a Q-DAS file",
    r"(?m)^[^=\n]{1,60}= *[+-]?\d+[.,]\d|\f|-{2,}[#*]-+|\bPage \d": "a printed report",
}


def values_in(path: Path, selection: Selection, notes: Notes, whole_lines: bool) -> list[FileValue]:
    """With `whole_lines`, a last line that may be half written is left out."""
    notes.start_file()
    try:
        content = _content(path)
        if is_workbook(content):
            values = _workbook_values(content, path.stem, selection, notes)
        else:
            text, is_assumed = _text(content, selection)
            values = _text_values(text, path, whole_lines, selection, notes)
            if is_assumed:
                _check_code_page(text, values)
    except OSError as error:
        raise PartsFileError(error.strerror or str(error)) from None
    if (pattern := selection.options.id_from_name) is not None:
        part_id = _id_in_name(pattern, path)
        return [value._replace(id=part_id) for value in values]
    return values


def _text_values(
    text: str, path: Path, whole_lines: bool, selection: Selection, notes: Notes
) -> list[FileValue]:
    lines = text.split("\n")[: -1 if whole_lines else None]
    if qdas.is_qdas(lines) or path.suffix.lower() == ".dfx":
        parser = qdas.KeyParser()
        if not qdas.is_qdas(lines):
            description = qdas.description_of(path)
            with within(description.name):
                parser.describe(_text(_content(description), selection).text.split("\n"))
        parser.take(lines)
        values = qdas.qdas_values(list(parser.found.values()), path.stem, selection, notes)
        return _of_its_component(values, path.stem, selection, notes)
    head = "\n".join(lines[:200])[:8000]
    _refuse(NOT_READ, head)
    try:
        return _table_values(
            divisions(lines, selection.options.widths), path.stem, selection, notes
        )
    except NoTableError as error:
        _refuse(NO_TABLE, head)
        if re.search("[\x80-\xff]{4}", head) and not selection.options.encoding:
            cause = f"{error.cause}. If its text looks garbled, name its code page with --encoding"
            raise type(error)(cause) from None
        raise


def _text(content: bytes, selection: Selection) -> FileText:
    """NULs pad texts of fixed length. A run of them still parts what is on either side."""
    if content.startswith((b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!")):
        raise PartsFileError(IS_ARCHIVE)
    text, is_assumed = decode(content, encoding := selection.options.encoding)
    if encoding and is_assumed:
        raise PartsFileError(f"it is not in the encoding {shown(encoding)}")
    return FileText(re.sub("\0\0+", " ", text).replace("\0", ""), is_assumed)


def _check_code_page(text: str, values: list[FileValue]) -> None:
    """No id or lot may depend on a code page that the file does not state.

    One unsure letter anywhere puts them all in doubt, as it may come from another alphabet.
    """
    unsure = {each for each in set(text) if not each.isascii()} - SURE_LETTERS - SURE_SIGNS
    may_be_foreign = any(map(str.isalpha, unsure))
    for value in values if unsure else ():
        for name in filter(None, (value.id, value.name, *value.tags.values())):
            if not name.isascii() and (may_be_foreign or unsure.intersection(name)):
                raise PartsFileError(
                    f"{shown(name)} may be garbled, as the file does not state its code page. Save "
                    "it as UTF-8, or give --encoding cp1252 (Western), cp1250 (Central European), "
                    "cp1251 (Cyrillic), cp1254 (Turkish), cp932 (Japanese), cp936 (Chinese) or "
                    "cp949 (Korean)",
                    value.place,
                )


def _refuse(signs: dict[str, str], head: str) -> None:
    for sign, what in signs.items():
        if re.search(sign, head):
            raise PartsFileError(f"it is {what}, {EXPORT}") from None


def _table_values(
    ways: list[Cells], name: str, selection: Selection, notes: Notes
) -> list[FileValue]:
    values = SizeTable(find_table(ways, name, selection, notes), name, selection, notes).values()
    return _of_its_component(values, name, selection, notes)


def _of_its_component(
    values: list[FileValue], name: str, selection: Selection, notes: Notes
) -> list[FileValue]:
    """A file that is named after a component holds that one, whatever else its headings match."""
    owner, sizes = selection.named_after(name), {value.size for value in values}
    is_by_option = "value" in selection.role_sources or sizes & selection.size_sources.keys()
    if owner and is_by_option and sizes and all(component != owner for component, _ in sizes):
        size = min(sizes)
        source = selection.size_sources.get(size) or selection.role_sources.get("value", "")
        features = selection.features[owner]
        own = size_name(owner, size[1] if size[1] in features else features[0])
        raise PartsFileError(
            f"it is named after {owner}, but --column would make its parts {size[0]}. Rename it, "
            f"or if they are {owner}, add {option('--column', own, source)}"
        )
    if not selection.specs or not any(component == owner for component, _ in sizes):
        return values
    absent = set(selection.sizes) - sizes
    lacking = {c for c, f in absent if c != owner and f not in selection.specs[c].optional_sizes}
    for size in sorted(size for size in sizes if size[0] in lacking):
        notes.add("passed over what is named like a feature of another component", size_name(*size))
    return [value for value in values if value.size[0] not in lacking]


def _workbook_values(
    content: bytes, name: str, selection: Selection, notes: Notes
) -> list[FileValue]:
    """Every sheet with a table is read, provided that each has its own components."""
    sheets = read_sheets(content, notes)
    if (wanted := selection.options.sheet) is not None:
        if not (title := Spellings((title, title) for title in sheets).get(wanted)):
            raise PartsFileError(f"it has no sheet {shown(wanted)}, only {listed(sheets)}")
        sheets = {title: sheets[title]}
    values: list[FileValue] = []
    homes: dict[str, str] = {}
    no_tables: list[PartsFileError] = []
    for title, rows in sheets.items():
        sheet, owner = f"sheet {shown(title)}", title if selection.named_after(title) else name
        try:
            with within(sheet):
                found = _table_values([Cells(rows)], owner, selection, notes)
        except NoTableError as error:
            no_tables.append(error)
            if not all(map(is_blank, rows)):
                notes.add("passed over sheets with no table of sizes", shown(title))
            continue
        for value in found:
            if (home := homes.setdefault(value.size[0], sheet)) != sheet:
                cause = f"{home} has {value.size[0]} too: choose one with --sheet"
                raise PartsFileError(cause, sheet, value.place)
            values.append(value._replace(place=f"{sheet}, {value.place}"))
    if sheets and len(no_tables) == len(sheets):
        raise max(no_tables, key=lambda error: len(error.cause))
    return values


def _id_in_name(pattern: str, path: Path) -> str:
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
