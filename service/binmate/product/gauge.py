"""The gauge table: where a plant's own gauge publishes, and how its messages are read."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from binmate.product.gauge_pattern import TextPattern
from binmate.product.gauge_topics import sparkplug_topic_problem, topic_problem, topics_overlap
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Number, Positive, Table
from binmate.product.units import converts

if TYPE_CHECKING:
    from binmate.product.component import Component

Setting = TypeVar("Setting")


def _expecting(expected: str) -> WrapValidator:
    """Report one fault for a union, rather than one for each of its members."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f"must be {expected}") from None

    return WrapValidator(validate)


Text = Annotated[str, Field(min_length=1, max_length=256)]
Unit = Annotated[str, Field(min_length=1, max_length=16)]
Channel = Annotated[int, Field(ge=0, le=99_999)]
Bit = Annotated[int, Field(ge=0, le=255)]
Word = Annotated[bool | int | str, _expecting("text, a whole number, true or false")]
Places = Annotated[
    Text | dict[str, Text | list[Text]], _expecting("text, or a table of it by feature")
]
Channels = Annotated[
    Channel | dict[str, Channel | list[Channel]], _expecting("0 to 99999, or a table by feature")
]
Units = Annotated[Unit | dict[str, Unit], _expecting("a unit, or a table by feature")]
Flags = Annotated[bool | dict[str, bool], _expecting("true or false, or a table by feature")]
Offsets = Annotated[Number | dict[str, Number], _expecting("a number, or a table by feature")]
Steps = Annotated[
    Positive | dict[str, Positive], _expecting("a number above 0, or a table by feature")
]
Format = Literal["json", "text", "digimatic", "kepware", "telegraf", "sparkplug"]

PATH_KEYS = {"readings_at", "id_at", "value_at", "unit_at", "quality_at", "time_at", "tags_at"}
JSON_KEYS = PATH_KEYS | {"where", "quality_optional"}
PAIRING_KEYS = {"tag", "id_tag", "trigger_tag", "id_comes"}
FORMAT_KEYS = {
    "json": JSON_KEYS,
    "text": JSON_KEYS | {"pattern", "channel"},
    "digimatic": JSON_KEYS | {"channel"},
    "kepware": PAIRING_KEYS | {"tags_at"},
    "telegraf": JSON_KEYS | PAIRING_KEYS,
    "sparkplug": PAIRING_KEYS | {"tags_at"},
}
PAYLOAD_KEYS = {"format"}.union(*FORMAT_KEYS.values())
PATTERN_FIELDS = ("id", "unit", "channel", "quality")


class GaugedPart(NamedTuple):
    """What a gauge table must know about its part."""

    units: Mapping[str, str]  # by the names in Component.measured; a mark has the unit ""
    tags: Collection[str]

    @classmethod
    def of(cls, component: "Component", line_unit: str) -> "GaugedPart":
        """The sizes and tags of a component."""
        units = {size: component.unit_of(size, line_unit) for size in component.measured}
        return cls(units, component.tags)

    @property
    def features(self) -> dict[str, int]:
        """The length of each row feature, and 0 for the others. A single size is no feature."""
        return dict(split_size_name(size) for size in self.units if size)


