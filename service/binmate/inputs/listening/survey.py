"""Recognises the format of some sample messages, and lists the fields that they hold."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from binmate.inputs.formats import opcua, sparkplug_wire
from binmate.inputs.formats.kepware import kepware_entries
from binmate.inputs.formats.telegraf import as_telegraf_json
from binmate.inputs.formats.text import DigimaticPattern, id_pattern
from binmate.inputs.payload import Payload, find, leaves, text_lines
from binmate.inputs.values import parse_number
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge_topics import SparkplugTopic
from binmate.product.units import is_unit

NUMBER_IN_LINE = re.compile(r"([+-] *\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|\d+(?:\.\d+)?(?:E[+-]\d+)?)")
MEASURED = re.compile(r"\d\.\d|(?<!\w)[+-] *\d")  # A name or a date has digits too, but not these.
UNSTABLE = re.compile(r"^(?:S *D\b|US\b|OL\b)|\?")  # how scales mark a weight that has not settled
DECIMAL_IN_LINE = r"((?:(?<!\w)[+-] *)?\d+[{mark}]\d+(?:[eE][+-]?\d+)?)"
FIRST_WORD = re.compile(r"([\s,;]*)([^\d\s,;]*)(.?).*", re.DOTALL)
MOMENT = re.compile(r"\b(?:\d{4}([-/])\d\d\1\d\d|\d\d([-/.])\d\d\2\d{4}|\d\d:\d\d(?::\d\d)?)\b")
VERDICT = re.compile(r"\b(?:GO|NG|OK|NOK|HI|LO|PASS|FAIL)\b")

Fields = dict[Any, list[Any]]  # the values that were seen, by path, tag, channel or place in a line


@dataclass
class Survey:
    """One way to look at the messages: a gauge table's first keys, and the fields seen that way."""

    keys: dict[str, Any]
    size_key: str  # the key that would say where the sizes are
    fields: Fields = field(default_factory=lambda: defaultdict(list))
    # For lines of text: the pattern, given the name of the size in each chosen field.
    pattern: Callable[[dict[Any, str]], str | list[str]] | None = None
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


def _line_pattern(pieces: list[str], names: dict[int, str]) -> str:
    """A pattern for a line, in which the numbers at these places are the named fields.

    Other text stays as it is, so that a line with another channel or flag does not match. Only
    further measured values, and verdicts such as GO, may vary.
    """
    written = []
    for place, piece in enumerate(pieces):
        if place in names:
            written.append(f"{{{names[place]}}}")
        elif place % 2:
            written.append("{}" if {".", ","} & set(piece) else piece)
        else:
            written.append(_literal(piece))
    unit = re.fullmatch(r"\s*[^\W\d]{1,4}\s*", pieces[-1])
    if unit and len(pieces) - 2 in names and not VERDICT.search(pieces[-1]):
        written[-1] = "{unit}"
    return re.sub(r" +", " ", "".join(written)).strip()


