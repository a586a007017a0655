"""From the text of a line file to a LineFile, or to a list of its faults."""

import codecs
import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from binmate import limits
from binmate.product.linefile import LineFile, size_name
from binmate.product.spelling import suggestion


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
        return parse_line_file(_decode(content), rack=rack)
    except OSError as error:
        raise LineFileError([error.strerror or str(error)], str(path)) from None
    except LineFileError as error:
        raise LineFileError(error.faults, str(path)) from None


def parse_line_file(text: str, *, rack: bool = True) -> LineFile:
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "; it holds a no-break space" if "\N{NO-BREAK SPACE}" in text else ""
        raise LineFileError([f"it is not valid TOML: {error}{hint}"]) from None
    try:
        line_file = LineFile.model_validate(tables, context=_formula_context(tables))
    except ValidationError as error:
        raise LineFileError([_describe(detail) for detail in error.errors()]) from None
    if rack and (faults := line_file.rack_faults()):
        raise LineFileError([f"{key}: {text}" for key, text in faults])
    return line_file


def _decode(content: bytes) -> str:
    """Notepad saves UTF-8 with or without a mark, UTF-16 with one, or the Windows code page."""
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if marked else ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise LineFileError(["its encoding is unknown: save it as UTF-8"])


def _formula_context(tables: dict[str, Any]) -> dict[str, list[str]] | None:
    """The sizes that formulas may name, if the components are whole enough to tell."""
    try:
        sizes = [
            size_name(str(position), feature)
            for name, component in tables["components"].items()
            for position in component.get("positions", [name])
            for feature in component.get("features") or [""]
        ]
    except (AttributeError, KeyError, TypeError):
        return None
    return {"sizes": sizes} if len(sizes) <= limits.POSITIONS * limits.FEATURES else None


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
