"""Where a plant's own gauge publishes, where the size is in its payload, and what it means."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Annotated, Any, Literal

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from binmate.product.table import Fault, Number, Table
from binmate.product.units import converts


def _one_fault(expected: str) -> WrapValidator:
    """A union would otherwise give a fault for each of its members."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f"must be {expected}") from None

    return WrapValidator(validate)


Text = Annotated[str, Field(min_length=1, max_length=256)]
Channel = Annotated[int, Field(ge=0, le=99)]
Word = Annotated[bool | int | str, _one_fault("text, a whole number, true or false")]
Texts = Annotated[Text | dict[str, Text], _one_fault("text, or a table of it by feature")]
Channels = Annotated[Channel | dict[str, Channel], _one_fault("0 to 99, or a table by feature")]
Offsets = Annotated[Number | dict[str, Number], _one_fault("a number, or a table by feature")]

PATH_KEYS = {"readings_at", "id_at", "value_at", "unit_at", "quality_at", "time_at", "where"}
FORMAT_KEYS = {
    "json": PATH_KEYS | {"good_quality"},
    "telegraf": PATH_KEYS | {"good_quality"},
    "kepware": {"tag", "id_tag", "good_quality"},
    "digimatic": {"channel"},
}
PAYLOAD_KEYS = {"format"}.union(*FORMAT_KEYS.values())


class Gauge(Table):
    topic: Text | None = None
    format: Literal["json", "kepware", "telegraf", "digimatic"] = "json"

    readings_at: Text | None = None
    id_at: Text | None = None
    value_at: Texts | None = None
    unit_at: Text | None = None
    quality_at: Text | None = None
    time_at: Text | None = None
    where: dict[Text, Word] = Field(default={})
    tag: Texts | None = None
    id_tag: Text | None = None
    channel: Channels | None = None

    unit: Annotated[str, Field(min_length=1, max_length=16)] | None = None
    deviation: bool = False
    offset: Offsets = 0.0
    good_quality: Annotated[list[Word], Field(min_length=1)] = Field(
        default=[True, "good", "ok", 192]  # 192 is OPC DA's code for good
    )
    error_values: list[Number] = Field(default=[])

    @property
    def source(self) -> str | int | Mapping[str, str | int] | None:
        """The path, tag or channel of the size, or of each feature's."""
        return self.value_at or self.tag or self.channel

    def faults(self) -> list[Fault]:
        given = PAYLOAD_KEYS & self.model_fields_set
        if self.topic is None:
            keys = ", ".join(sorted(given - {"good_quality"}))
            return [("topic", f"is needed with {keys}")] if keys else []
        foreign = given - FORMAT_KEYS[self.format] - {"format"}
        faults = [(key, f"is not for the {self.format} format") for key in sorted(foreign)]
        if self.format == "kepware" and self.tag is None:
            faults.append(("tag", "is missing: which Kepware tag holds the size?"))
        if problem := _topic_problem(self.topic):
            faults.append(("topic", problem))
        return faults

    def part_faults(self, features: Collection[str], line_unit: str) -> list[Fault]:
        """What does not suit the part. One with a single size has no `features`."""
        faults = []
        if self.unit is not None and not converts(self.unit, line_unit):
            faults.append(("unit", f"{self.unit!r} cannot be converted to {line_unit!r}"))
        names = ", ".join(features)
        for key in ("value_at", "tag", "channel", "offset"):
            value = getattr(self, key)
            if not isinstance(value, dict):
                needed = key == "channel" and self.format == "digimatic"
                if len(features) > 1 and (needed or key in self.model_fields_set):
                    faults.append((key, f"must be a table by feature: {names}"))
            elif not features:
                faults.append((key, "cannot be a table: the part has a single size"))
            elif set(value) - set(features) or (key != "offset" and len(value) < len(features)):
                faults.append((key, f"must name the part's features: {names}"))
        return faults


def gauge_faults(gauges: Mapping[str, tuple[Gauge, Collection[str]]], unit: str) -> list[Fault]:
    """Faults of a line's gauges, given each with its part's features, by component."""
    faults = [
        (f"components.{name}.gauge.{key}", text)
        for name, (gauge, features) in gauges.items()
        for key, text in gauge.part_faults(features, unit)
    ]
    for (first, (one, _)), (second, (other, _)) in combinations(gauges.items(), 2):
        if _take_the_same_readings(one, other):
            text = f"would take {first}'s readings too: set where, value_at, tag or channel apart"
            faults.append((f"components.{second}.gauge.topic", text))
    return faults


def topics_overlap(one: str, other: str) -> bool:
    """Whether some topic matches both filters."""
    ones, others = one.split("/"), other.split("/")
    for level, other_level in zip([*ones, None], [*others, None], strict=False):
        if "#" in (level, other_level):
            return True
        if level != other_level and (
            None in (level, other_level) or "+" not in (level, other_level)
        ):
            return False
    return True


def as_word(value: object) -> str:
    """How `where` and `good_quality` compare: 3 equals "3", and letter case is ignored."""
    return str(value).strip().casefold()


def _take_the_same_readings(one: Gauge, other: Gauge) -> bool:
    if not (one.topic and other.topic and topics_overlap(one.topic, other.topic)):
        return False
    shared = one.where.keys() & other.where.keys()
    if any(as_word(one.where[path]) != as_word(other.where[path]) for path in shared):
        return False
    if one.format == other.format == "digimatic" and None in (one.channel, other.channel):
        return True
    return (one.readings_at, one.source) == (other.readings_at, other.source)


def _topic_problem(topic: str) -> str | None:
    levels = topic.split("/")
    if not topic.isprintable():
        return "holds a control character"
    if levels[0] in ("binmate", "+", "#") or topic.startswith("$"):
        return "must start with a level of the plant's own: not binmate, a wildcard or $"
    if "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels):
        return "+ stands for one whole level, and # for all the last levels"
    return None
