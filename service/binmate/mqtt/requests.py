"""From the payload of a confirmation, a pick report or a command to its typed message.

MQTT and HTTP carry the same payloads, so both use these. Each raises Refused with the cause.
"""

import re

from binmate import limits
from binmate.inputs.payload import parse_payload
from binmate.inputs.values import checked_id, shown
from binmate.line.protocol.commands import Command, InvalidCommand, parse_command
from binmate.line.protocol.fields import parse_body
from binmate.line.protocol.messages import Confirmation, PickReport
from binmate.line.protocol.refusals import Refused

COMMAND_NAME = re.compile(rf"[A-Za-z0-9_-]{{1,{limits.NAME_LENGTH}}}")


def read_confirmation(station: str, payload: bytes) -> Confirmation:
    """A station's confirmation."""
    body = _object(payload)
    checked_id(body.get("instruction"), "instruction")
    return parse_body(Confirmation, body | {"station": station})


def read_pick_report(station: str, payload: bytes) -> PickReport:
    """A report from a station's sensor or scanner."""
    return parse_body(PickReport, _object(payload) | {"station": station})


def read_command(name: str, payload: bytes) -> Command | InvalidCommand:
    """A command. One that has an id gets a response, whatever else is wrong with it."""
    if not COMMAND_NAME.fullmatch(name):
        raise Refused(f"unknown command {shown(name)}", "unknown_command")
    body = _object(payload)
    if "id" not in body:
        raise Refused("the command has no 'id'", "bad_id")
    return parse_command(name, checked_id(body["id"]), body)


def _object(payload: bytes) -> dict[str, object]:
    document = parse_payload(payload)
    if not isinstance(document, dict):
        raise Refused(f"the payload must be a JSON object, not {shown(document)}")
    return document
