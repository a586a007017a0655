"""From the text of a line file to a LineFile, or to a list of its faults."""

import tomllib
from pathlib import Path
from typing import Any, get_args

import re2
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from binmate import limits
from binmate.encoding import decode
from binmate.product.linefile import LineFile
from binmate.product.positions import Outline, SizeNames
from binmate.product.spelling import suggestion

# The TOML reader's time and memory grow with the square of a key's parts, so they are limited.
KEY_PART = r"""(?:[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
LONG_KEY = re2.compile(rf"(?:{KEY_PART}[ \t]*\.[ \t]*){{{limits.KEY_PARTS}}}")


class LineFileError(ValueError):
    """A line file cannot be used. `faults` has one line for each cause."""

    def __init__(self, faults: list[str], source: str = "the line file") -> None:
        super().__init__("\n  ".join([f"{source} cannot be used:", *faults]))
        self.faults = faults


def load_line_file(path: str | Path, *, rack: bool = True) -> LineFile:
    """Read and check a line file. With `rack` false, bins and capacities may be left out."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limits.LINE_FILE_BYTES + 1)
        if len(content) > limits.LINE_FILE_BYTES:
            raise LineFileError([f"it is larger than {limits.LINE_FILE_BYTES} bytes"])
        return parse_line_file(decode(content).text, rack=rack)
    except OSError as error:
        raise LineFileError([error.strerror or str(error)], str(path)) from None
    except LineFileError as error:
        raise LineFileError(error.faults, str(path)) from None


def parse_line_file(text: str, *, rack: bool = True) -> LineFile:
    """Check the text of a line file. Raises LineFileError with every fault that it finds."""
    if LONG_KEY.search(text):
        raise LineFileError([f"a key joins more than {limits.KEY_PARTS} names with dots"])
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "; it holds a no-break space" if "\N{NO-BREAK SPACE}" in text else ""
        raise LineFileError([f"it is not valid TOML: {error}{hint}"]) from None
    try:
        line_file = LineFile.model_validate(tables, context=_size_names(tables))
    except ValidationError as error:
        raise LineFileError([_describe(detail) for detail in error.errors()]) from None
    if rack and (faults := line_file.rack_faults()):
        raise LineFileError([f"{key}: {text}" for key, text in faults])
    return line_file


def _size_names(tables: dict[str, Any]) -> SizeNames | None:
    """The sizes that formulas may name, if the components are whole enough to tell."""
    try:
        outlines = {
            name: Outline(
                component.get("count"),
                component.get("positions"),
                {key: each.get("count") for key, each in component.get("features", {}).items()}
                or {"": None},
            )
            for name, component in tables["components"].items()
        }
        counts = [n for each in outlines.values() for n in (each.count, *each.features.values())]
        if all(n is None or (type(n) is int and n > 0) for n in counts) and (
            sum(outline.size_count for outline in outlines.values()) <= limits.SIZES
        ):
            return SizeNames(outlines)
    except (AttributeError, KeyError, TypeError):
        pass  # The faults of the components are reported, and the formulas wait until then.
    return None


def _describe(detail: ErrorDetails) -> str:
    path = [part for part in detail["loc"] if part != "[key]"]
    match detail["type"]:
        case "extra_forbidden":
            text = "unknown key" + suggestion(str(path[-1]), _keys_at(path[:-1]))
        case "missing":
            text = "is missing"
        case "string_pattern_mismatch":
            text = "a name holds only letters, digits, - and _"
        case "model_type" | "dict_type":
            text = "must be a table"
        case "fault" | "value_error" | "too_long" | "too_short":
            text = detail["msg"].removeprefix("Value error, ")
        case _:
            text = f"{detail['msg'].removeprefix('Input ')}, not {detail['input']!r:.40}"
    return f"{'.'.join(map(str, path))}: {text}"


def _keys_at(path: list[str | int]) -> list[str]:
    """The keys of the table at this path."""
    table: type[BaseModel] = LineFile
    for part in path:
        if part in table.model_fields:
            table = _table_in(table.model_fields[str(part)].annotation) or table
    return list(table.model_fields)


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
