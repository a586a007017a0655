"""Patterns that describe a gauge's line of text, such as `ST,{quality},{value}{unit}`."""

import re
from collections.abc import Collection

import re2

PIECE = re.compile(r"\{\{|\}\}|\{(?P<name>[^{}:]*)(?::(?P<width>[1-9]\d?))?\}| +|.", re.DOTALL)
DECIMAL = r"[+\-]? *(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+\-]?\d+)?"
HEXADECIMAL = r"(?:0[xX])?[0-9A-Fa-f]+"
SEPARATORS = (",", ";", "|")
FIELD_FORMS = {"channel": r"\d+", "unit": r"[^\d\s,;+\-]*", "": r".*?"}


class TextPattern:
    """A compiled pattern. Making one raises ValueError if the pattern is not well formed.

    `{name}` is a field, `{name:3}` is a field of exactly three characters, and `{}` is text to
    skip. A space stands for one or more spaces, and all else stands for itself. The fields named
    in `numbers` must look like numbers.

    RE2 does the matching, in time proportional to the line's length, so that no pattern and no
    message can stall the line.
    """

    def __init__(self, pattern: str, numbers: Collection[str] = (), hexadecimal: bool = False):
        # Where commas separate the fields, a comma cannot also be the decimal mark.
        decimal = DECIMAL.format(mark=r"\." if "," in pattern else "[.,]")
        forms = FIELD_FORMS | dict.fromkeys(numbers, HEXADECIMAL if hexadecimal else decimal)
        self.fields: list[str] = []
        pieces = [self._translate(piece, forms) for piece in PIECE.finditer(pattern.strip())]
        self._expression = re2.compile(r"\s*?" + "".join(pieces) + r"\s*")

    def match(self, line: str) -> dict[str, str] | None:
        """The text of each field, or None if the line does not have this form."""
        found = self._expression.fullmatch(line)
        if found is None:
            return None
        return {name: str(found[index]).strip() for index, name in enumerate(self.fields, 1)}

    def _translate(self, piece: re.Match[str], forms: dict[str, str]) -> str:
        text, name, width = piece[0], piece["name"], piece["width"]
        if text in ("{", "}"):
            raise ValueError("has a brace that is not part of a field: write it twice, as {{ or }}")
        if name is None:
            return r"\s+?" if text[0] == " " else re2.escape(text[0])
        if name in self.fields:
            raise ValueError(f"names {{{name}}} twice")
        if name:
            self.fields.append(name)
        group = "(" if name else "(?:"
        if width:
            return f"{group}.{{{width}}})"
        form, following = forms.get(name, ".+?"), piece.string[piece.end() : piece.end() + 1]
        if form.startswith(".") and following in SEPARATORS:
            # Otherwise a line with one cell too many would give its neighbour for the size.
            form = f"[^{following}]{form[1:]}"
        return rf"\s*?{group}{form})\s*?"
