"""Turns what was sent to a line into its messages. MQTT and HTTP are two doors to this."""

import re
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from binmate import limits
from binmate.inputs.gauges import Gauges
from binmate.inputs.payload import parse_payload
from binmate.inputs.values import checked_id, shown
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.commands import parse_command
from binmate.line.protocol.fields import parse_body
from binmate.line.protocol.messages import BenchNote, Confirmation, Message, PickReport
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Component
from binmate.product.spelling import suggestion

GAUGE = "gauge"
COMMAND_NAME = re.compile(rf"[A-Za-z0-9_-]{{1,{limits.NAME_LENGTH}}}")

Decoded = Sequence[Message | Refused]


class Input(NamedTuple):
    """A payload that is still to be read.

    A "reading" is named after its component, a "confirm", "pick" or "bench" after its station, and
    a "command" after itself. What a plant's own gauge sends is named after that gauge's topic.
    """

    kind: str
    name: str
    payload: bytes


class Decoder:
    """What the gauges must remember goes into `memory`, which is committed with the readings."""

    def __init__(
        self,
        components: Mapping[str, Component],
        unit: str,
        stations: Collection[str] = (),
        memory: GaugeMemory | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.gauges = Gauges(components, unit, memory or GaugeMemory(), clock)
        self._components, self._stations = components, stations
        self._readers: dict[str, Callable[[str, bytes], Decoded]] = {
            "reading": self._readings,
            GAUGE: self.gauges.read_plant,
            "confirm": self._confirmation,
            "pick": self._pick_report,
            "bench": self._bench_note,
            "command": _command,
        }

    def decode(self, given: Input) -> Decoded:
        """One item for each reading, confirmation or command in a payload. It never raises.

        A message from a plant's gauge may give none, as when it holds only half of a part.
        """
        if given.kind not in self._readers:
            return [Refused("the line takes no messages on this topic", "unknown_topic")]
        try:
            return self._readers[given.kind](given.name, given.payload)
        except Refused as refusal:
            return [refusal.with_traceback(None)]

    def _readings(self, component: str, payload: bytes) -> Decoded:
        if component not in self._components:
            hint = suggestion(component, self._components)
            raise Refused(f"unknown component {shown(component)}{hint}", "unknown_component")
        if self._components[component].supply != "gauged":
            reason = f"{component} is graded, so takes no readings: use the receive command"
            raise Refused(reason, "not_gauged", component=component)
        return self.gauges.read_own(component, payload)

    def _confirmation(self, station: str, payload: bytes) -> Decoded:
        body = self._from_station(station, payload)
        checked_id(body.get("instruction"), "instruction")
        return [parse_body(Confirmation, body)]

    def _pick_report(self, station: str, payload: bytes) -> Decoded:
        return [parse_body(PickReport, self._from_station(station, payload))]

    def _bench_note(self, station: str, payload: bytes) -> Decoded:
        return [parse_body(BenchNote, self._from_station(station, payload))]

    def _from_station(self, station: str, payload: bytes) -> dict[str, object]:
        if station not in self._stations:
            hint = suggestion(station, self._stations)
            raise Refused(f"unknown station {shown(station)}{hint}", "unknown_station")
        return _object(payload) | {"station": station}


def _command(name: str, payload: bytes) -> Decoded:
    """A command that has an id gets a response, whatever else is wrong with it."""
    if not COMMAND_NAME.fullmatch(name):
        raise Refused(f"unknown command {shown(name)}", "unknown_command")
    body = _object(payload)
    if "id" not in body:
        raise Refused("the command has no 'id'", "bad_id")
    return [parse_command(name, checked_id(body["id"]), body)]


def _object(payload: bytes) -> dict[str, object]:
    document = parse_payload(payload)
    if not isinstance(document, dict):
        raise Refused(f"the payload must be a JSON object, not {shown(document)}")
    return document
