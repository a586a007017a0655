"""Guesses at what a field is for, from its name. They only ever lead to advice."""

import re
from collections.abc import Mapping

from binmate.inputs.formats import opcua

NAMES = {
    "id": "serialnumber serialno serial sn partid partno barcode dmc seriennummer id",
    "trigger": "trigger trig partcount partcounter counter count done complete ready newdata",
    "unit": "unit units uom einheit",
    "quality": "quality q valid stable status error errorcode fault",
    "time": "time timestamp ts t sourcetimestamp",
}


def likely_path(role: str, fields: Mapping[str, object]) -> str | None:
    """The path or tag that most likely holds the id, trigger, unit, quality or time, if any."""
    by_name = {
        last_word(path): path
        for path, value in fields.items()
        if not opcua.is_node_id(value) and not _is_opcua_status(path)
    }
    return next((by_name[name] for name in NAMES[role].split() if name in by_name), None)


def last_word(path: str) -> str:
    """The letters of the last name in a path or tag, in lower case."""
    return re.sub(r"[^a-z]", "", re.split(r"[./]", path)[-1].casefold())


def _is_opcua_status(path: str) -> bool:
    """These are read without being named in the table."""
    return path == "fields.Quality"
