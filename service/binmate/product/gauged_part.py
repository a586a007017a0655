"""What a gauge must deliver for its part, and the faults of a gauge table that cannot."""

from collections.abc import Collection, Mapping
from itertools import chain, combinations
from typing import NamedTuple, Self

from binmate.product.component import Component
from binmate.product.gauge import (
    FORMAT_KEYS,
    Gauge,
    TextPattern,
    as_word,
    pattern_sizes,
    setting_for,
    split_size_name,
)
from binmate.product.gauge_topics import topics_overlap
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, repeated

PATTERN_FIELDS = ("id", "unit", "channel", "quality")


class GaugedPart(NamedTuple):
    """The sizes and tags that a gauge must deliver for one kind of part."""

    units: Mapping[str, str]  # by the names in Component.measured; a mark has the unit ""
    tags: Collection[str]
    optional: Collection[str] = ()  # the last places of a row that some parts do not have

    @classmethod
    def of(cls, component: Component, line_unit: str) -> Self:
        """The sizes and tags of a component."""
        units = {size: component.unit_of(size, line_unit) for size in component.measured}
        return cls(units, component.tags, component.optional_sizes)

    @property
    def features(self) -> dict[str, int]:
        """The length of each row feature, and 0 for the others. A single size is no feature."""
        return dict(split_size_name(size) for size in self.units if size)


def gauge_faults(components: Mapping[str, Component], line_unit: str) -> list[Fault]:
    """The faults of a line's gauge tables that show only beside their parts, or each other."""
    gauges = {name: component.gauge for name, component in components.items() if component.gauge}
    faults = [
        (f"components.{name}.gauge.{key}", text)
        for name, gauge in gauges.items()
        for key, text in _part_faults(gauge, GaugedPart.of(components[name], line_unit))
    ]
    for (first, one), (second, other) in combinations(gauges.items(), 2):
        if _take_the_same_readings(one, other):
            keys = FORMAT_KEYS[other.format] & {"where", "value_at", "tag", "channel"}
            text = f"would take {first}'s readings too: give it another topic or "
            faults.append((f"components.{second}.gauge.topic", text + ", ".join(sorted(keys))))
    return faults


def _part_faults(gauge: Gauge, part: GaugedPart) -> list[Fault]:
    """What in the table does not suit the part that is gauged."""
    problems = {
        key: _table_problem(getattr(gauge, key), part)
        for key in ("unit", "deviation", "offset", "scale")
    }
    for key in ("tag", "channel") if gauge.sends_lines else ("value_at", "tag"):
        problems[key] = _places_problem(getattr(gauge, key), part)
    several = len(part.units) > 1
    must_name_each = f"must be a table by feature: {', '.join(part.features)}"
    if several and gauge.format == "digimatic" and gauge.channel in (None, "any"):
        problems["channel"] = must_name_each
    if len(part.features) > 1 and "offset" in gauge.model_fields_set:
        problems["offset"] = problems["offset"] if type(gauge.offset) is dict else must_name_each
    problems["unit"] = problems["unit"] or _unit_problem(gauge, part)
    problems["tags_at"] = _tags_problem(gauge, part)
    if gauge.pattern:
        problems["pattern"] = _pattern_problem(gauge, part)
        if several and isinstance(gauge.channel, int | str):
            problems["channel"] = None  # One line of that channel holds all the sizes.
    return [(key, problem) for key, problem in problems.items() if problem]


def _unit_problem(gauge: Gauge, part: GaugedPart) -> str | None:
    """One unit for the whole part need suit only some sizes, as a length beside a weight."""
    named = [size for size in part.units if setting_for(gauge.unit, size, None)]
    unsuited = [size for size in named if gauge.unit_of(size, part.units[size]) is None]
    if unsuited and (isinstance(gauge.unit, dict) or unsuited == named):
        unit = setting_for(gauge.unit, unsuited[0], None)
        return f"{unit!r} cannot be converted to {part.units[unsuited[0]]!r}"
    return None


def _tags_problem(gauge: Gauge, part: GaugedPart) -> str | None:
    for name in gauge.tags_at:
        if name not in part.tags:
            return f"the component has no tag {name!r}{suggestion(name, part.tags)}"
    missing = [name for name in part.tags if name not in gauge.tags_at]
    if missing and gauge.format in ("kepware", "sparkplug"):
        return f"must say which of the gateway's tags holds {', '.join(missing)}"
    return None


def _pattern_problem(gauge: Gauge, part: GaugedPart) -> str | None:
    try:
        lines = [TextPattern(each).fields for each in gauge.patterns]
    except ValueError as error:
        return str(error)
    fields, sizes = list(chain(*lines)), pattern_sizes(gauge, list(part.units))
    if twice := repeated(name for name in fields if name in (*sizes, "id", *part.tags)):
        return f"names {{{twice[0]}}} twice"
    if isinstance(gauge.channel, dict) and any("value" in f and "channel" not in f for f in lines):
        return "must have {channel} in the line that has {value}"
    known = [*sizes, *PATTERN_FIELDS, *part.tags, *gauge.where]
    for name in fields:
        if name not in known:
            return f"has the field {{{name}}}, but knows only {', '.join(known)}; {{}} skips text"
    needed = sizes if gauge.channel is None else [*sizes, "channel"]
    if gauge.value_at is None:  # With no JSON around the line, `where` can only mean its fields.
        needed = [*needed, *gauge.where]
    missing = [f"{{{name}}}" for name in needed if name not in fields]
    return f"must have {', '.join(missing)}" if missing else None


def _table_problem(setting: object, part: GaugedPart) -> str | None:
    if not isinstance(setting, dict):
        return None
    if not part.features:
        return "cannot be a table: the part has a single size"
    if setting.keys() - part.features.keys():
        return f"must name the part's features: {', '.join(part.features)}"
    return None


def _places_problem(places: object, part: GaugedPart) -> str | None:
    """Why these paths, tags or channels do not give each of the part's sizes a place."""
    features = part.features
    if not isinstance(places, dict):
        several = len(features) > 1 or (isinstance(places, int) and len(part.units) > 1)
        if places is not None and several:
            return f"must be a table by feature: {', '.join(features)}"
        return None
    if problem := _table_problem(places, part):
        return problem
    if len(places) < len(features):
        return f"must name the part's features: {', '.join(features)}"
    for name, place in places.items():
        count = features[name]
        if isinstance(place, list) and not count:
            return f"cannot give a list for {name}, which is not a row"
        if count and not isinstance(place, str) and (type(place) is int or len(place) != count):
            return f"must give a list of {count} for {name}"
    return None


def _take_the_same_readings(one: Gauge, other: Gauge) -> bool:
    if not (one.topic and other.topic and topics_overlap(one.topic, other.topic)):
        return False
    shared = one.where.keys() & other.where.keys()
    if any(as_word(one.where[path]) != as_word(other.where[path]) for path in shared):
        return False
    if any(getattr(one, k) != getattr(other, k) for k in ("readings_at", "value_at", "tag")):
        return False
    if one.sends_lines and other.sends_lines:
        same_channel = one.channel == other.channel or any(
            each.channel in (None, "any") for each in (one, other)
        )
        return same_channel and one.pattern == other.pattern
    return one.channel == other.channel
