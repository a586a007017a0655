"""Turns a file's bytes into text, as Notepad, a spreadsheet or a machine saved them."""

import re
from typing import NamedTuple

from bs4.dammit import UnicodeDammit

WESTERN = ("windows-1252", "latin-1")


class FileText(NamedTuple):
    """A file's text, with a line feed for every line break."""

    text: str
    is_assumed: bool  # It is neither Unicode nor in the named encoding, so it was read as Western.


def decode(content: bytes, encoding: str | None = None) -> FileText:
    """A byte-order mark decides, or else the first encoding in which the bytes are valid.

    A file of numbers has too few letters for statistics, which take some valid UTF-8 for a code
    page.
    """
    named = (encoding or "utf-8").lower()
    read = UnicodeDammit(content, user_encodings=[named, *WESTERN])
    # Files that were joined have byte-order marks inside, and old programs mark a file's end.
    text = ((content and read.unicode_markup) or "").replace("\ufeff", "").rstrip("\0\x1a")
    is_assumed = read.original_encoding in WESTERN and read.original_encoding != named
    return FileText(re.sub(r"(?<!\r)\r+\n|\r", "\n", text), is_assumed)
