"""Marks: the letters, numbers or colours that a maker stamps or paints on a part."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from binmate.product.table import Label

NUMBER = re.compile(r"[+-]?[0-9]{1,12}(\.[0-9]{1,12})?")


def _as_text(mark: Any) -> Any:
    return str(mark) if type(mark) in (int, float) else mark


Mark = Annotated[Label, BeforeValidator(_as_text), WithJsonSchema({"type": ["string", "number"]})]


def mark_key(mark: object) -> str:
    """The form in which marks are compared: 3 equals "03", and letter case is ignored."""
    text = str(mark).strip()
    return f"{float(text) + 0:.15g}" if NUMBER.fullmatch(text) else text.casefold()


def mark_numbers(marks: Sequence[str]) -> dict[str, float]:
    """The number that a formula sees for each mark, in ascending order.

    Marks that are all numbers count as themselves, so that they can be added. Other marks count
    from 1 in the order of their list.
    """
    if all(NUMBER.fullmatch(mark) for mark in marks):
        return {mark: float(mark) for mark in sorted(marks, key=float)}
    return {mark: float(number) for number, mark in enumerate(marks, start=1)}
