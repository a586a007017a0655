"""An assembly's parts, and a part's fate."""

from contextlib import suppress
from typing import Any, Literal

from pydantic import Field

from binmate.line.line import Line
from binmate.line.messages import Json
from binmate.line.stored.records import FATE, INSTRUCTION, READING, Fate
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.runner import Runner
from binmate.web.views.state import Instruction, Placement, View

LATEST_EVENTS, LATEST = 1500, 50

Outcome = Literal["open", "done", "passed", "failed", "declined", "withdrawn", "replaced"]


class Assembly(Instruction):
    station: str
    result: Outcome
    sizes: dict[str, dict[str, list[float]]] = Field(description="By component, then part id.")


class PartTrace(View):
    component: str
    id: str
    fate: Fate = Field(
        description="A part that was stored in a loose bin cannot be followed further."
    )
    bin: int | None = Field(description="Where it was last put.")
    sizes: list[float] | None = Field(description="As last measured.")
    first_placement: Placement | None
    instruction: str | None = Field(description="The one that took it.")


class Built(View):
    id: str
    at: float
    station: str
    result: Outcome


class Latest(View):
    assemblies: list[Built] = Field(description="Newest first.")
    kept_since: float | None = Field(description="The oldest event that can still be exported.")


def assembly(runner: Runner, instruction: str) -> Assembly | None:
    record: Any = None
    with suppress(NotRunning):  # first, or one that closes meanwhile would be in neither place
        record = runner.ask(lambda line: _open(line, instruction))
    record = record or INSTRUCTION.read(runner.history, instruction)
    if record is None:
        return None
    sizes: Json = {}
    for pick in record["picks"]:
        for name in pick["parts"]:
            if (traced := _recorded(runner, pick["component"], name)) and traced.sizes:
                sizes.setdefault(pick["component"], {})[name] = traced.sizes
    return Assembly(**record, sizes=sizes)


def part(runner: Runner, component: str, name: str) -> PartTrace | None:
    if traced := _recorded(runner, component, name):
        return traced
    with suppress(NotRunning):  # it may have lain in its lane for longer than records last
        if held := runner.ask(lambda line: _held(line, component, name)):
            return _trace(component, name, None, held)
    return None


def latest(runner: Runner) -> Latest:
    later: dict[str, Outcome] = {}
    built = []
    for event in runner.history.latest(LATEST_EVENTS):
        if event["event"] == "inspected":
            later[event["instruction"]] = event["result"]
        elif event["event"] == "confirmed" and event["action"] == "mate":
            name = event["instruction"]
            if (result := later.get(name, event["result"])) != "declined":
                built.append(
                    Built(id=name, at=event["at"], station=event["station"], result=result)
                )
    oldest = next(runner.history.events(), None)
    return Latest(assemblies=built[:LATEST], kept_since=oldest["at"] if oldest else None)


def _open(line: Line, instruction: str) -> Json | None:
    for station in line.stations.all.values():
        if station.id == instruction:
            return {**station.instruction(), "station": station.name, "result": "open"}
    return None


def _held(line: Line, component: str, name: str) -> Json | None:
    rack = line.racks.get(component)
    if rack is None or not (found := rack.find(name)):
        return None
    return {"fate": "stored", "bin": found[0] + 1, "sizes": found[1].sizes}


def _recorded(runner: Runner, component: str, name: str) -> PartTrace | None:
    reading: Any = READING.read(runner.history, component, name)
    fate: Any = FATE.read(runner.history, component, name)
    return _trace(component, name, reading, fate) if reading or fate else None


def _trace(component: str, name: str, reading: Json | None, fate: Json | None) -> PartTrace:
    last = (reading or {}) | (fate or {})
    return PartTrace(
        component=component,
        id=name,
        fate=last.get("fate") or last["status"],
        bin=last.get("bin"),
        sizes=last.get("sizes"),
        first_placement=reading and {"id": name} | reading,
        instruction=last.get("instruction"),
    )
