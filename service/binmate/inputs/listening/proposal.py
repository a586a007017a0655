"""Proposes a gauge table, by looking for the fields whose values are sizes of the part."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import orjson
from pydantic import ValidationError

from binmate.inputs.formats.json_paths import (
    FAULT_FLAGS,
    NAMES,
    last_word,
    likely_path,
    says_usable,
)
from binmate.inputs.listening.survey import Fields, Survey, surveys
from binmate.inputs.payload import Payload
from binmate.inputs.scale import Scale, Settings, scales
from binmate.product.gauge import Gauge, as_word, split_size_name
from binmate.product.linefile import LineFile
from binmate.product.units import is_unit

MOST_VALUES = 20  # of one field, to judge it by
SIZE_WORDS = {"value", "v", "actual", "measured", "size", "result", "deviation", "dev", "data"}
OTHER_WORDS = {word for words in NAMES.values() for word in words.split()}
OTHER_ENDINGS = ("code", "nominal", "limit", "no", "number", "count", "seq", "index", "id")
FLAG = re.compile(r"[01]|[a-z]{1,12}")
OF_A_DEVICE = re.compile(r"(?i)(?:^|\.)(?:device|gateway|sensor|instrument)\.[^.]+$")
MAC_ADDRESS = re.compile(r"[0-9A-Fa-f]{2}(?:[:-][0-9A-Fa-f]{2}){5}")

Keys = dict[str, Any]


class Proposal(NamedTuple):
    """A gauge table for one component, and the line file with that as its only gauge table."""

    component: str
    keys: Keys
    line_file: LineFile
    unread_flags: list[str]  # fields that go between two states, as a balance's motion flag does

    def as_toml(self) -> str:
        """The table, ready to be pasted into the line file."""
        lines = [f"{key} = {_toml(value)}" for key, value in self.keys.items()]
        return "\n".join([f"[components.{self.component}.gauge]", *lines])


class _LikelyField(NamedTuple):
    """A field that could hold a feature. The more it needs to be taken so, the more the doubt."""

    doubt: float
    name: Any
    settings: Settings


def propose(line_file: LineFile, components: list[str], payloads: list[Payload]) -> Proposal | None:
    """The likeliest table for any of these components, or None if no field has its sizes."""
    found = [
        (*guess, component, survey)
        for survey in surveys(payloads)
        for component in components
        if (guess := _guess(line_file, component, survey))
    ]
    for _, keys, component, survey in sorted(found, key=lambda each: each[0]):
        if changed := _with_gauge(line_file, component, keys):
            return Proposal(component, keys, changed, _unread_flags(survey, keys))
    return None


def _guess(line_file: LineFile, component: str, survey: Survey) -> tuple[float, Keys] | None:
    spec = line_file.components[component]
    units = survey.fields.get(_described(survey, spec.tags).get("unit_at") or "unit", [None])
    plain = scales(spec, line_file.unit, Gauge())
    by_feature = {split_size_name(size)[0]: scale for size, scale in plain.items()}
    chosen: dict[str, _LikelyField] = {}
    for feature, scale in by_feature.items():
        taken = [choice.name for choice in chosen.values()]
        free = {name: values for name, values in survey.fields.items() if name not in taken}
        count = spec.outline.features[feature]
        choices = _choices(free, scale, count, feature or component, units[0])
        if (best := min(choices, key=lambda choice: choice.doubt, default=None)) is None:
            return None
        chosen[feature] = best
    doubt = sum(choice.doubt for choice in chosen.values()) / len(chosen)
    sizes_vary = any(_count(survey.fields[choice.name]) > 1 for choice in chosen.values())
    described = _described(survey, spec.tags, sizes_vary)
    # A list is taken for a batch, unless the part's id lies outside it.
    has_id = bool(described.get("id_at", "id" in survey.fields))
    doubt -= 0.2 * has_id + 0.1 * ("readings_at" in survey.keys)
    return doubt, survey.keys | _size_keys(survey, chosen) | described | _scale_keys(chosen)


def _choices(
    fields: Fields, scale: Scale, count: int | None, called: str, unit: object
) -> Iterator[_LikelyField]:
    """The fields whose values could be this feature, or a row of `count` of them."""
    for name, seen in fields.items():
        word = last_word(str(name))
        if count:
            seen = [each for row in seen if type(row) is list and len(row) == count for each in row]
        is_named = called.casefold() in str(name).casefold()
        is_other = type(name) is str and (word in OTHER_WORDS or word.endswith(OTHER_ENDINGS))
        if not seen or (is_other and word != last_word(called)):
            continue
        settings = scale.better_settings(seen[-MOST_VALUES:], unit)
        if settings is not None:
            # Every zero and every small count could be a deviation, so those tell little.
            doubt = len(settings) + 2.0 * (not any(seen)) - 0.5 * (word in SIZE_WORDS)
            doubt += 1.0 * (settings.get("deviation") is True and not word.startswith("dev"))
            doubt += 0.2 * all(type(each) is int for each in seen)
            # A report may give the nominal size and the limits beside the size.
            stated = {scale.feature.nominal_size, *scale.limits}
            sizes = {scale.changed(settings).size(each, unit) for each in seen[-MOST_VALUES:]}
            doubt += 0.3 * (sizes <= stated)
            yield _LikelyField(doubt - 1.5 * is_named, name, settings)


def _size_keys(survey: Survey, chosen: dict[str, _LikelyField]) -> Keys:
    places = {feature: choice.name for feature, choice in chosen.items()}
    if survey.pattern:
        names = {place: name if len(places) > 1 else "value" for name, place in places.items()}
        return {"pattern": survey.pattern(names)}
    if list(places.values()) == [""]:  # The payload is a bare number.
        return {}
    return {survey.size_key: places.get("", places)}


def _described(survey: Survey, tags: list[str], sizes_vary: bool = False) -> Keys:
    """The keys for what comes beside the sizes: the id, a trigger, the unit, quality and tags."""
    fields = survey.around or survey.fields
    first = {name: values[0] for name, values in fields.items() if isinstance(name, str)}
    ids = {name: each for name, each in first.items() if _may_be_ids(name, fields, sizes_vary)}
    keys: Keys = {}
    if survey.size_key == "tag":
        keys = {"id_tag": likely_path("id", ids), "trigger_tag": likely_path("trigger", first)}
    else:
        keys = {"id_at": likely_path("id", ids), "unit_at": likely_path("unit", first)}
        if not keys["id_at"] and likely_path("id", first) and "where" not in survey.keys:
            keys["id_at"] = ""
        if not is_unit(str(first.get(keys["unit_at"]))):
            keys["unit_at"] = None
        if quality := likely_path("quality", first):
            keys |= _quality_keys(quality, fields[quality])
    by_word = {last_word(name): name for name in first}
    keys["tags_at"] = {tag: by_word[last_word(tag)] for tag in tags if last_word(tag) in by_word}
    return {k: value for k, value in keys.items() if value not in (None, {}) and f"{value}_at" != k}


def _may_be_ids(path: str, fields: Fields, sizes_vary: bool) -> bool:
    """A network address is a device's, and so is a name that comes again with other sizes.

    The ids of several items in one list, which is not read as a batch, name its signals.
    """
    values, siblings = fields[path], {re.sub(r"\.\d+\.", f".{n}.", path) for n in (0, 1)}
    if len(siblings & fields.keys()) > 1 or OF_A_DEVICE.search(path):
        return False
    all_repeat = min(Counter(map(repr, values)).values()) > 1
    return not (all_repeat and sizes_vary) and not MAC_ADDRESS.fullmatch(str(values[0]))


def _quality_keys(path: str, values: list[Any]) -> Keys:
    """The keys for a field that was seen to say that a reading is good."""
    if last_word(path) in FAULT_FLAGS:
        return {}  # It is obeyed anyway, and may come only when there is a fault.
    usual = {*map(as_word, Gauge().good_quality)}
    for value in values:
        if as_word(value) in usual and says_usable(path, value) is not False:
            return {"quality_at": path}
        if says_usable(path, value):
            return {"quality_at": path, "good_quality": [value]}
    return {}


def _unread_flags(survey: Survey, keys: Keys) -> list[str]:
    """No list of names knows every flag, but one that changes among the samples can be seen."""
    return [
        path
        for path, values in (survey.around or survey.fields).items()
        if isinstance(path, str) and survey.size_key != "tag" and f'"{path}"' not in _toml(keys)
        if _count(values) == 2 and all(FLAG.fullmatch(as_word(each)) for each in values)
        if all(says_usable(path, each) is None for each in values)
    ]


def _count(values: list[Any]) -> int:
    return len(set(map(repr, values)))


def _scale_keys(chosen: dict[str, _LikelyField]) -> Keys:
    """Each key once, if all features agree on it, and otherwise as a table by feature."""
    keys: Keys = {}
    for key in dict.fromkeys(key for choice in chosen.values() for key in choice.settings):
        values = {name: each.settings[key] for name, each in chosen.items() if key in each.settings}
        agree = len(values) == len(chosen) and len(set(values.values())) == 1
        keys[key] = next(iter(values.values())) if agree or key == "hex" else values
    return keys


def _with_gauge(line_file: LineFile, component: str, keys: Keys) -> LineFile | None:
    try:
        components = {
            name: spec.changed(gauge=keys if name == component else None)
            for name, spec in line_file.components.items()
        }
        return line_file.changed(components=components)
    except ValidationError:
        return None


def _toml(value: Any) -> str:
    """A value on one line. JSON spells text, numbers and flags as TOML does."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return orjson.dumps(value).decode()
