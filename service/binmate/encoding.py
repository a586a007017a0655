"""Turns a file's bytes into text, as Notepad, a spreadsheet or a machine saved them."""

import re

from bs4.dammit import UnicodeDammit


def decode(content: bytes, encoding: str | None = None) -> str:
    """The text, with a line feed for every line break.

    A byte-order mark decides, or else the first encoding in which the bytes are valid. A file of
    numbers has too few letters for statistics, which take some valid UTF-8 for a code page.
    """
    encodings = [encoding or "utf-8", "windows-1252", "latin-1"]
    text = content and UnicodeDammit(content, user_encodings=encodings).unicode_markup
    # Files that were joined have byte-order marks inside, and old programs mark a file's end.
    return re.sub(r"(?<!\r)\r+\n|\r", "\n", (text or "").replace("\ufeff", "").rstrip("\0\x1a"))