def _sparkplug(payloads: list[Payload]) -> Iterator[Survey]:
    by_topic: dict[str, Survey] = {}
    aliases: dict[str, str] = {}
    datatypes: dict[tuple[str, str], int] = {}
    for payload in payloads:
        topic, levels = payload.topic, SparkplugTopic.parse(payload.topic)
        if levels and not levels.kind.endswith(("BIRTH", "DATA")):
            continue
        topic = levels.data_topic if levels else topic
        survey = by_topic.setdefault(topic, Survey({"topic": topic, "format": "sparkplug"}, "tag"))
        with suppress(Refused):
            message = sparkplug_wire.SparkplugPayload(payload.content)
            aliases |= message.aliases()
            for metric in message.metrics:
                name, is_whole = metric.name(aliases)
                if is_whole and not metric.is_template:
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
                if items[1:] and type(name := item.get("id")) in (str, int):
                    # A gateway may list all its signals, each under an id of its own.
                    signal = Survey(batch.keys | {"where": {"id": name}}, "value_at")
                    rest = {key: value for key, value in item.items() if key != "id"}
                    _add_fields(batches.setdefault(f"{path} {name}", signal), rest)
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
    stable = [line for line in lines if MEASURED.search(line) and not UNSTABLE.search(line)]
    # A date or a time is blanked, so that the pattern skips it.
    split = [NUMBER_IN_LINE.split(MOMENT.sub(lambda m: "\0" * len(m[0]), each)) for each in stable]
    # A balance leaves out the unit for as long as the weight is moving.
    settled = [pieces for pieces in split if is_unit(pieces[-1])] or split
    if lines and all(map(_is_plain_number, lines)) and settled == split:
        yield Survey(keys, "value_at", {"": lines})
    elif report := _report(keys | {"format": "text"}, texts, around):
        yield report
    elif settled:
        usual = max(settled, key=lambda one: sum(one[::2] == each[::2] for each in settled))
        pattern = partial(_line_pattern, usual)
        numbers = Survey(keys | {"format": "text"}, "pattern", pattern=pattern, around=around)
        for pieces in settled:
            for place in range(1, len(pieces), 2) if len(pieces) == len(usual) else ():
                if not pieces[place].isdecimal():
                    is_last = place == len(pieces) - 2  # Only its unit becomes a field.
                    numbers.add(place, _with_unit(pieces, place) if is_last else pieces[place])
        yield numbers


def _report(keys: dict[str, Any], texts: list[str], around: Fields) -> Survey | None:
    """The numbers in messages of several lines, if each line is known by how it starts."""
    mark = "." if any(re.search(r"\d\.\d", text) for text in texts) else ","
    examples: dict[str, list[str]] = {}
    ids: dict[str, set[str]] = defaultdict(set)
    survey = Survey(keys, "pattern", around=around)
    for text in texts:
        starts = []
        for line in text_lines(text):
            pieces = re.split(DECIMAL_IN_LINE.format(mark=mark), line.strip())
            if pattern := id_pattern(line):
                ids[pattern].add(line)
            elif pieces[1:] and not UNSTABLE.search(line):
                starts.append(start := " ".join(pieces[0].split()))
                words = " ".join(examples.setdefault(start, pieces)[::2])
                for place in range(1, len(pieces), 2):
                    survey.add((start, place, words), _with_unit(pieces, place))
        if len(set(starts)) < len(starts):
            return None
    changing = [each for each, lines in ids.items() if len(lines) > 1 or len(set(texts)) == 1]
    survey.pattern = partial(_report_patterns, changing[:1], examples)
    return survey if any(text_lines(text)[1:] for text in texts) else None


def _report_patterns(
    for_id: list[str], examples: dict[str, list[str]], names: dict[Any, str]
) -> list[str]:
    """A pattern for each line that has a size. It ends with the last size and its unit."""
    patterns = []
    for start, pieces in examples.items():
        if here := {place: name for (at, place, _), name in names.items() if at == start}:
            last = max(here)
            gap, word, more = _first_word("".join(pieces[last + 1 :]))
            end = f"{gap}{{unit}}{more}" if is_unit(word) else gap
            has_rest = more if is_unit(word) else word + more
            written = _line_pattern([*pieces[: last + 1], ""], here) + end + "{}" * bool(has_rest)
            patterns.append(re.sub(r"\s+", " ", written))
    return for_id + patterns


def _first_word(text: str) -> tuple[str, ...]:
    """The separators that a text starts with, its first word, and the character after that."""
    found = FIRST_WORD.fullmatch(text)
    return found.groups() if found else ("", "", "")


def _with_unit(pieces: list[str], place: int) -> str:
    word = _first_word(pieces[place + 1])[1]
    return f"{pieces[place]} {word}" if is_unit(word) else pieces[place]


def _literal(text: str) -> str:
    text = VERDICT.sub("{}", text.replace("{", "{{").replace("}", "}}"))
    return re.sub("\0+", lambda moment: f"{{:{len(moment[0])}}}", text)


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
