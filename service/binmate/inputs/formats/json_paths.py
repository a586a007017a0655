"""The `json` format: objects with their fields at known paths, or bare numbers.

The text and Telegraf formats read the JSON around their sizes with the same `Records`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from binmate.inputs.formats import opcua
from binmate.inputs.measurement import Finding, Flaw, Measurement, Setup, places_of
from binmate.inputs.payload import ABSENT, NESTED, Payload, checked_batch, find, leaves, text_lines
from binmate.inputs.values import shown
from binmate.line.protocol.messages import Notice
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge import as_word
from binmate.product.spelling import suggestion
from binmate.product.units import convert

MOST_SHAPES = 1000
# Words that say whether a size can be used: as the last word of a flag's name, or as a status.
USABLE = dict.fromkeys(["stable", "stabilized", "stabilised", "settled", "steady", "valid"], True)
USABLE |= dict.fromkeys(["standstill", "stillstand", "stabil"], True)
USABLE |= dict.fromkeys(["unstable", "unsettled", "motion", "moving", "invalid", "overload"], False)
FAULT_FLAGS = ("error", "fault")  # Only as a whole name, since a "form_error" is a size.
FLAG_VALUES = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
# The usual names of other fields. They only ever lead to advice, or to a refusal that gives it.
NAMES = {
    "id": "serialnumber serialno serial sn partid partno barcode dmc seriennummer id",
    "trigger": "trigger trig partcount partcounter counter count done complete ready newdata",
    "unit": "unit units uom einheit",
    "quality": f"quality q {' '.join(USABLE)} status error errorcode fault",
    "time": "time timestamp ts t sourcetimestamp",
}


class DefaultPaths(NamedTuple):
    """Where a format has each field, unless the gauge table says otherwise."""

    readings: str = "readings"
    id: str = "id"
    time: str = "time"
    value: str = "value"
    features: str = "values"


class Record(NamedTuple):
    """One reading's part of a message, and the message around it."""

    item: Any
    envelope: dict[str, Any]

    def get(self, path: str, default: Any = None) -> Any:
        """What lies at a path. What a batch says once holds for each of its readings."""
        found = find(self.item, path)
        if found is ABSENT and self.item is not self.envelope:
            found = find(self.envelope, path)
        return default if found is ABSENT else found


