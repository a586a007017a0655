"""The shapes that gauges send. Each finds one component's measurements in a payload."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from binmate.gauges.payload import ABSENT, checked_batch, find
from binmate.gauges.values import shown
from binmate.line.messages import Refused
from binmate.product.gauge import Gauge, as_word

DIGIMATIC_SIZE = re.compile(r"(?P<channel>\d\d)A[+-].*", re.ASCII)
DIGIMATIC_ERROR = re.compile(r"9(?P<channel>\d)[12]", re.ASCII)


@dataclass(slots=True)
class Measurement:
    """One part as a gauge sent it, with nothing checked yet."""

    values: list[Any]  # by feature
    id: Any = None
    unit: Any = None
    time: Any = None
    qualities: tuple[Any, ...] = ()
    bare: bool = False  # it was a number alone, with no object around it
    corrected: bool = False  # the sender says that these are true sizes
    fault: str | None = None


class Sample(NamedTuple):
    """One value of a Kepware tag or a Digimatic channel."""

    value: Any
    quality: Any = True
    time: Any = None
    fault: str | None = None


class JsonFormat:
    """Objects with their fields at known paths, or bare numbers; one, or a list of them.

    With `optional`, an object that has none of the values is taken to be about something else.
    """

    def __init__(self, gauge: Gauge, features: list[str], optional: bool = False) -> None:
        self._gauge, self._optional = gauge, optional
        telegraf = gauge.format == "telegraf"
        self._readings_at = gauge.readings_at or ("metrics" if telegraf else "readings")
        self._id_at = gauge.id_at or ("tags.id" if telegraf else "id")
        self._time_at = gauge.time_at or ("timestamp" if telegraf else "time")
        self._paths = _by_feature(gauge.value_at, features) or [
            f"fields.{name or 'value'}" if telegraf else f"values.{name}" if name else "value"
            for name in features
        ]
        self._where = {path: as_word(word) for path, word in gauge.where.items()}

    def __call__(self, document: Any) -> list[Measurement]:
        if isinstance(document, str):
            items = _lines(document)
        elif isinstance(document, list):
            items = document
        elif not isinstance(items := find(document, self._readings_at), list):
            items = [document]
        envelope = document if isinstance(document, dict) else {}
        found = (self._measurement(item, envelope) for item in checked_batch(items))
        return [measurement for measurement in found if measurement]

    def _measurement(self, item: Any, envelope: dict[str, Any]) -> Measurement | None:
        def field(path: str, default: Any = None) -> Any:
            """What a batch says once holds for each of its readings."""
            found = find(item, path)
            found = find(envelope, path) if found is ABSENT else found
            return default if found is ABSENT else found

        if any(as_word(field(path)) != word for path, word in self._where.items()):
            return None
        gauge, bare = self._gauge, not isinstance(item, dict | list)
        alone = bare and len(self._paths) == 1 and gauge.value_at is None
        values = [item] if alone else [find(item, path) for path in self._paths]
        missing = [path for path, value in zip(self._paths, values, strict=True) if value is ABSENT]
        if self._optional and len(missing) == len(values):
            return None
        part_id, unit = find(item, self._id_at), field(gauge.unit_at or "unit")
        quality = field(gauge.quality_at or "quality", ABSENT)
        if gauge.quality_at and quality is ABSENT:
            missing.append(gauge.quality_at)
        if gauge.unit_at and not unit and not gauge.unit:
            missing.append(gauge.unit_at)
        return Measurement(
            values,
            None if part_id is ABSENT else part_id,
            unit,
            field(self._time_at),
            () if quality is ABSENT else (quality,),
            bare,
            field("corrected") is True,
            f"the reading has no {', '.join(map(repr, missing))}" if missing else None,
        )


class KepwareFormat:
    """Samples of many tags. Without an id tag, a sample's time in milliseconds is its id."""

    def __init__(self, gauge: Gauge, features: list[str]) -> None:
        self._id_tags = [gauge.id_tag] if gauge.id_tag else []
        self._tags = _by_feature(gauge.tag, features)

    def __call__(self, document: Any) -> list[Measurement]:
        if not isinstance(entries := find(document, "values"), list):
            raise Refused("the payload is not Kepware's: it has no list of 'values'")
        samples: dict[Any, list[Sample]] = {tag: [] for tag in self._tags + self._id_tags}
        for entry in entries:
            if isinstance(tag := find(entry, "id"), str) and tag in samples:
                samples[tag].append(Sample(entry.get("v"), entry.get("q", True), entry.get("t")))
        if not any(samples[tag] for tag in self._tags):
            return []
        measurements = _in_step(samples, self._tags + self._id_tags, "tag")
        for measurement in measurements:
            if self._id_tags and measurement.values:
                measurement.id = measurement.values.pop()
            elif type(measurement.time) is int and measurement.time > 10**11:
                measurement.id = measurement.time
        return measurements


class DigimaticFormat:
    """Lines of text, each a size or an error code, from one channel of an interface."""

    def __init__(self, gauge: Gauge, features: list[str]) -> None:
        self._any_channel = gauge.channel is None
        self._channels = _by_feature(gauge.channel, features) or [None]

    def __call__(self, document: Any) -> list[Measurement]:
        if not isinstance(document, str):
            raise Refused("the payload is JSON, not Digimatic text")
        samples: dict[Any, list[Sample]] = {channel: [] for channel in self._channels}
        for line in checked_batch(_lines(document)):
            size, error = DIGIMATIC_SIZE.fullmatch(line), DIGIMATIC_ERROR.fullmatch(line)
            cause = "a Digimatic error code" if error else "not a Digimatic reading"
            sample = Sample(line, fault=None if size else f"{shown(line)} is {cause}")
            found = size or error
            channel = self._channels[0] if self._any_channel or not found else int(found["channel"])
            samples.get(channel, []).append(sample)
        return _in_step(samples, self._channels, "channel")


def _in_step(samples: Mapping[Any, list[Sample]], keys: list[Any], kind: str) -> list[Measurement]:
    """The first sample of each tag is one part, the second of each the next, and so on."""
    if len({len(samples[key]) for key in keys}) > 1:
        counts = ", ".join(f"{len(samples[key])} of {kind} {key}" for key in keys)
        return [Measurement([], fault=f"a part's values must come in one message; it has {counts}")]
    return [
        Measurement(
            [sample.value for sample in part],
            time=part[0].time,
            qualities=tuple(sample.quality for sample in part),
            fault=next((sample.fault for sample in part if sample.fault), None),
        )
        for part in checked_batch(list(zip(*(samples[key] for key in keys), strict=True)))
    ]


def _by_feature(setting: Any, features: list[str]) -> list[Any]:
    if isinstance(setting, dict):
        return [setting[name] for name in features]
    return [] if setting is None else [setting]


def _lines(text: str) -> list[str]:
    return [line.strip() for line in re.split(r"[\r\n]+", text) if line.strip()]
