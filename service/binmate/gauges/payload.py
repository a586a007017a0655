"""From the bytes of a message to JSON or plain text, within the limits."""

import codecs
from typing import Any

import orjson

from binmate import limits
from binmate.line.messages import Refused

ABSENT: Any = object()  # what `find` gives for a path that leads nowhere, since None is null


def parse_payload(payload: bytes) -> Any:
    """A JSON object or list. Anything else, a bare number too, is given as its text."""
    if len(payload) > limits.PAYLOAD_BYTES:
        raise Refused(f"the payload is larger than {limits.PAYLOAD_BYTES} bytes")
    try:
        document = orjson.loads(payload)
    except orjson.JSONDecodeError:
        document = _parse_untidy(payload)
    if isinstance(document, dict | list):
        if payload.count(b"{") + payload.count(b"[") > limits.PAYLOAD_NESTING:
            _check_nesting(document)
        return document
    return document if isinstance(document, str) else payload.decode().strip()


def find(document: Any, path: str) -> Any:
    """What lies at a dotted path. A number picks from a list, and keys may hold dots."""
    if isinstance(document, list):
        index, _, rest = path.partition(".")
        if not index.isdecimal() or int(index) >= len(document):
            return ABSENT
        return find(document[int(index)], rest) if rest else document[int(index)]
    if not isinstance(document, dict):
        return ABSENT
    if path in document:
        return document[path]
    dot = -1
    while (dot := path.find(".", dot + 1)) >= 0:
        if (found := find(document.get(path[:dot]), path[dot + 1 :])) is not ABSENT:
            return found
    return ABSENT


def checked_batch(items: list[Any]) -> list[Any]:
    if len(items) > limits.READINGS_PER_MESSAGE:
        raise Refused(f"the message holds more than {limits.READINGS_PER_MESSAGE} readings")
    return items


def _parse_untidy(payload: bytes) -> Any:
    """Windows programs put a byte-order mark in front, and C programs a zero behind."""
    try:
        text = payload.removeprefix(codecs.BOM_UTF8).rstrip(b"\0").decode().strip()
    except UnicodeDecodeError:
        raise Refused("the payload is not UTF-8") from None
    if not text:
        raise Refused("the payload is empty")
    if not text.startswith(("{", "[", '"')):
        return text
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise Refused(f"the payload is not valid JSON: {error}") from None


def _check_nesting(document: Any) -> None:
    level = [document]
    for _ in range(limits.PAYLOAD_NESTING):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    if level:
        raise Refused(f"the payload is nested more than {limits.PAYLOAD_NESTING} deep")
