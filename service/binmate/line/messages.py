"""What a line can be told. Whoever builds one has checked it against the line file."""

from dataclasses import dataclass
from typing import Any, Literal

from binmate.product.component import Sizes

Json = dict[str, Any]
Result = Literal["done", "passed", "failed", "declined"]


class Refused(Exception):
    """A message cannot be used. Its text is the reason, and the line is unchanged."""


@dataclass(slots=True)
class Reading:
    component: str
    id: str | None  # None if the gauge sent none; the line then gives it one
    sizes: Sizes  # finite, in the line's unit
    time: str | float | None = None  # the gauge's own stamp, kept for the record


@dataclass(slots=True)
class Confirmation:
    station: str
    instruction: str
    result: Result


@dataclass(slots=True)
class Command:
    name: str
    id: str
    arguments: Json  # checked by the command itself, so that a fault gets a response


Message = Reading | Confirmation | Command
