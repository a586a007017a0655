"""The gauge table: where a plant's own gauge publishes, and how its messages are read."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, TypeVar

import re2
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from binmate import limits
from binmate.product.gauge_topics import sparkplug_topic_problem, topic_problem
from binmate.product.table import Fault, Number, Positive, Table
from binmate.product.units import converts

Setting = TypeVar("Setting")
PIECE = re.compile(r"\{\{|\}\}|\{(?P<name>[^{}:]*)(?::(?P<width>[1-9]\d?))?\}| +|.", re.DOTALL)
DECIMAL = r"[+\-]? *(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+\-]?\d+)?"
HEXADECIMAL = r"(?:0[xX])?[0-9A-Fa-f]+"
SEPARATORS = (",", ";", "|")
FIELD_FORMS = {"channel": r"\d+", "unit": r"[^\d\s,;+\-]+", "": r".*?"}


def _expecting(expected: str) -> WrapValidator:
    """Report one fault for a union, rather than one for each of its members."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f"must be {expected}") from None

    return WrapValidator(validate)


Text = Annotated[str, Field(min_length=1, max_length=256)]
PathOrNone = Annotated[
    str, Field(max_length=256)
]  # An empty path says that there is no such field.
Patterns = Annotated[
    Text | Annotated[list[Text], Field(min_length=1, max_length=2 * limits.SIZES_OF_A_PART)],
    _expecting("text, or a list with one for each line of a report"),
]
Unit = Annotated[str, Field(min_length=1, max_length=16)]
Channel = Annotated[int, Field(ge=0, le=99_999)]
Bit = Annotated[int, Field(ge=0, le=255)]
Word = Annotated[bool | int | str, _expecting("text, a whole number, true or false")]
Places = Annotated[
    Text | dict[str, Text | list[Text]], _expecting("text, or a table of it by feature")
]
Channels = Annotated[
    Channel | Literal["any"] | dict[str, Channel | list[Channel]],
    _expecting('0 to 99999, "any", or a table by feature'),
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
    id_at: PathOrNone | None = Field(
        default=None, description='The path of the id, or "" for none.'
    )
    value_at: Places | None = Field(
        default=None, description="The path of the size, or of the line of text that holds it."
    )
    unit_at: PathOrNone | None = Field(default=None, description='The path of the unit, or "".')
    quality_at: PathOrNone | None = Field(
        default=None, description='The path of the quality or status, or "".'
    )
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

    pattern: Patterns | None = Field(
        default=None,
        description="What a line of text looks like, as in ST,{value}{unit}, or each of a report.",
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

    @property
    def patterns(self) -> list[str]:
        """The pattern of each kind of line that is read."""
        return [self.pattern] if isinstance(self.pattern, str) else self.pattern or []

    def unit_of(self, size: str, size_unit: str) -> str | None:
        """The unit in which the gauge shows a size, if the table names one that suits it."""
        unit = setting_for(self.unit, size, None)
        return unit if unit and converts(unit, size_unit) else None

    def warnings(self) -> list[str]:
        """What the table allows, but can stop the line or make the books differ from the rack."""
        warnings = []
        if " " in (self.topic or ""):
            warnings.append(
                f"the topic {self.topic!r} has a space in it, which binmate's own broker refuses. "
                "Rename it, or give --mqtt with a broker such as Mosquitto."
            )
        sends_tags = self.tag is not None or (self.format == "telegraf" and not self.id_at)
        if sends_tags and not (self.id_tag or self.trigger_tag):
            keys = "id_tag or trigger_tag"
            warnings.append(
                "the gauge table names no id and no trigger, so only a changed size shows that a "
                "part has come, and the second of two equal parts gets no placement. "
                f"Set {keys if self.tag else f'id_at, or tag with {keys}'}."
            )
        return warnings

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
                self.id_at in self.where,
                "id_at",
                "is also in where, so every part would have the same id",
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


class TextPattern:
    """A compiled pattern. Making one raises ValueError if the pattern is not well formed.

    `{name}` is a field, `{name:3}` is a field of exactly three characters, and `{}` is text to
    skip. A space stands for one or more spaces, and all else stands for itself. The fields named
    in `numbers` must look like numbers.

    RE2 does the matching, in time proportional to the line's length, so that no pattern and no
    message can stall the line.
    """

    def __init__(self, pattern: str, numbers: Collection[str] = (), hexadecimal: bool = False):
        # Where commas separate the fields, a comma cannot also be the decimal mark.
        decimal = DECIMAL.format(mark=r"\." if "," in pattern else "[.,]")
        forms = FIELD_FORMS | dict.fromkeys(numbers, HEXADECIMAL if hexadecimal else decimal)
        self.fields: list[str] = []
        pieces = [self._translate(piece, forms) for piece in PIECE.finditer(pattern.strip())]
        self._expression = re2.compile(r"\s*?" + "".join(pieces) + r"\s*")

    def match(self, line: str) -> dict[str, str] | None:
        """The text of each field, or None if the line does not have this form."""
        found = self._expression.fullmatch(line)
        if found is None:
            return None
        fields = {name: str(found[index]).strip() for index, name in enumerate(self.fields, 1)}
        # A balance leaves out the unit for as long as the weight is moving.
        return None if fields.get("unit") == "" else fields

    def _translate(self, piece: re.Match[str], forms: dict[str, str]) -> str:
        text, name, width = piece[0], piece["name"], piece["width"]
        if text in ("{", "}"):
            raise ValueError("has a brace that is not part of a field: write it twice, as {{ or }}")
        if name is None:
            return r"\s+?" if text[0] == " " else re2.escape(text[0])
        if name in self.fields:
            raise ValueError(f"names {{{name}}} twice")
        if name:
            self.fields.append(name)
        group = "(" if name else "(?:"
        if width:
            return f"{group}.{{{width}}})"
        form, following = forms.get(name, ".+?"), piece.string[piece.end() : piece.end() + 1]
        if form.startswith(".") and following in SEPARATORS:
            # Otherwise a line with one cell too many would give its neighbour for the size.
            form = f"[^{following}]{form[1:]}"
        return rf"\s*?{group}{form})\s*?"
