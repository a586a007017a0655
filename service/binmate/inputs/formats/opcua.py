"""What OPC UA adds to the JSON of the gateways that carry it."""

import re
from typing import Any

from binmate.inputs.measurement import Flaw, bad_quality
from binmate.inputs.payload import ABSENT

NODE_ID = re.compile(r"(?:nsu?=[^;]*;)?[isgb]=.+", re.DOTALL)
CODE_IN_TEXT = re.compile(r"0x([0-9A-Fa-f]{1,8})\)?$")
NOT_GOOD = 0xC0000000  # The two highest bits of a status code mean bad and uncertain.


def is_node_id(value: object) -> bool:
    """Whether a value is the address of an OPC UA variable, such as `ns=3;s=Barrel`."""
    return isinstance(value, str) and NODE_ID.fullmatch(value) is not None


def is_housekeeping(message: Any) -> bool:
    """Whether a message says by its type that it carries no data, as a keep-alive does."""
    kind = message.get("MessageType") if isinstance(message, dict) else None
    return kind in ("ua-keepalive", "ua-metadata", "ua-status")


def status_paths(value_path: str) -> list[str]:
    """Where a status may be beside a value. Only next to `Value` is `Status` surely OPC UA's."""
    parent, dot, key = value_path.removesuffix(".Body").rpartition(".")
    names = ["StatusCode", "statusCode", *["Status"] * (key == "Value")]
    return [parent + dot + name for name in names]


def is_status_path(path: str) -> bool:
    """Whether a path leads to a status code, which OPC UA leaves out when it is good."""
    return "StatusCode" in path.split(".")


def status_flaw(status: Any) -> Flaw | None:
    """The flaw of a value with this status, which is a code, a name, or an object with either."""
    if isinstance(status, dict):
        code = next((status[key] for key in ("Code", "code", "value") if key in status), ABSENT)
        flawed = status_flaw(status.get("Symbol") if code is ABSENT else code)
        return flawed and bad_quality(status.get("Symbol", code))
    if isinstance(status, str):
        found = CODE_IN_TEXT.search(status)
        named_bad = status.removeprefix("Status").casefold().startswith(("bad", "uncertain"))
        is_bad = bool(int(found[1], 16) & NOT_GOOD) if found else named_bad
    else:
        is_bad = type(status) is int and bool(status & NOT_GOOD)
    # The name and the code come last in a long text, and only so much of it is shown.
    return (
        bad_quality(status.split(". ")[-1] if type(status) is str else status) if is_bad else None
    )
