"""What a line can be told. Whoever builds one has checked it against the line file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from binmate.product.component import Sizes

Json = dict[str, Any]
Result = Literal["done", "passed", "failed", "declined"]


RefusalCode = Literal[
    "bad_payload",  # not JSON, too large, or without the fields that it needs
    "bad_id",  # an id is missing, empty or too long
    "bad_value",  # a size is missing, is not a number, or has a unit that cannot be used
    "bad_quality",  # the gauge itself marked the reading as bad
    "bad_tags",  # a tag that the line file asks for is missing or cannot be used
    "far_from_size",  # the value is nowhere near the part's size
    "unpaired",  # some of a part's values came, and the others never did
    "readings_lost",  # the gauge's sequence numbers show that messages were lost
    "unknown_topic",
    "unknown_component",
    "unknown_station",
    "unknown_command",
    "not_gauged",
    "already_read",  # the id is known, with another size
    "internal_error",
]


class Refused(Exception):
    """A message cannot be used, and the line is unchanged.

    The text is for people and may be reworded. Programs go by `code`, which never changes.
    `component` and `id` say which part the message was about, where that is known.
    """

    def __init__(
        self,
        reason: str,
        code: RefusalCode = "bad_payload",
        *,
        component: str | None = None,
        id: str | None = None,
    ) -> None:
        super().__init__(reason)
        self.code, self.component, self.id = code, component, id


@dataclass(slots=True)
class Reading:
    component: str
    id: str | None  # None if the gauge sent none; the line then gives it one
    sizes: Sizes  # finite, in the line's unit
    time: str | float | None = None  # the gauge's own stamp, kept for the record
    tags: Mapping[str, str] = field(default_factory=dict)  # such as the part's lot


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
