"""What is on record of assemblies and parts."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Literal

from pydantic import Field

from binmate.line.line import Line
from binmate.line.protocol.answers import Action, PickBody, Placement, Predicted
from binmate.line.saved.events import Ended
from binmate.line.saved.records import (
    INSTRUCTION,
    READING,
    Correction,
    Fate,
    PartHistory,
    part_history,
)
from binmate.line.saved.state import Ending
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.runner import Runner
from binmate.web.views.common import View
from binmate.web.views.search import Wanted, amendments_in, carried_out

LATEST_EVENTS = 1500  # The latest assemblies are looked for among this many events.
LATEST = 50
FOUND = 500  # A search lists at most this many. The export has them all.


class Assembly(View):
    """An instruction, and what became of it."""

    id: str
    action: Action
    reason: str
    station: str
    result: Ending | Literal["open"]
    picks: list[PickBody]
    sizes: dict[str, dict[str, Sequence[float]]] = Field({}, description="By component and part.")
    pass_probability: float | None = None
    fits: dict[str, Predicted] = Field({}, description="As predicted.")
    measured: dict[str, float] = Field({}, description="The fits, as measured.")
    serial: str | None = None
    operator: str | None = None
    tags: dict[str, list[str]] = Field({}, description='By name, such as "cell.lot".')
    possible_tags: dict[str, list[str]] = Field({}, description="Of trays that held several.")
    dismantled: bool = False
    corrections: list[Correction] = Field([], description="Oldest first.")


class FirstPlacement(Placement):
    """The answer to a part's reading, with the sizes that were read."""

    sizes: Sequence[float]


class PartTrace(View):
    """What became of a part."""

    component: str
    id: str
    fate: Fate = Field(description="A part in a loose bin stays stored, as nobody can follow it.")
    bin: int | None = Field(description="Where it was last put.")
    sizes: Sequence[float] | None = Field(description="As last measured.")
    tags: Mapping[str, str]
    first_placement: FirstPlacement | None
    instruction: str | None = Field(description="The instruction that took it.")


class Built(View):
    """One line of a list of assemblies."""

    id: str
    at: float
    station: str
    result: Ending
    serial: str | None
    operator: str | None
    dismantled: bool
    is_uncertain: bool = Field(description="Whether it only may hold the tag that was asked for.")


class AssemblyList(View):
    """The latest assemblies, or those that a search has found."""

    assemblies: list[Built] = Field(description="Newest first.")
    total: int = Field(description="How many were found. The list may be shorter.")
    kept_since: float | None = Field(description="The time of the oldest event that is kept.")


def assembly(runner: Runner, instruction: str) -> Assembly | None:
    """An open or closed instruction, or None if it is not on record."""
    found = None
    # The line is asked first. Otherwise an instruction that closes meanwhile would be missed.
    with suppress(NotRunning):
        found = runner.ask(lambda line: _open_assembly(line, instruction))
    record = None if found else INSTRUCTION.read(runner.history, instruction)
    if record:
        found = Assembly.model_validate(record)
    if found is None:
        return None
    # A part's id can be used again, so the sizes that the record itself has are the safer ones.
    taken = record.get("taken", []) if record else []
    kept = {(each["component"], each["id"]): each["sizes"] for each in taken}
    found.sizes = {}
    for component, name in ((p["component"], name) for p in found.picks for name in p["parts"]):
        if sizes := kept.get((component, name)) or _last_sizes(runner, component, name):
            found.sizes.setdefault(component, {})[name] = sizes
    return found


def part(runner: Runner, component: str, name: str) -> PartTrace | None:
    """A part's fate, or None if it is not on record."""
    history = part_history(runner.history, component, name)
    if history is None:
        with suppress(NotRunning):  # It may have lain in its lane for longer than records last.
            history = runner.ask(lambda line: _held_part(line, component, name))
    if history is None:
        return None
    first = None
    if read := READING.read(runner.history, component, name):
        first = FirstPlacement(id=name, status=read["status"], bin=read["bin"], sizes=read["sizes"])
    return PartTrace(
        component=component,
        id=name,
        fate=history.fate,
        bin=history.bin,
        sizes=history.sizes or None,
        tags=history.tags,
        first_placement=first,
        instruction=history.instruction,
    )


def assemblies(runner: Runner, wanted: Wanted) -> AssemblyList:
    """The wanted assemblies of the whole history, or the latest ones if nothing is asked for."""
    history = runner.history
    if wanted == Wanted():
        events = history.latest(LATEST_EVENTS)[::-1]
        found, most = carried_out(events, amendments_in(events), wanted), LATEST
    else:
        found, most = carried_out(history.events(), amendments_in(history.events()), wanted), FOUND
    listed, total = _latest(found, most)
    oldest = next(history.events(), None)
    return AssemblyList(
        assemblies=[_built(event, wanted) for event in reversed(listed)],
        total=total,
        kept_since=oldest["at"] if oldest else None,
    )


def _latest(events: Iterable[Ended], most: int) -> tuple[deque[Ended], int]:
    """The last few assemblies among these events, and how many there were in all."""
    latest, total = deque[Ended](maxlen=most), 0
    for event in events:
        if event["action"] == "mate":
            latest.append(event)
            total += 1
    return latest, total


def _built(event: Ended, wanted: Wanted) -> Built:
    return Built(
        id=event["instruction"],
        at=event["at"],
        station=event["station"],
        result=event["result"],
        serial=event.get("serial"),
        operator=event.get("operator"),
        dismantled=event.get("dismantled", False),
        is_uncertain=not wanted.is_certain(event),
    )


def _open_assembly(line: Line, instruction: str) -> Assembly | None:
    if (station := line.stations.holder(instruction)) is None:
        return None
    body = {**station.instruction(), "station": station.name, "result": "open"}
    return Assembly.model_validate(body)


def _last_sizes(runner: Runner, component: str, name: str) -> Sequence[float]:
    history = part_history(runner.history, component, name)
    return history.sizes if history else ()


def _held_part(line: Line, component: str, name: str) -> PartHistory | None:
    rack = line.racks.get(component)
    if rack is None or (found := rack.find(name)) is None:
        return None
    index, held = found
    return PartHistory(name, "stored", held.sizes, index + 1, held.number, held.tags, None)
