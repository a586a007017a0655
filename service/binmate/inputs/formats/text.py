"""The `text` and `digimatic` formats: lines of text, alone or in a field of a JSON object."""

import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from binmate.encoding import decode
from binmate.inputs.formats.json_paths import DefaultPaths, Records
from binmate.inputs.measurement import Finding, Flaw, Measurement, Setup, in_step, places_of
from binmate.inputs.payload import Payload, check_size, checked_batch, find, leaves, text_lines
from binmate.inputs.values import shown
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge import TextPattern, as_word, pattern_sizes

DIGIMATIC_SIZE = re.compile(r"(?P<channel>\d\d)A(?P<value>[+-].*)", re.ASCII)
DIGIMATIC_ERROR = re.compile(r"9(?P<channel>\d)(?P<error>[12])", re.ASCII)
# A line of a report that starts with a word for an id. SC stands for a serial counter.
ID_LINE = re.compile(
    r"((?:serial(?: ?(?:number|no\.?))?|s/?n|sc|(?:part ?)?id|barcode|dmc)[\s:=,;]++)"
    r"[^\s,;]++(?:([\s,;]).*)?",
    re.IGNORECASE,
)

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


class TextFormat:
    """Reads parts that take one line each, or a line for each pattern or channel of a report."""

    def __init__(self, setup: Setup) -> None:
        gauge = self._gauge = setup.gauge
        self._setup = setup
        names = pattern_sizes(gauge, setup.sizes)
        named = zip(names, setup.sizes, strict=False)
        numbers = [name for name, size in named if setup.part.units[size]]  # no marks
        self._patterns: dict[str, TextPattern | DigimaticPattern] = {
            f"the line {each!r}": TextPattern(each, numbers, bool(gauge.hex))
            for each in gauge.patterns
        } or {"the line": DigimaticPattern()}
        self._mismatch = "is not a Digimatic reading"
        if gauge.pattern:
            self._mismatch = f"does not match the pattern {gauge.pattern!r}"
        kind_with = {name: kind for kind, each in self._patterns.items() for name in each.fields}
        self._records = Records(setup, DefaultPaths(), [str(gauge.value_at)], tuple(kind_with))
        self._where = {key: as_word(word) for key, word in gauge.where.items() if key in kind_with}
        # The kind of line, and the field in it, that has each size.
        self._sources = [(kind_with[name], name) for name in names]
        if isinstance(gauge.channel, dict):
            channels = places_of(gauge.channel, setup.part)
            self._sources = [(f"channel {place.key}", "value") for place in channels]
        self._id_kind = kind_with.get("id")
        with_sizes = {kind_with[name] for name in names}
        self._headings = [kind for kind in self._patterns if kind not in with_sizes]

    def read(self, payload: Payload) -> list[Finding]:
        """The measurements in a payload."""
        if not isinstance(path := self._gauge.value_at, str):
            return self._read_text(self._bare_text(payload), Measurement())
        findings: list[Finding] = []
        for record in self._records.find(payload.document):
            if isinstance(text := find(record.item, path), str):
                findings += self._records.notices(record)
                findings += self._read_text(text, self._records.measurement(record), False)
        if not findings:
            raise Refused("", "no_reading")
        return checked_batch(findings)

    def _bare_text(self, payload: Payload) -> str:
        """The payload as text. A line may look like broken JSON, or have a µ in Latin-1."""
        check_size(payload.content)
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
        return decode(payload.content).text

    def _hint(self, document: dict[str, Any]) -> str:
        for path, value in leaves(document):
            if isinstance(value, str) and any(map(self._matches, text_lines(value))):
                return f'. The line is inside it: set value_at = "{path}"'
        return ""

    def _matches(self, line: str) -> list[tuple[str, Line]]:
        found = ((kind, pattern.match(line)) for kind, pattern in self._patterns.items())
        return [(kind, fields) for kind, fields in found if fields is not None]

    def _kind_of(self, kind: str, fields: Line) -> str | None:
        """The kind of a line that matches a pattern, or None if it is another gauge's."""
        if any(as_word(fields.get(name, word)) != word for name, word in self._where.items()):
            return None
        wanted = self._gauge.channel
        if "channel" not in fields or wanted in (None, "any"):
            return kind
        if isinstance(wanted, dict):
            return f"channel {_channel(fields)}" if "value" in fields else kind
        return kind if _channel(fields) == wanted else None

    def _read_text(self, text: str, around: Measurement, alone: bool = True) -> list[Finding]:
        """The parts in some lines. `around` has what the JSON around them says."""
        lines = [(line.strip(), self._matches(line)) for line in text_lines(text)]
        strays = [line for line, matches in lines if not matches]
        if strays and len(strays) == len(lines):  # It may be meant for another gauge on the topic.
            raise Refused(f"{shown(strays[0])} {self._mismatch}", "wrong_format")
        by_kind: dict[str, list[Line]] = {kind: [] for kind, _ in self._sources}
        by_kind |= {kind: [] for kind in self._headings}
        for _, matches in lines:
            for kind, fields in matches:
                if (known := self._kind_of(kind, fields)) in by_kind:
                    by_kind[known].append(fields)
                    break
        found: list[Finding] = [*self._parts(by_kind, around)]
        if found and around.id is None and not self._id_kind:
            found[:0] = [self._id_notice(line) for line in strays if id_pattern(line)][:1]
        found += [
            Measurement(flaw=Flaw(f"{shown(line)} {self._mismatch}", "wrong_format"))
            for line in strays
            if not self._frames_a_report(line)
        ]
        if alone and not found:
            raise Refused("", "no_reading")
        return found

    def _frames_a_report(self, line: str) -> bool:
        """A list of patterns, or `where`, says that a message has other lines than the part's."""
        if isinstance(self._gauge.pattern, list):
            return True
        return not all(word in line.casefold() for word in self._where.values())

    def _id_notice(self, line: str) -> Finding:
        text = f"the line {shown(line)} is not read. If it has the part's id, make pattern a list"
        return self._setup.notice("id_not_read", f"{text}, and add {id_pattern(line)!r}")

    def _parts(self, by_kind: dict[str, list[Line]], around: Measurement) -> list[Measurement]:
        count = max(len(by_kind[kind]) for kind, _ in self._sources)
        ids = [line["id"] for line in by_kind.get(self._id_kind or "", [])]
        if not (count or ids):
            return []
        for kind in self._headings:  # A heading that comes once, such as the lot, holds for all.
            if len(by_kind[kind]) == 1 and kind != self._id_kind:
                by_kind[kind] *= count
        sources = zip(self._sources, self._setup.sizes, strict=True)
        needed = {kind for (kind, _), size in sources if size not in self._setup.part.optional}
        parts = in_step(
            {
                k: lines
                for k, lines in by_kind.items()
                if lines or k in needed or k in self._headings
            }
        )
        if isinstance(parts, Flaw):
            return [replace(around, id=ids[0] if len(ids) == 1 else around.id, flaw=parts)]
        if len(parts) > 1 and around.id is not None and not self._id_kind:
            return [replace(around, flaw=Flaw(f"one id came with {len(parts)} lines", "bad_id"))]
        return [self._measurement(part, around) for part in parts]

    def _measurement(self, part: dict[str, Line], around: Measurement) -> Measurement:
        flaw = around.flaw
        for line in part.values():
            if "error" in line and not self._gauge.pattern:
                flaw = Flaw(f"{shown(line['error'])} is a Digimatic error code", "gauge_error")
            elif "quality" in line:
                flaw = flaw or self._setup.quality_flaw(line["quality"])
        said = ChainMap(*map(dict, part.values()))
        heading = next((part[k]["unit"] for k in self._headings if "unit" in part[k]), None)
        kinds, values, units = [kind for kind, _ in self._sources], [], []
        for index, (kind, name) in enumerate(self._sources):
            values.append(part.get(kind, {}).get(name))
            unit = part.get(kind, {}).get("unit")
            is_its_own = unit and kinds.count(kind) == 1
            units.append(unit if is_its_own else self._setup.units_from(unit or heading)[index])
        return Measurement(
            values=values,
            id=said.get("id", around.id),
            units=units if any(units) else around.units,
            time=around.time,
            tags={name: said.get(name, around.tags.get(name)) for name in self._setup.part.tags},
            channel=_channel(said) if self._gauge.channel is None else None,
            flaw=flaw,
        )


def id_pattern(line: str) -> str | None:
    """The pattern for a line of a report, if it starts with a word for a part's id."""
    found = ID_LINE.fullmatch(line.strip())
    return found and re.sub(r"\s+", " ", f"{found[1]}{{id}}{found[2] + '{}' if found[2] else ''}")


def _channel(fields: Line) -> int | None:
    return int(fields["channel"]) if re.fullmatch("[0-9]{1,9}", fields.get("channel", "")) else None
