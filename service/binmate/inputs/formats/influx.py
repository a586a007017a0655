"""InfluxDB's line protocol, which Telegraf writes unless it is told to write JSON."""

import re
from typing import Any

from binmate.inputs.payload import text_lines
from binmate.inputs.values import shown
from binmate.line.protocol.refusals import Refused

WORD = r"(?:[^\\,= ]|\\.)++"  # A backslash escapes a comma, an equals sign or a space.
PAIR = rf'({WORD})=("(?:[^\\"]|\\.)*+"|{WORD})'
LINE = re.compile(
    rf"(?P<name>{WORD})(?P<tags>(?:,{PAIR})*+) (?P<fields>{PAIR}(?:,{PAIR})*+)"
    r"(?: (?P<time>\d{1,19}))?"
)
WHOLE = re.compile(r"-?\d{1,19}[iu]")
DECIMAL = re.compile(r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?")
FLAGS = {"t": True, "true": True, "f": False, "false": False}


def as_telegraf_json(document: Any) -> Any:
    """Lines of metrics as Telegraf's JSON would have them. JSON is given back as it is."""
    if not isinstance(document, str):
        return document
    return {"metrics": [_metric(line.strip()) for line in text_lines(document)]}


def _metric(line: str) -> dict[str, Any]:
    if not (found := LINE.fullmatch(line)):
        cause = f"{shown(line)} is not a metric in Telegraf's json or influx format"
        raise Refused(cause, "wrong_format")
    tags, fields = re.findall(PAIR, found["tags"]), re.findall(PAIR, found["fields"])
    return {
        "name": _unescaped(found["name"]),
        "tags": {_unescaped(key): _unescaped(text) for key, text in tags},
        "fields": {_unescaped(key): _value(text) for key, text in fields},
        "timestamp": found["time"] and int(found["time"]),
    }


def _value(text: str) -> object:
    if text.startswith('"'):
        return _unescaped(text[1:-1])
    if WHOLE.fullmatch(text):
        return int(text[:-1])
    return float(text) if DECIMAL.fullmatch(text) else FLAGS.get(text.lower(), text)


def _unescaped(text: str) -> str:
    return re.sub(r'\\([\\,= "])', r"\1", text)
