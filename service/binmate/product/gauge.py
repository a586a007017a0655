"""The gauge table: where a plant's own gauge publishes, and how its messages are read."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from binmate.product.gauge_topics import sparkplug_topic_problem, topic_problem
from binmate.product.table import Fault, Number, Positive, Table
from binmate.product.units import converts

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

    def unit_of(self, size: str, size_unit: str) -> str | None:
        """The unit in which the gauge shows a size, if the table names one that suits it."""
        unit = setting_for(self.unit, size, None)
        return unit if unit and converts(unit, size_unit) else None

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
                self.sends_lines and self.value_at is None and PATH_KEYS & given,
                "value_at",
                f"is needed with {', '.join(sorted(PATH_KEYS & given))}, to find the text in JSON",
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
