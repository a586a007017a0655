"""From the bytes of a message to JSON or plain text, within the limits."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import orjson

from binmate import limits
from binmate.inputs.formats.sparkplug_wire import is_sparkplug
from binmate.line.protocol.refusals import Refused

ABSENT: Any = object()  # what `find` gives for a path that leads nowhere, since None is null
NESTED = (dict, list)
LINE_ENDS = re.compile(r"[\r\n\x00\x02\x03]+")  # serial devices may frame a line in STX and ETX


class Payload:
    """One message from a gauge. It is parsed once, however many gauges share its topic."""

    def __init__(self, content: bytes, topic: str = "") -> None:
        self.content, self.topic, self._document = content, topic, ABSENT

    @property
    def document(self) -> Any:
        """The payload as `parse_payload` gives it."""
        if self._document is ABSENT:
            self._document = parse_payload(self.content)
        return self._document

    @cached_property
    def digest(self) -> str:
        """A short text by which the message is known if it is delivered again."""
        return hashlib.blake2b(self.topic.encode() + self.content, digest_size=8).hexdigest()


def check_size(payload: bytes) -> None:
    """Refuse a payload that is past the limit."""
    if len(payload) > limits.PAYLOAD_BYTES:
        raise Refused(f"the payload is larger than {limits.PAYLOAD_BYTES} bytes")


def parse_payload(payload: bytes) -> Any:
    """A JSON object or list. Anything else, a bare number too, is given as its text."""
    check_size(payload)
    try:
        document = orjson.loads(payload)
    except orjson.JSONDecodeError:
        document = _parse_untidy(payload)
    if isinstance(document, NESTED):
        if payload.count(b"{") + payload.count(b"[") > limits.PAYLOAD_NESTING:
            _check_nesting(document)
        return document
    return document if isinstance(document, str) else payload.decode().strip()


def find(document: Any, path: str) -> Any:
    """What lies at a dotted path. A number picks from a list, and keys may hold dots."""
    if isinstance(document, dict):
        if path in document or "." not in path:
            return document.get(path, ABSENT)
        dot = -1
        while (dot := path.find(".", dot + 1)) >= 0:
            if (found := find(document.get(path[:dot]), path[dot + 1 :])) is not ABSENT:
                return found
    elif isinstance(document, list):
        index, _, rest = path.partition(".")
        if index.isdecimal() and int(index) < len(document):
            return find(document[int(index)], rest) if rest else document[int(index)]
    return ABSENT


def leaves(document: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The path and the value of everything in a document that is not an object or a list."""
    if not isinstance(document, NESTED):
        yield prefix.removesuffix("."), document
        return
    for key, inner in document.items() if isinstance(document, dict) else enumerate(document):
        yield from leaves(inner, f"{prefix}{key}.")


def text_lines(text: str) -> list[str]:
    """The lines of a text that are not blank, each with the spaces that pad it."""
    return checked_batch([line for line in LINE_ENDS.split(text) if line.strip()])


def checked_batch(items: list[Any]) -> list[Any]:
    """The items of one message, which is refused if they are too many."""
    if len(items) > limits.READINGS_PER_MESSAGE:
        raise Refused(f"the message holds more than {limits.READINGS_PER_MESSAGE} readings")
    return items


def _parse_untidy(payload: bytes) -> Any:
    """Windows programs put a byte-order mark in front, and C programs a zero behind."""
    if is_sparkplug(payload):
        raise Refused(
            "the payload is Sparkplug B, which is read only by a gauge table with a topic and "
            'format = "sparkplug"',
            "wrong_format",
        )
    try:
        text = payload.removeprefix(codecs.BOM_UTF8).rstrip(b"\0").decode().strip()
    except UnicodeDecodeError:
        raise Refused(
            "the payload is not UTF-8 text: it is binary, or in another encoding"
        ) from None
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
            if isinstance(inner, NESTED)
        ]
    if level:
        raise Refused(f"the payload is nested more than {limits.PAYLOAD_NESTING} deep")