class Gauge(Table):
    """Where one component's gauge publishes, and how its messages are read."""

    topic: Text | None = Field(
        default=None,
        description="The MQTT topic on which the gauge publishes. It may hold + and #.",
    )
    format: Format = Field(default="json", description="The shape of its messages.")

    readings_at: Text | None = Field(
        default=None, description="The path of the list in a message that holds several readings."
    )
    id_at: Text | None = Field(default=None, description="The path of the part's id.")
    value_at: Places | None = Field(
        default=None, description="The path of the size, or of the line of text that holds it."
    )
    unit_at: Text | None = Field(default=None, description="The path of the unit.")
    quality_at: Text | None = Field(default=None, description="The path of the quality or status.")
    quality_optional: bool = Field(
        default=False, description="The gauge sends its quality only when that is bad."
    )
    time_at: Text | None = Field(default=None, description="The path of the gauge's time stamp.")
    tags_at: dict[str, Text] = Field(
        default={},
        description="The path or gateway tag of each of the part's tags, such as its lot.",
    )
    where: dict[Text, Word] = Field(
        default={}, description="Fields, and the value that each has in this component's readings."
    )

    pattern: Text | None = Field(
        default=None, description="What a line of text looks like, as in ST,{value}{unit}."
    )
    channel: Channels | None = Field(
        default=None, description="The channel whose lines are this component's."
    )

    tag: Places | None = Field(
        default=None, description="The gateway's tag, or Sparkplug metric, that holds the size."
    )
    id_tag: Text | None = Field(default=None, description="The tag that holds the part's id.")
    trigger_tag: Text | None = Field(
        default=None, description="A counter or flag that says when a part has been measured."
    )
    id_comes: Literal["first", "last"] | None = Field(
        default=None, description="Whether a part's id is sent before or after its sizes."
    )

    hex: bool | None = Field(
        default=None, description="The value is a whole number in hexadecimal."
    )
    low_byte_first: bool = Field(
        default=False, description="The hexadecimal number starts with its lowest byte."
    )
    bits: Annotated[list[Bit], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="The lowest and highest bit that hold the number, counted from 0."
    )
    signed: bool = Field(default=True, description="With hex or bits, the number can be negative.")
    scale: Steps = Field(
        default=1.0, description="What one count of the value is worth, in the gauge's unit."
    )
    decimals: Annotated[int, Field(ge=0, le=12)] | None = Field(
        default=None, description="Round each value to so many decimals first."
    )
    unit: Units | None = Field(default=None, description="The unit of a value that states none.")
    deviation: Flags = Field(
        default=False, description="Values are deviations from the nominal size."
    )
    offset: Offsets = Field(
        default=0.0, description="Added to each size last, in the line file's unit."
    )
    good_quality: Annotated[list[Word], Field(min_length=1)] = Field(
        default=[True, "good", "ok", 192],
        description="The qualities to accept. 192 means good in OPC DA and in Sparkplug.",
    )
    error_values: list[Number] = Field(
        default=[], description="Numbers that the gauge sends when it has no size."
    )

    @property
    def sends_lines(self) -> bool:
        """Whether the sizes come in lines of text."""
        return self.format in ("text", "digimatic")

    def unit_of(self, size: str, part: GaugedPart) -> str | None:
        """The unit in which the gauge shows a size, if the table names one that suits it."""
        unit = setting_for(self.unit, size, None)
        return unit if unit and converts(unit, part.units[size]) else None

    def warnings(self) -> list[str]:
        """What the table allows, but can make the books differ from the rack."""
        sends_tags = self.tag is not None or (self.format == "telegraf" and not self.id_at)
        if not sends_tags or self.id_tag or self.trigger_tag:
            return []
        keys = "id_tag or trigger_tag" if self.tag else "id_at, or tag with id_tag or trigger_tag"
        return [
            "the gauge table names no id and no trigger. If the gateway restarts, it may send the "
            "last size again, which would be booked as another part, and if it publishes only "
            f"changes, the second of two equal parts is missed. Set {keys}."
        ]

    def faults(self) -> list[Fault]:
        given = self.model_fields_set
        if self.topic is None:
            keys = ", ".join(sorted(PAYLOAD_KEYS & given))
            return [("topic", f"is needed with {keys}")] if keys else self._integer_faults()
        foreign = (PAYLOAD_KEYS & given) - FORMAT_KEYS[self.format] - {"format"}
        faults = [
            (key, f"is not for the {self.format} format, but for {_formats_with(key)}")
            for key in sorted(foreign)
        ]
        problem = topic_problem(self.topic)
        if not problem and self.format == "sparkplug":
            problem = sparkplug_topic_problem(self.topic)
        if problem:
            faults.append(("topic", problem))
        return faults or self._format_faults() + self._integer_faults()

    def part_faults(self, part: GaugedPart) -> list[Fault]:
        """What in the table does not suit the part that is gauged."""
        problems = {
            key: _table_problem(getattr(self, key), part)
            for key in ("unit", "deviation", "offset", "scale")
        }
        for key in ("tag", "channel") if self.sends_lines else ("value_at", "tag"):
            problems[key] = _places_problem(getattr(self, key), part)
        several = len(part.units) > 1
        must_name_each = f"must be a table by feature: {', '.join(part.features)}"
        if several and self.format == "digimatic" and self.channel is None:
            problems["channel"] = must_name_each
        if len(part.features) > 1 and "offset" in self.model_fields_set:
            problems["offset"] = problems["offset"] if type(self.offset) is dict else must_name_each
        problems["unit"] = problems["unit"] or self._unit_problem(part)
        problems["tags_at"] = self._tags_problem(part)
        if self.pattern:
            problems["pattern"] = self._pattern_problem(self.pattern, part)
            if several and isinstance(self.channel, int):
                problems["channel"] = None  # one line of that channel holds all the sizes
        return [(key, problem) for key, problem in problems.items() if problem]

    def _format_faults(self) -> list[Fault]:
        given = self.model_fields_set
        pairs_tags = self.format in ("kepware", "sparkplug") or bool(PAIRING_KEYS & given)
        paths = sorted(given & PATH_KEYS - {"tags_at", "readings_at"})
        rules = [
            (pairs_tags and self.tag is None, "tag", "is missing: which tag holds the size?"),
            (pairs_tags and paths, "tag", f"cannot be given together with {', '.join(paths)}"),
            (
                self.id_comes and (self.trigger_tag or not self.id_tag),
                "id_comes",
                "is only for a gauge with an id_tag and no trigger_tag",
            ),
            (
                self.format == "text" and self.pattern is None,
                "pattern",
                'is missing: describe a line, as in "ST,{value}{unit}"',
            ),
            (
                self.sends_lines and isinstance(self.value_at, dict),
                "value_at",
                "must be one path, which leads to the text",
            ),
            (
                self.quality_optional and not self.quality_at,
                "quality_optional",
                "needs quality_at",
            ),
        ]
        return [(key, text) for broken, key, text in rules if broken]

    def _integer_faults(self) -> list[Fault]:
        rules = [
            (self.low_byte_first and not self.hex, "low_byte_first", "needs hex = true"),
            (
                "signed" in self.model_fields_set and not (self.hex or self.bits),
                "signed",
                "needs hex = true or bits, which say how wide the number is",
            ),
        ]
        return [(key, text) for broken, key, text in rules if broken]

    def _unit_problem(self, part: GaugedPart) -> str | None:
        """One unit for the whole part need suit only some sizes, as a length beside a weight."""
        named = [size for size in part.units if setting_for(self.unit, size, None)]
        unsuited = [size for size in named if self.unit_of(size, part) is None]
        if unsuited and (isinstance(self.unit, dict) or unsuited == named):
            unit = setting_for(self.unit, unsuited[0], None)
            return f"{unit!r} cannot be converted to {part.units[unsuited[0]]!r}"
        return None

    def _tags_problem(self, part: GaugedPart) -> str | None:
        for name in self.tags_at:
            if name not in part.tags:
                return f"the component has no tag {name!r}{suggestion(name, part.tags)}"
        missing = [name for name in part.tags if name not in self.tags_at]
        if missing and self.format in ("kepware", "sparkplug"):
            return f"must say which of the gateway's tags holds {', '.join(missing)}"
        return None

    def _pattern_problem(self, pattern: str, part: GaugedPart) -> str | None:
        try:
            fields = TextPattern(pattern).fields
        except ValueError as error:
            return str(error)
        sizes = pattern_sizes(self, list(part.units))
        known = [*sizes, *PATTERN_FIELDS, *part.tags, *self.where]
        for name in fields:
            if name not in known:
                return (
                    f"has the field {{{name}}}, but knows only {', '.join(known)}; {{}} skips text"
                )
        needed = sizes if self.channel is None else [*sizes, "channel"]
        missing = [f"{{{name}}}" for name in needed if name not in fields]
        return f"must have {', '.join(missing)}" if missing else None


