"""Recognises the format of some sample messages, and lists the fields that they hold."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from binmate.inputs.formats import opcua, sparkplug_wire
from binmate.inputs.formats.kepware import kepware_entries
from binmate.inputs.formats.telegraf import as_telegraf_json
from binmate.inputs.formats.text import DigimaticPattern
from binmate.inputs.payload import Payload, find, leaves, text_lines
from binmate.inputs.values import parse_number
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge_topics import SparkplugTopic

NUMBER_IN_LINE = re.compile(r"([+-] *\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|\d+(?:\.\d+)?(?:E[+-]\d+)?)")
MEASURED = re.compile(r"\d\.\d|(?<!\w)[+-] *\d")  # A name or a date has digits too, but not these.
UNSTABLE = re.compile(r"^(?:S +D|US,|OL,)|\?")  # how scales mark a weight that has not settled
VERDICT = re.compile(r"\b(?:GO|NG|OK|NOK|HI|LO|PASS|FAIL)\b")

Fields = dict[Any, list[Any]]  # the values that were seen, by path, tag, channel or place in a line


@dataclass
class Survey:
    """One way to look at the messages: a gauge table's first keys, and the fields seen that way."""

    keys: dict[str, Any]
    size_key: str  # the key that would say where the sizes are
    fields: Fields = field(default_factory=lambda: defaultdict(list))
    pieces: list[str] = field(default_factory=list)  # a line of text, split at its numbers
    around: Fields = field(default_factory=dict)  # the fields of the JSON around such a line

    def add(self, name: Any, value: Any) -> None:
        """Note one value of a field."""
        self.fields[name].append(value)


def surveys(payloads: list[Payload]) -> Iterator[Survey]:
    """Each way in which these messages might be read, the simplest first."""
    topic = payloads[0].topic
    if SparkplugTopic.parse(topic) or sparkplug_wire.is_sparkplug(payloads[0].content):
        yield from _sparkplug(payloads)
        return
    documents = []
    for payload in payloads:
        with suppress(Refused):
            documents.append(payload.document)
            documents[-1] = as_telegraf_json(payload.document)
    if texts := [document for document in documents if isinstance(document, str)]:
        yield from _lines({"topic": topic}, texts, {})
    objects = [document for document in documents if not isinstance(document, str)]
    gateways = [
        each for each in (*_kepware(topic, objects), *_telegraf(topic, objects)) if each.fields
    ]
    yield from gateways or _json(topic, objects)


def pattern_from(pieces: list[str], names: dict[int, str]) -> str:
    """A pattern for a line, in which the numbers at these places are the named fields.

    Other text stays as it is, so that a line with another channel or flag does not match. Only
    further measured values, and verdicts such as GO, may vary.
    """
    written = []
    for place, piece in enumerate(pieces):
        if place in names:
            written.append(f"{{{names[place]}}}")
        elif place % 2:
            written.append("{}" if "." in piece else piece)
        else:
            written.append(VERDICT.sub("{}", piece.replace("{", "{{").replace("}", "}}")))
    unit = re.fullmatch(r"\s*[^\W\d]{1,4}\s*", pieces[-1])
    if unit and len(pieces) - 2 in names and not VERDICT.search(pieces[-1]):
        written[-1] = "{unit}"
    return re.sub(r" +", " ", "".join(written)).strip()


def _sparkplug(payloads: list[Payload]) -> Iterator[Survey]:
    by_topic: dict[str, Survey] = {}
    names: dict[tuple[str, int | None], str] = {}
    datatypes: dict[tuple[str, str], int] = {}
    for payload in payloads:
        topic, levels = payload.topic, SparkplugTopic.parse(payload.topic)
        if levels and not levels.kind.endswith(("BIRTH", "DATA")):
            continue
        topic = levels.data_topic if levels else topic
        survey = by_topic.setdefault(topic, Survey({"topic": topic, "format": "sparkplug"}, "tag"))
        with suppress(Refused):
            for metric in sparkplug_wire.decode(payload.content).metrics:
                if outer := metric.name or names.get((topic, metric.alias)):
                    names[topic, metric.alias], name = outer, outer + metric.member
                    datatype = datatypes.setdefault((topic, name), metric.datatype)
                    if name != "bdSeq":
                        survey.add(name, metric.value(datatype))
    yield from by_topic.values()


