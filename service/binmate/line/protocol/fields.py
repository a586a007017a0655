"""What the pydantic models of confirmations and commands share: field types, and plain errors."""

import string
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, TypeVar

import orjson
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from binmate import limits
from binmate.line.protocol.refusals import Refused

PADDING = string.whitespace + "\0\N{NO-BREAK SPACE}"


class Body(BaseModel):
    """The payload of a message. One model serves MQTT, HTTP and the OpenAPI description."""

    model_config = ConfigDict(frozen=True, strict=True)


AnyBody = TypeVar("AnyBody", bound=Body)


def parse_body(model: type[AnyBody], given: Mapping[str, object]) -> AnyBody:
    """Check a JSON object against a model. A null counts as a key that was left out."""
    try:
        return model.model_validate(without_nulls(given))
    except ValidationError as error:
        fault = error.errors()[0]
    key = str(fault["loc"][0]) if fault["loc"] else ""
    found = f"{fault['input']!r:.60}"
    context = fault.get("ctx", {})
    match fault["type"]:
        case "missing":
            raise Refused(f"{key} is missing")
        case "extra_forbidden":
            keys = ", ".join(name for name in model.model_fields if name != "id")
            raise Refused(f"unknown key {key!r:.60}; it takes {keys}")
        case "value_error" if not key:
            raise Refused(str(context["error"]))
        case "value_error":
            wanted = str(context["error"])
        case "literal_error":
            wanted = "one of " + context["expected"].replace("'", "")
        case "bool_type":
            wanted = "true or false"
        case _:
            wanted = "a JSON object"
    raise Refused(f"{key} must be {wanted}, not {found}")


def without_nulls(given: Mapping[str, object]) -> dict[str, object]:
    """The keys that have a value."""
    return {key: value for key, value in given.items() if value is not None}


def folded(text: str) -> str:
    """A lot, serial or id as searches and holds compare it: with no padding, and in lower case."""
    return unicodedata.normalize("NFKC", text).replace("\0", " ").strip().casefold()[:256]


def trimmed(text: str) -> str:
    """An id, lot or serial without the spaces or zero bytes that fill a PLC's fixed field."""
    return text.strip(PADDING)


def _id(value: object) -> str:
    text = str(value) if type(value) is int else value  # so that 17 and "17" are one id
    if not isinstance(text, str) or not 0 < len(text) <= limits.ID_LENGTH:
        raise ValueError(f"text of 1 to {limits.ID_LENGTH} characters")
    return text


def _text(value: object) -> str:
    return _id(trimmed(value) if isinstance(value, str) else value)


def _optional_text(value: object) -> object:
    """A form sends a field that was left blank as empty text, and a PLC as padding."""
    return None if isinstance(value, str) and not trimmed(value) else value


def _tags(value: object) -> dict[str, str]:
    with suppress(ValueError):
        if isinstance(value, dict) and len(value) <= limits.TAGS:
            return {_text(tag): _text(text) for tag, text in value.items()}
    raise ValueError(f'up to {limits.TAGS} names, each with its text, such as {{"lot": "L-17"}}')


def _note(value: object) -> str:
    return value if isinstance(value, str) else orjson.dumps(value).decode()


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15:
        raise ValueError("a number")
    return value


def _size(value: object) -> object:
    for each in value if isinstance(value, list) else [value]:
        if not isinstance(each, str):
            _number(each)
    return value


def _numbers(value: object) -> object:
    return [_number(each) for each in value] if isinstance(value, list) else _number(value)


def _whole(least: int) -> BeforeValidator:
    def check(value: object) -> int:
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not least <= value <= limits.CAPACITY
            or value != int(value)
        ):
            raise ValueError(f"a whole number from {least} to {limits.CAPACITY}")
        return int(value)

    return BeforeValidator(check)


Text = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH), BeforeValidator(_text)]
# The sender looks for its own id in the answer, so that is not trimmed.
OwnId = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH), BeforeValidator(_id)]
OptionalText = Annotated[Text | None, BeforeValidator(_optional_text)]
Tags = Annotated[dict[str, str], BeforeValidator(_tags)]
Note = Annotated[str, BeforeValidator(_note)]
Count = Annotated[int, Field(ge=0), _whole(least=0)]
Positive = Annotated[int, Field(ge=1), _whole(least=1)]
# A size is a number, a mark's text, or a list of those for a row.
Size = Annotated[int | float | str | list[int | float | str], BeforeValidator(_size)]
MeasuredFits = dict[str, Annotated[float | list[float], BeforeValidator(_numbers)]]