class Records:
    """Reads the paths of a gauge table. `taken` names the fields that come from elsewhere."""

    def __init__(
        self,
        setup: Setup,
        paths: DefaultPaths,
        value_paths: Sequence[str] = (),
        taken: tuple[str, ...] = (),
    ) -> None:
        gauge = setup.gauge
        self._setup, self._gauge = setup, gauge
        self._readings_at = gauge.readings_at or paths.readings
        # A field that selects the gauge is the same for all its parts, so it is not their id.
        usual_id = "" if paths.id in gauge.where else paths.id
        self._id_at = usual_id if gauge.id_at is None else gauge.id_at
        self._unit_at = "unit" if gauge.unit_at is None else gauge.unit_at
        self._quality_at = "quality" if gauge.quality_at is None else gauge.quality_at
        self._time_at, self._value_paths = gauge.time_at or paths.time, value_paths
        self._status_paths: list[str] = []  # where an OPC UA status may be
        if gauge.topic and gauge.quality_at != "":
            self._status_paths = [each for path in value_paths for each in opcua.status_paths(path)]
            self._status_paths += ["fields.Quality"] * (gauge.format == "telegraf")
        self._where = {path: as_word(w) for path, w in gauge.where.items() if path not in taken}
        self._tags_at = {name: gauge.tags_at.get(name, f"tags.{name}") for name in setup.part.tags}
        self._quality_is_needed = bool(
            gauge.quality_at
            and not (gauge.quality_optional or opcua.is_status_path(gauge.quality_at))
        )
        fields = {"id": self._id_at, "time": self._time_at, "unit": self._unit_at}
        fields["quality"] = self._quality_at
        unwatched = [*taken, *(name for name in fields if getattr(gauge, f"{name}_at") == "")]
        self._watched = {
            n: path for n, path in fields.items() if gauge.topic and n not in unwatched
        }
        self._shapes: set[int] = set()  # A record with the same fields needs no second look.

    def find(self, document: Any) -> list[Record]:
        """A list's items, a text's lines or one object, as far as they meet `where`."""
        if isinstance(document, str):
            items = [line.strip() for line in text_lines(document)]
        elif isinstance(document, list):
            items = document
        elif not isinstance(items := find(document, self._readings_at), list):
            items = [document]
        envelope = document if isinstance(document, dict) else {}
        records = [Record(item, envelope) for item in checked_batch(items)]
        for path, word in self._where.items():
            records = [record for record in records if as_word(record.get(path)) == word]
        return records

    def _id_of(self, record: Record) -> Any:
        """The part's id, or None. A batch's own id is never a part's."""
        found = find(record.item, self._id_at)
        is_address = self._gauge.id_at is None and self._gauge.format == "telegraf"
        return None if found is ABSENT or (is_address and opcua.is_node_id(found)) else found

    def measurement(self, record: Record) -> Measurement:
        """A record's measurement, still without its values."""
        unit = record.get(self._unit_at)
        return Measurement(
            id=self._id_of(record),
            units=[] if unit is None else self._setup.units_from(unit),
            time=record.get(self._time_at),
            tags={name: record.get(path) for name, path in self._tags_at.items()},
            corrected=record.get("corrected") is True,
            flaw=self._quality_flaw(record) or self._unit_flaw(record, unit),
        )

    def notices(self, record: Record) -> list[Notice]:
        """Say what a gauge table overlooks: a path that leads nowhere, or a field not read.

        A field may come only now and then, as a status does that is sent only when it is bad.
        """
        if not self._watched or not isinstance(record.item, dict):
            return []
        fields = {path: value for path, value in leaves(record.item) if value is not None}
        if (shape := hash(tuple(fields))) in self._shapes or len(self._shapes) >= MOST_SHAPES:
            return []
        self._shapes.add(shape)
        beside = self._beside_sizes(record, "quality")
        read = (*self._status_paths, *(p for p, v in beside if says_usable(p, v) is not None))
        unread = {p: v for p, v in fields.items() if not (p.startswith(read) or p in self._where)}
        notices = []
        for name, path in self._watched.items():
            found = self._id_of(record) if name == "id" else record.get(path)
            if found is None and (text := self._overlooked(name, path, unread)):
                notices.append(self._setup.notice(f"{name}_not_read", text))
        return notices

    def _overlooked(self, name: str, path: str, fields: dict[str, Any]) -> str | None:
        key, likely = f"{name}_at", likely_path(name, fields)
        harm = ", so a reading that is sent again counts twice" if name == "id" else ""
        if getattr(self._gauge, key) is None:
            if name == "time" or likely is None:
                return None
            advice = f'If it is the {name}, set {key} = "{likely}"'
            if name == "quality":
                advice += (
                    ", with its good values in good_quality, "
                    "and quality_optional = true if it is sent only when bad"
                )
            return f"the field {likely!r} is not read{harm}. {advice}"
        if name not in ("id", "time"):
            return None  # A missing unit or quality is either refused, or allowed by the table.
        hint = suggestion(path, fields) or (f"; did you mean {likely!r}?" if likely else "")
        return f"a reading has nothing at {key} = {path!r}{harm}{hint}"

    def _quality_flaw(self, record: Record) -> Flaw | None:
        quality = record.get(self._quality_at, ABSENT)
        if quality is not ABSENT and not (quality is None and self._gauge.quality_optional):
            return self._setup.quality_flaw(quality)
        if self._quality_is_needed:
            return Flaw(
                f"the reading has no {self._gauge.quality_at!r}. If the gauge sends that only "
                "when it is bad, set quality_optional = true",
                "bad_payload",
            )
        for path in self._status_paths:
            if flaw := opcua.status_flaw(record.get(path)):
                return flaw
        for path, value in self._beside_sizes(record, "quality"):
            if says_usable(path, value) is False:
                advice = 'If that says nothing of the size, set quality_at = ""'
                return Flaw(f"the gauge sends {path} = {shown(value)}. {advice}", "bad_quality")
        return None

    def _beside_sizes(self, record: Record, role: str) -> list[tuple[str, Any]]:
        """The fields beside or above the sizes, if the table leaves this role open."""
        if role not in self._watched or getattr(self._gauge, f"{role}_at") is not None:
            return []
        return [
            (path, value)
            for path, value in leaves(record.item)
            if path not in self._value_paths and path not in self._where
            if any(each.startswith(path[: path.rfind(".") + 1]) for each in self._value_paths)
        ]

    def _unit_flaw(self, record: Record, unit: Any) -> Flaw | None:
        if self._gauge.unit_at and not unit and not self._gauge.unit:
            return Flaw(f"the reading has no {self._gauge.unit_at!r}", "bad_value")
        for path, said in self._beside_sizes(record, "unit") if unit is None else ():
            if last_word(path) in NAMES["unit"].split() and self._is_another_unit(str(said)):
                reason = f"the gauge sends {path} = {shown(said)}, which is not the table's unit"
                advice = f'Set unit_at = "{path}", or "" if that is not the size\'s unit'
                return Flaw(f"{reason}. {advice}", "bad_value")
        return None

    def _is_another_unit(self, said: str) -> bool:
        """Whether sizes could be in this unit, but the table reads none of them so."""
        gauge, units = self._gauge, self._setup.part.units.items()
        assumed = [gauge.unit_of(size, unit) or unit for size, unit in units]
        factors = {convert(Decimal(1), said, unit) for unit in assumed} - {None}
        return gauge.scale == 1 and bool(factors) and 1 not in factors