def _kepware(topic: str, documents: list[Any]) -> Iterator[Survey]:
    survey = Survey({"topic": topic, "format": "kepware"}, "tag")
    for document in documents:
        with suppress(Refused):
            for entry in kepware_entries(document):
                if "v" in entry:
                    survey.add(entry["id"], entry["v"])
    yield survey


def _telegraf(topic: str, documents: list[Any]) -> Iterator[Survey]:
    keys = {"topic": topic, "format": "telegraf"}
    variables, parts = Survey(keys, "tag"), Survey(keys, "value_at")
    for document in documents:
        batch = find(document, "metrics")
        for metric in batch if isinstance(batch, list) else [document]:
            if not isinstance(fields := find(metric, "fields"), dict):
                continue
            if opcua.is_node_id(find(metric, "tags.id")):
                for name, value in fields.items():
                    variables.add(name, value)
            else:
                _add_fields(parts, metric)
    yield from (variables, parts)


def _json(topic: str, documents: list[Any]) -> Iterator[Survey]:
    whole = Survey({"topic": topic}, "value_at")
    batches: dict[str, Survey] = {}
    for document in documents:
        for item in document if isinstance(document, list) else [document]:
            _add_fields(whole, item)
        for path, items in _lists_of_objects(document):
            batch = Survey({"topic": topic, "readings_at": path}, "value_at")
            for item in items:
                _add_fields(batches.setdefault(path, batch), item)
    for path, values in list(whole.fields.items()):
        texts = [each for each in values if isinstance(each, str) and not _is_plain_number(each)]
        yield from _lines({"topic": topic, "value_at": path}, texts, whole.fields)
    yield whole
    yield from batches.values()


def _lines(keys: dict[str, Any], texts: list[str], around: Fields) -> Iterator[Survey]:
    lines = [line.strip() for text in texts for line in text_lines(text)]
    channels = Survey(keys | {"format": "digimatic"}, "channel", around=around)
    for line in lines:
        if (found := DigimaticPattern().match(line)) and found["value"]:
            channels.add(int(found["channel"]), found["value"])
    if channels.fields:
        yield channels
        return
    if lines and all(map(_is_plain_number, lines)):
        yield Survey(keys, "value_at", {"": lines})
        return
    stable = [line for line in lines if MEASURED.search(line) and not UNSTABLE.search(line)]
    split = [NUMBER_IN_LINE.split(line) for line in stable]
    if split:
        numbers = Survey(keys | {"format": "text"}, "pattern", pieces=split[0], around=around)
        for pieces in split:
            for place in range(1, len(pieces), 2) if len(pieces) == len(split[0]) else ():
                if not pieces[place].isdecimal():
                    numbers.add(place, pieces[place])
        yield numbers


def _is_plain_number(text: str) -> bool:
    return parse_number(text) is not None and not DigimaticPattern().match(text)


def _add_fields(survey: Survey, item: Any) -> None:
    """Note every value in an item, and every list of values too, since that may be a row."""
    rows: dict[str, Any] = {}
    for path, value in leaves(item):
        survey.add(path, value)
        if path.endswith(".0"):
            rows[path[:-2]] = find(item, path[:-2])
    for path, row in rows.items():
        survey.add(path, row)


def _lists_of_objects(document: Any, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for key, inner in document.items() if isinstance(document, dict) else ():
        if isinstance(inner, list) and inner and all(isinstance(each, dict) for each in inner):
            yield prefix + key, inner
        yield from _lists_of_objects(inner, f"{prefix}{key}.")
