"""The `text` and `digimatic` formats: lines of text, alone or in a field of a JSON object."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from binmate.inputs.formats.json_paths import DefaultPaths, Records
from binmate.inputs.measurement import Finding, Flaw, Measurement, Setup, in_step, places_of
from binmate.inputs.payload import Payload, checked_batch, find, leaves, text_lines
from binmate.inputs.values import shown
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge import as_word, pattern_sizes
from binmate.product.gauge_pattern import TextPattern

DIGIMATIC_SIZE = re.compile(r"(?P<channel>\d\d)A(?P<value>[+-].*)", re.ASCII)
DIGIMATIC_ERROR = re.compile(r"9(?P<channel>\d)(?P<error>[12])", re.ASCII)

Line = Mapping[str, str]  # the text of each field


class DigimaticPattern:
    """The lines of a Digimatic interface, each of which is a size or an error code."""

    fields = ("channel", "value")

    def match(self, line: str) -> Line | None:
        """The line's fields, or None if it is not Digimatic."""
        if found := DIGIMATIC_ERROR.fullmatch(line.strip()):
            return {"channel": found["channel"], "value": "", "error": found[0]}
        found = DIGIMATIC_SIZE.fullmatch(line.strip())
        return found.groupdict() if found else None


class LineFormat:
    """Reads the lines of one channel, or of one channel for each of the part's sizes."""

    def __init__(self, setup: Setup) -> None:
        gauge = self._gauge = setup.gauge
        self._setup, self._size_fields = setup, pattern_sizes(gauge, setup.sizes)
        self._pattern: TextPattern | DigimaticPattern = DigimaticPattern()
        self._mismatch = "is not a Digimatic reading"
        if gauge.pattern:
            named = zip(self._size_fields, setup.sizes, strict=False)
            numbers = [name for name, size in named if setup.part.units[size]]  # no marks
            self._pattern = TextPattern(gauge.pattern, numbers, bool(gauge.hex))
            self._mismatch = f"does not match the pattern {gauge.pattern!r}"
        fields = tuple(self._pattern.fields)
        self._records = Records(setup, DefaultPaths(), taken=fields)
        self._where = {name: as_word(word) for name, word in gauge.where.items() if name in fields}
        self._heard_channels: set[str] = set()
        self._channels: list[int | None] = [gauge.channel] if type(gauge.channel) is int else [None]
        if isinstance(gauge.channel, dict):
            self._channels = [place.key for place in places_of(gauge.channel, setup.part)]

    def read(self, payload: Payload) -> list[Finding]:
        """The measurements in a payload."""
        if not isinstance(path := self._gauge.value_at, str):
            return self._read_text(self._bare_text(payload), Measurement())
        findings: list[Finding] = []
        for record in self._records.find(payload.document):
            if isinstance(text := find(record.item, path), str):
                findings += self._records.notices(record, [])
                findings += self._read_text(text, self._records.measurement(record, []), False)
        if not findings:
            raise Refused("", "no_reading")
        return checked_batch(findings)

    def _bare_text(self, payload: Payload) -> str:
        """The payload as text. A line may look like broken JSON, or have a µ in Latin-1."""
        try:
            document = payload.document
        except Refused as refusal:
            if refusal.code == "wrong_format" or not payload.content.strip():
                raise
            document = None
        if isinstance(document, dict):
            raise Refused(
                f"the payload is JSON, not a line of text{self._hint(document)}", "wrong_format"
            )
        if isinstance(document, str) and payload.content.lstrip().startswith(b'"'):
            return document
        content = payload.content.removeprefix(codecs.BOM_UTF8)
        try:
            return content.decode()
        except UnicodeDecodeError:
            return content.decode("latin-1")

    def _hint(self, document: dict[str, Any]) -> str:
        for path, value in leaves(document):
            if isinstance(value, str) and any(map(self._pattern.match, text_lines(value))):
                return f'. The line is inside it: set value_at = "{path}"'
        return ""

    def _read_text(self, text: str, around: Measurement, alone: bool = True) -> list[Finding]:
        """The parts in some lines. `around` has what the JSON around them says."""
        by_channel: dict[int | None, list[Line]] = {channel: [] for channel in self._channels}
        lines = [(line.strip(), self._pattern.match(line)) for line in text_lines(text)]
        strays = [line for line, fields in lines if fields is None]
        if strays and len(strays) == len(lines):  # It may be meant for another gauge on the topic.
            raise Refused(f"{shown(strays[0])} {self._mismatch}", "wrong_format")
        for _, fields in lines:
            if fields and all(as_word(fields[name]) == word for name, word in self._where.items()):
                by_channel.get(self._channel_of(fields), []).append(fields)
        parts = in_step(by_channel, "channel")
        if isinstance(parts, Flaw):
            return [replace(around, flaw=parts)]
        if len(parts) > 1 and around.id is not None and "id" not in self._pattern.fields:
            return [replace(around, flaw=Flaw(f"one id came with {len(parts)} lines", "bad_id"))]
        found = [self._measurement([part[c] for c in self._channels], around) for part in parts]
        found += [
            Measurement(flaw=Flaw(f"{shown(line)} {self._mismatch}", "wrong_format"))
            for line in strays
        ]
        if alone and not found:
            raise Refused("", "no_reading")
        return [*self._mixed_channels(by_channel.get(None, [])), *found]

    def _mixed_channels(self, lines: list[Line]) -> list[Finding]:
        """A table that names no channel takes them all, which may be another part's gauge."""
        if len(self._heard_channels) > 1:
            return []
        self._heard_channels |= {line["channel"].lstrip("0") for line in lines if "channel" in line}
        text = "lines from several channels are read as this part. To read only one, set channel"
        return [self._setup.notice("channel_not_set", text)] * (len(self._heard_channels) > 1)

    def _channel_of(self, fields: Line) -> int | None:
        if self._gauge.channel is None:
            return None
        return int(fields["channel"]) if re.fullmatch("[0-9]{1,9}", fields["channel"]) else -1

    def _measurement(self, lines: list[Line], around: Measurement) -> Measurement:
        first, flaw = lines[0], around.flaw
        for line in lines:
            if "error" in line and not self._gauge.pattern:
                flaw = Flaw(f"{shown(line['error'])} is a Digimatic error code", "gauge_error")
            elif "quality" in line:
                flaw = flaw or self._setup.quality_flaw(line["quality"])
        units = [line.get("unit") for line in lines]
        if len(lines) == 1:
            units = self._setup.units_from(units[0])
        return Measurement(
            values=[line[name] for line in lines for name in self._size_fields],
            id=first.get("id", around.id),
            units=units if any(units) else around.units,
            time=around.time,
            tags={name: first.get(name, around.tags.get(name)) for name in self._setup.part.tags},
            flaw=flaw,
        )