class JsonFormat:
    """Reads one object, a list of objects, or bare numbers."""

    def __init__(self, setup: Setup, paths: DefaultPaths | None = None) -> None:
        gauge, paths = setup.gauge, paths or DefaultPaths()
        by_default = {name: f"{paths.features}.{name}" for name in setup.part.features}
        self.places = places_of(gauge.value_at or by_default or paths.value, setup.part)
        self._paths = list(dict.fromkeys(place.key for place in self.places))
        self._setup, self._records = setup, Records(setup, paths, self._paths)
        # A part with one feature may send it as `value`, as a part with a single size does.
        self._only_value_at = paths.value if len(self._paths) == 1 and not gauge.value_at else None
        self._takes_bare_numbers = len(self.places) == 1 and gauge.value_at is None
        # Telegraf sends all its metrics on one topic, so those of other sources are expected.
        self._among_others = setup.shares_topic or (gauge.format == "telegraf" and not gauge.where)

    def read(self, payload: Payload) -> list[Finding]:
        """The measurements in a payload."""
        return self.read_records(self._records.find(payload.document))

    def read_records(self, records: list[Record]) -> list[Finding]:
        """The measurements in some records. Raises Refused if none is about this component."""
        findings: list[Finding] = []
        for record in records:
            values = [self._value(record.item, path) for path in self._paths]
            if any(value is not ABSENT for value in values):
                findings += self._records.notices(record)
            elif opcua.is_housekeeping(record.item):
                text = "OPC UA keep-alive, status and metadata messages are passed over"
                findings.append(self._setup.notice("message_passed_over", text))
                continue
            elif self._among_others:
                continue
            elif len(records) == 1 and self._is_about_something_else(record):
                raise Refused(self._lacking(record, self._paths), "no_reading")
            findings += _split(
                self._measurement(record, dict(zip(self._paths, values, strict=True)))
            )
        if not findings:
            raise Refused("", "no_reading")
        return checked_batch(findings)

    def _value(self, item: Any, path: str) -> Any:
        """What lies at a path. A row may also come as one field for each place, as `bore[3]`."""
        if self._takes_bare_numbers and not isinstance(item, NESTED):
            return item
        if (found := find(item, path)) is not ABSENT:
            return found
        row = [find(item, f"{path}[{p.index}]") for p in self.places if p.key == path and p.index]
        if row and row[0] is not ABSENT:
            return [None if each is ABSENT else each for each in row]
        return find(item, self._only_value_at) if self._only_value_at else ABSENT

    def _is_about_something_else(self, record: Record) -> bool:
        """Whether a record that has no value shows no other sign of being a part's reading."""
        gauge = self._setup.gauge
        measurement = self._records.measurement(record)
        is_bad = measurement.flaw is not None and measurement.flaw.code == "bad_quality"
        return bool(gauge.topic) and not gauge.where and measurement.id is None and not is_bad

    def _measurement(self, record: Record, found: dict[str, Any]) -> Measurement:
        measurement = self._records.measurement(record)
        missing = []
        for place in self.places:
            if (value := found[place.key]) is ABSENT and not place.is_optional:
                missing.append(place.key)
            measurement.values.append(None if value is ABSENT else place.pick(value))
            measurement.flaw = measurement.flaw or (None if value is ABSENT else place.flaw(value))
        measurement.bare = not isinstance(record.item, NESTED)
        if missing and not (measurement.flaw and measurement.flaw.code == "bad_quality"):
            measurement.flaw = Flaw(self._lacking(record, [*dict.fromkeys(missing)]), "bad_value")
        return measurement

    def _lacking(self, record: Record, paths: list[str]) -> str:
        others = [path for path, _ in leaves(record.item) if path not in self._paths][:200]
        hint = suggestion(paths[0], others) if self._setup.gauge.value_at else ""
        return f"the reading has no {', '.join(map(repr, paths))}{hint}"


def _split(measurement: Measurement) -> list[Measurement]:
    """A bridge from a serial port may put several lines into one string, and each is a part."""
    [value, *others] = measurement.values
    if others or not isinstance(value, str) or measurement.id is not None:
        return [measurement]
    return [replace(measurement, values=[line]) for line in text_lines(value) or [value]]


def says_usable(path: str, value: object) -> bool | None:
    """Whether a field plainly says that a size can be used, as a scale's `stable` does, or not."""
    word = as_word(value)
    if word not in FLAG_VALUES:
        return USABLE.get(word, False if word in FAULT_FLAGS else None)
    if last_word(path) in FAULT_FLAGS:
        return not FLAG_VALUES[word]
    *_, before, name = ["", "", *map(str.lower, re.findall("[A-Z]?[a-z]+|[A-Z]+", path))]
    if name not in USABLE:
        return None
    return (FLAG_VALUES[word] == USABLE[name]) != (before in ("no", "not"))


def likely_path(role: str, fields: Mapping[str, object]) -> str | None:
    """The path or tag that most likely holds the id, trigger, unit, quality or time, if any."""
    by_name = {
        last_word(path): path
        for path, value in fields.items()
        if not opcua.is_node_id(value) and not _is_opcua_status(path)
    }
    return next((by_name[name] for name in NAMES[role].split() if name in by_name), None)


@lru_cache(maxsize=4096)
def last_word(path: str) -> str:
    """The letters of the last name in a path or tag, in lower case."""
    return re.sub(r"[^a-z]", "", re.split(r"[./]", path)[-1].casefold())


def _is_opcua_status(path: str) -> bool:
    """These are read without being named in the table."""
    return path == "fields.Quality"
