"""The `telegraf` format: the metrics of Telegraf's MQTT output, as JSON or as InfluxDB's lines."""

import re
import zlib
from dataclasses import replace
from typing import Any

from binmate.inputs.formats import opcua
from binmate.inputs.formats.json_paths import DefaultPaths, JsonFormat, Record, Records
from binmate.inputs.measurement import Finding, Measurement, Setup
from binmate.inputs.pairing import EPOCH_MS, SampleStream, TagSample
from binmate.inputs.payload import Payload, text_lines
from binmate.inputs.values import shown
from binmate.line.protocol.refusals import Refused

PATHS = DefaultPaths("metrics", "tags.id", "timestamp", "fields.value", "fields")
LISTENING_INPUT = (
    "opcua_listener"  # It sends only changes. Under any other name, an input may poll.
)
WORD = r"(?:[^\\,= ]|\\.)++"  # A backslash escapes a comma, an equals sign or a space.
PAIR = rf'({WORD})=("(?:[^\\"]|\\.)*+"|{WORD})'
LINE = re.compile(
    rf"(?P<name>{WORD})(?P<tags>(?:,{PAIR})*+) (?P<fields>{PAIR}(?:,{PAIR})*+)"
    r"(?: (?P<time>\d{1,19}))?"
)
WHOLE = re.compile(r"-?\d{1,19}[iu]")
DECIMAL = re.compile(r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?")
FLAGS = {"t": True, "true": True, "f": False, "false": False}


class TelegrafFormat:
    """Reads metrics that each hold a whole part, or that each hold one variable of a PLC.

    The OPC UA inputs send the second kind. Its fields are paired as a gateway's tags are.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self._records = setup, Records(setup, PATHS)
        self._whole_parts = JsonFormat(setup, PATHS)
        with_tags = setup if setup.gauge.tag else self._with_fields_as_tags(setup)
        self._stream = SampleStream(with_tags) if with_tags else None

    def read(self, payload: Payload) -> list[Finding]:
        """The parts that this message holds or completes."""
        records = self._records.find(as_telegraf_json(payload.document))
        if self._stream is None:
            return self._whole_parts.read_records(records)
        if (repeated := self._stream.taken_before(payload.digest)) is not None:
            return self._with_ids(repeated)
        variables = [record for record in records if self._is_variable(record, self._stream)]
        if not variables:
            if not self._setup.gauge.tag:
                return self._whole_parts.read_records(records)
            raise Refused("", "no_reading")
        samples = [each for record in variables for each in self._samples(record, self._stream)]
        polled = any(_may_be_polled(record) for record in variables)
        findings = self._with_ids(self._stream.take(payload.digest, samples, polled))
        if polled and not findings and not self._setup.gauge.trigger_tag:
            text = (
                "Telegraf may be polling this gauge, so an unchanged size is not taken for a new "
                "part. To read two equal parts in a row, set tag and trigger_tag"
            )
            return [self._setup.notice("repeat_passed_over", text)]
        return findings

    def _with_fields_as_tags(self, setup: Setup) -> Setup | None:
        """The same gauge, with `tag` in place of `value_at`, unless it needs other paths too."""
        gauge, prefix = setup.gauge, f"{PATHS.features}."
        if gauge.id_at or gauge.unit_at or gauge.quality_at or gauge.tags_at:
            return None
        places = self._whole_parts.places
        if not all(place.key.startswith(prefix) for place in places):
            return None
        names = [place.key.removeprefix(prefix) for place in places]
        tag: dict[str, Any] = {}
        for size, place, name in zip(setup.sizes, places, names, strict=True):
            feature, is_row, _ = size.partition("[")
            tag[feature] = [*tag.get(feature, []), name] if is_row and not place.index else name
        return replace(setup, gauge=gauge.model_copy(update={"tag": tag}))

    def _is_variable(self, record: Record, stream: SampleStream) -> bool:
        fields = record.get("fields")
        if not isinstance(fields, dict) or not stream.tags & fields.keys():
            return False
        return bool(self._setup.gauge.tag) or opcua.is_node_id(record.get(PATHS.id))

    def _samples(self, record: Record, stream: SampleStream) -> list[TagSample]:
        time = record.get(PATHS.time)
        if type(time) is not int or time <= 0:
            raise Refused("the metric has no timestamp, by which its fields are paired", "unpaired")
        while time > EPOCH_MS * 1000:  # Telegraf can be set to microseconds or nanoseconds.
            time //= 1000
        time *= 1000 if time < EPOCH_MS else 1
        labels, fields = record.get("tags"), record.get("fields")
        values = (labels if isinstance(labels, dict) else {}) | fields
        flaw = opcua.status_flaw(fields.get("Quality"))
        return [
            TagSample(tag, value, time, flaw) for tag, value in values.items() if tag in stream.tags
        ]

    def _with_ids(self, findings: list[Finding]) -> list[Finding]:
        """Two parts can be gauged in one second, so an id made of the time needs the sizes too."""
        if self._setup.gauge.id_tag:
            return findings
        return [
            replace(each, id=f"{each.id}-{zlib.crc32(repr(each.values).encode()):08x}")
            if isinstance(each, Measurement) and each.id is not None
            else each
            for each in findings
        ]


def _may_be_polled(record: Record) -> bool:
    return record.get("name") != LISTENING_INPUT and opcua.is_node_id(record.get(PATHS.id))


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
