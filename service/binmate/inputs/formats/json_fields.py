"""The `json` format: objects with their fields at known paths, or bare numbers."""

from dataclasses import replace
from typing import Any

from binmate.inputs.formats import opcua
from binmate.inputs.formats.records import DefaultPaths, Record, Records
from binmate.inputs.measurement import Finding, Flaw, Measurement, Setup, places_of
from binmate.inputs.payload import ABSENT, Payload, checked_batch, find, leaves, text_lines
from binmate.line.protocol.refusals import Refused
from binmate.product.spelling import suggestion


class JsonFormat:
    """Reads one object, a list of objects, or bare numbers."""

    def __init__(self, setup: Setup, paths: DefaultPaths | None = None) -> None:
        gauge, paths = setup.gauge, paths or DefaultPaths()
        self._setup, self._records = setup, Records(setup, paths)
        by_default = {name: f"{paths.features}.{name}" for name in setup.part.features}
        self.places = places_of(gauge.value_at or by_default or paths.value, setup.part)
        self._paths = list(dict.fromkeys(place.key for place in self.places))
        self._status_paths = [each for path in self._paths for each in opcua.status_paths(path)]
        if not gauge.topic:  # binmate's own reading says what is bad in its `quality`.
            self._status_paths.clear()
        if gauge.format == "telegraf":
            self._status_paths.append("fields.Quality")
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
                findings += self._records.notices(record, self._status_paths)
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
        if self._takes_bare_numbers and not isinstance(item, dict | list):
            return item
        if (found := find(item, path)) is not ABSENT:
            return found
        row = [find(item, f"{path}[{p.index}]") for p in self.places if p.key == path and p.index]
        if row and all(each is not ABSENT for each in row):
            return row
        return find(item, self._only_value_at) if self._only_value_at else ABSENT

    def _is_about_something_else(self, record: Record) -> bool:
        """Whether a record that has no value shows no other sign of being a part's reading."""
        gauge = self._setup.gauge
        measurement = self._records.measurement(record, self._status_paths)
        is_bad = measurement.flaw is not None and measurement.flaw.code == "bad_quality"
        return bool(gauge.topic) and not gauge.where and measurement.id is None and not is_bad

    def _measurement(self, record: Record, found: dict[str, Any]) -> Measurement:
        measurement = self._records.measurement(record, self._status_paths)
        measurement.values = [place.pick(found[place.key]) for place in self.places]
        measurement.bare = not isinstance(record.item, dict | list)
        if measurement.flaw and measurement.flaw.code == "bad_quality":
            return measurement
        if missing := [path for path, value in found.items() if value is ABSENT]:
            measurement.flaw = Flaw(self._lacking(record, missing), "bad_value")
        for place in self.places:
            measurement.flaw = measurement.flaw or place.flaw(found[place.key])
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
