"""From the bytes of a text file to its lines."""

import codecs
import re
from typing import NamedTuple

from binmate.gauges.files.entries import PartsFileError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What another code page looks like in the Western one: runs of accents, or odd signs.
GARBLED = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœµ°–—]")


class Text(NamedTuple):
    lines: list[str]  # the last is what follows the last line break
    guessed: bool  # nothing says that its code page is the Western one


def decode(content: bytes, encoding: str | None) -> Text:
    encoding = _marked_encoding(content) or encoding
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise PartsFileError(f"--encoding {encoding!r} is unknown") from None
    except UnicodeError as error:
        if encoding:
            raise PartsFileError(f"it is not valid {encoding}: {error}") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # files joined together keep their marks
    if "\0" in text:
        raise PartsFileError("it is not a text file: save it as CSV or xlsx")
    return Text(re.split(r"\r*\n|\r", text), guessed)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and head.count(0) < zeros.count(0) * 1.5:
            return encoding
    return None
