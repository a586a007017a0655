"""Comparing the names in a file with the names that binmate knows, and quoting them in messages."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Generic, TypeVar

from binmate.inputs.values import shown

T = TypeVar("T")
MOST_LISTED = 12
DIGIT = re.compile(r"\d")


class Names(Generic[T]):
    """Looks up a name exactly, or else ignoring case and separators if that leaves one meaning."""

    def __init__(self, meanings: Mapping[str, T]) -> None:
        self._exact = meanings
        self._loose: dict[str, set[T]] = {}
        for name, meaning in meanings.items():
            self._loose.setdefault(folded(name), set()).add(meaning)

    def get(self, name: str) -> T | None:
        """What the name means, or None if it is unknown or could mean two things."""
        if name in self._exact:
            return self._exact[name]
        meanings = self._loose.get(folded(name), ())
        return next(iter(meanings)) if len(meanings) == 1 else None


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """The name in lower case, with one space for each run of spaces, dots, dashes and brackets."""
    return re.sub(r"[\s._\-\[\]]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def listed(names: Iterable[str]) -> str:
    """The names in quotes, for a message."""
    return shortened([shown(name) for name in names])


def shortened(items: list[str]) -> str:
    """The first few items, and a count of the rest."""
    rest = len(items) - MOST_LISTED
    return ", ".join(items[:MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def option(flag: str, name: str, value: str) -> str:
    """An option as the user would type it. Double quotes work in every common shell."""
    text = f"{name}={value}"
    if re.fullmatch(r"[\w=./+-]+", text):
        return f"{flag} {text}"
    return f"{flag} {text!r}" if re.search(r'["$`!]', text) else f'{flag} "{text}"'


def has_digit(text: str) -> bool:
    """Whether the text holds a digit, as nearly every part's id does."""
    return DIGIT.search(text) is not None
