"""Finds the encoding of a text file, as Notepad, a spreadsheet or a machine saved it."""

import codecs
import re
from typing import NamedTuple

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # This comes first because it starts with the mark of UTF-16.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class EncodingError(ValueError):
    """The bytes are not text. The message is a clause that can follow the file's name."""


class Decoded(NamedTuple):
    """A file's text, in which every line break is a line feed."""

    text: str
    guessed: bool  # Windows-1252 was assumed, because the file is not Unicode.


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    """Decode Unicode of any kind, or else `encoding`, or else Windows-1252.

    No other code page is guessed. A file of numbers has too few letters to tell them apart.
    """
    encoding = _unicode_encoding(content) or encoding
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise EncodingError(f"the encoding {encoding!r} is unknown") from None
    except UnicodeError as error:
        if encoding:
            raise EncodingError(f"it is not valid {encoding}: {error}") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    # Files that were joined together have byte-order marks in the middle.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise EncodingError("it is not a text file")
    return Decoded(re.sub(r"\r+\n?", _line_feeds, text), guessed)


def _line_feeds(breaks: re.Match[str]) -> str:
    """Carriage returns before a line feed belong to it. Without one, each ends a line."""
    return "\n" if breaks[0].endswith("\n") else "\n" * len(breaks[0])


def _unicode_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 if every other byte is zero."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if half.count(0) > len(half) / 2 and head.count(0) < half.count(0) * 1.5:
            return encoding
    return None
