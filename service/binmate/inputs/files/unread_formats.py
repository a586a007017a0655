"""Names the formats that binmate does not read, so that the user knows what to export instead."""

import re

from binmate.inputs.files.entries import PartsFileError

BINARY_STARTS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"II*\0": "a picture",
    b"SQLite format 3": "an SQLite database",
    b"\0\1\0\0Standard ": "an Access database",
    b"PAR1\x15": "a Parquet file",
    b"TDSm": "a TDMS file",
    b"\x89HDF": "an HDF5 file",
    b"\x02\0\0\x0a": "an STDF file",
    b"\0\x02\0\x0a": "an STDF file",
}
ARCHIVE_STARTS = (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!")
TEXT_SIGNS = {
    r"\A\s*<[?!\w][\s\S]*<(\w+:)?QIFDocument": "a QIF file",
    r"\A\s*<[?!\w][\s\S]*urn:schemas-microsoft-com:office:spreadsheet": "an XML spreadsheet",
    r"\A\s*<[?!\w](?i:[\s\S]*?(html|table))\b": "a web page (HTML)",
    r"\A\s*<(\?xml|\w[^<>]*>\s*<)": "an XML file",
    r"\A\{\\rtf": "a printed report (RTF)",
    r'\A\s*(\[\s*)?\{\s*"': "a JSON file",
    r"(?m)^ *(FILNAM/|[FT]A\([^)]*\) *= *(FEAT|TOL)/)": "a DMIS results file",
    r"(?m)^ *DIM \S+ ?= ?[A-Z0-9]": "a printed report",
}
# These show a printed report only in a file in which no table was found.
REPORT_SIGNS = re.compile(r"^[^=\n]{1,60}= *[+-]?\d+[.,]\d|\f|-{2,}[#*]-+|\bPage \d", re.MULTILINE)


def not_read(what: str) -> PartsFileError:
    """The error for a format that is known, and not read."""
    return PartsFileError(f"it is {what}, which is not read: export a table (CSV or xlsx) or DFQ")


def not_unpacked() -> PartsFileError:
    """The error for an archive, which may well hold a file that can be read."""
    return PartsFileError("it is a compressed archive: unpack it, and name the files inside")


def check_bytes(content: bytes) -> None:
    """Refuse a binary format by its name."""
    if content.startswith(ARCHIVE_STARTS):
        raise not_unpacked()
    for start, what in BINARY_STARTS.items():
        if content.startswith(start):
            raise not_read(what)


def check_text(text: str) -> None:
    """Refuse a text format that is no table, even if a part of it looks like one."""
    for sign, what in TEXT_SIGNS.items():
        if re.search(sign, text[:8000]):
            raise not_read(what)


def looks_printed(text: str) -> bool:
    """Whether the text has the lines of a report for people, such as "D = 19.97"."""
    return REPORT_SIGNS.search(text[:8000]) is not None