def gauge_faults(components: Mapping[str, "Component"], line_unit: str) -> list[Fault]:
    """The faults of a line's gauge tables that show only beside their parts, or each other."""
    gauges = {name: component.gauge for name, component in components.items() if component.gauge}
    faults = [
        (f"components.{name}.gauge.{key}", text)
        for name, gauge in gauges.items()
        for key, text in gauge.part_faults(GaugedPart.of(components[name], line_unit))
    ]
    for (first, one), (second, other) in combinations(gauges.items(), 2):
        if _take_the_same_readings(one, other):
            keys = FORMAT_KEYS[other.format] & {"where", "value_at", "tag", "channel"}
            text = f"would take {first}'s readings too: give it another topic or "
            faults.append((f"components.{second}.gauge.topic", text + ", ".join(sorted(keys))))
    return faults


def split_size_name(size: str) -> tuple[str, int]:
    """A size's feature, and its place in that row, counted from 1. The place is 0 if no row."""
    feature, _, place = size.partition("[")
    return feature, int(place.rstrip("]") or 0)


def setting_for(setting: Setting | Mapping[str, Setting], size: str, default: Setting) -> Setting:
    """One size's share of a key that is given either once, or as a table by feature."""
    if isinstance(setting, Mapping):
        return setting.get(split_size_name(size)[0], default)
    return setting


def pattern_sizes(gauge: Gauge, sizes: list[str]) -> list[str]:
    """The fields of a pattern that hold sizes. A line has one size, or all the part's sizes."""
    return ["value"] if len(sizes) == 1 or isinstance(gauge.channel, dict) else sizes


def as_word(value: object) -> str:
    """How `where` and `good_quality` compare: 3 equals "3", and letter case is ignored."""
    return str(value).strip().casefold()


def _formats_with(key: str) -> str:
    return ", ".join(name for name, keys in FORMAT_KEYS.items() if key in keys)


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
        same_channel = one.channel == other.channel or None in (one.channel, other.channel)
        return same_channel and one.pattern == other.pattern
    return one.channel == other.channel
