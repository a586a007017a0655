"""The wording of the operators' pages in each language, and the choice of a language.

Each language has one file in the folder `languages`. A text's key is its table and its name, such
as "button.done", and a {name} inside a text stands for a value.
"""

import tomllib
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import get_args

from binmate.product.settings import Language

LANGUAGES: tuple[Language, ...] = get_args(Language)


@cache
def wording(language: Language) -> dict[str, str]:
    """Every text of one language, by its key."""
    tables = tomllib.loads((files("binmate.web") / f"languages/{language}.toml").read_text("utf-8"))
    return {f"{table}.{name}": text for table in tables for name, text in tables[table].items()}


def choose_language(asked: str | None, setting: Language | None, accepted: str) -> Language:
    """The language that the address asks for, or else the line file's, or else the browser's.

    `accepted` is the browser's Accept-Language header. English is the last resort.
    """
    wishes = [asked, setting, *_browser_languages(accepted)]
    return next((each for wish in wishes for each in LANGUAGES if each == wish), "en")


def _browser_languages(accepted: str) -> list[str]:
    """The languages in a header such as "de-CH, en;q=0.8", best first and without regions."""
    weighted = []
    for entry in accepted.lower().replace(" ", "").split(","):
        tag, _, weight = entry.partition(";q=")
        with suppress(ValueError):
            weighted.append((float(weight or 1), tag.partition("-")[0]))
    return [name for weight, name in sorted(weighted, key=lambda each: -each[0]) if weight > 0]
