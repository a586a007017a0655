"""Hints for a mistyped name."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause to append to an error, or nothing if no known name is near."""
    near = get_close_matches(word.lower()[:100], list(known), n=1, cutoff=0.6)
    return f"; did you mean {near[0]!r}?" if near else ""
