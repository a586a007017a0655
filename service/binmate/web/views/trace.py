"""What is on record of assemblies and parts."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, cast

from fastapi import HTTPException
from pydantic import Field

from binmate import limits
from binmate.history import tables
from binmate.history.queries import Criteria, Gap, History, Hit, Period
from binmate.line.line import Line
from binmate.line.protocol.answers import Action, PickBody, Placement, Predicted
from binmate.line.saved.records import (
    READING,
    Correction,
    InstructionRecord,
    PartHistory,
    part_history,
    with_sizes,
)
from binmate.line.saved.state import Ending
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.runner import Runner
from binmate.store.client import StoreFault
from binmate.store.stream import Cursor
from binmate.web.views.shapes import View

LATEST = 50
FOUND = 500  # A search lists at most this many. The export has them all.


class FromHistory(View):
    """An answer that the history's gaps could affect."""

    gaps: list[Gap] = Field(description="The periods for which the history is incomplete.")


class AssemblyRecord(View):
    """An instruction, and what became of it."""

    id: str
    action: Action
    reason: str
    station: str
    result: Ending | Literal["open"]
    at: float | None = Field(None, description="When it was confirmed or withdrawn.")
    revision: str | None = Field(None, description="Of the line file that it was built to.")
    variant: str | None = None
    order: str | None = None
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
    gaps: list[Gap] = Field([], description="Later periods, in which it may have been corrected.")


class FirstPlacement(Placement):
    """The answer to a part's reading, with the sizes that were read."""

    sizes: Sequence[float]


class Removal(View):
    """The command that took a part out of the books."""

    command: str
    at: float
    operator: str | None
    note: str | None


class PartTrace(FromHistory):
    """What became of a part."""

    component: str
    id: str
    fate: str = Field(description="A part in a loose bin stays stored, as nobody can follow it.")
    bin: int | None = Field(description="Where it was last put.")
    sizes: Sequence[float] | None = Field(description="As last measured.")
    tags: Mapping[str, str]
    first_placement: FirstPlacement | None
    instruction: str | None = Field(description="The instruction that took it.")
    at: float | None = Field(description="When it was read.")
    removal: Removal | None


class Built(View):
    """One line of a list of assemblies."""

    id: str
    at: float | None
    station: str
    result: Ending
    serial: str | None
    operator: str | None
    variant: str | None
    order: str | None
    dismantled: bool
    is_uncertain: bool = Field(description="Whether it only may hold the tag that was asked for.")


class AssemblyList(FromHistory):
    """The latest assemblies, or those that a search has found."""

    assemblies: list[Built] = Field(description="Newest first.")
    total: int = Field(description="How many were found. The list may be shorter.")
    kept_since: float | None = Field(description="The time of the oldest event that is kept.")


class DatedEvent(View):
    """An event. Its other fields depend on its kind."""

    cursor: str
    at: float
    event: str


class EventPage(FromHistory):
    """Some events in their order. The page is empty if there are no more yet."""

    events: list[DatedEvent]
    next: str = Field(description="Give this as `after` to get the page that follows.")


class Revision(View):
    """One change of the line file."""

    revision: str
    at: float
    loaded_by: str = Field(description="start, signal or command.")
    operator: str | None
    note: str | None
    changes: list[dict[str, Any]] = Field(description="Each has a key, what it was, and is now.")


class RevisionList(FromHistory):
    """The latest changes of the line file."""

    revisions: list[Revision] = Field(description="Newest first.")


class PartOnRecord(NamedTuple):
    """What the history has of a part, by the fields of PartTrace. It may have nothing."""

    name: str
    known: dict[str, Any]
    gaps: list[Gap]


def open_assembly(runner: Runner, instruction: str) -> AssemblyRecord | None:
    """An instruction that a station has just now."""

    def find(line: Line) -> AssemblyRecord | None:
        if (station := line.stations.holder(instruction)) is None:
            return None
        body = {**station.instruction(), "station": station.name, "result": "open", "sizes": {}}
        return AssemblyRecord.model_validate(body)

    with suppress(NotRunning):
        return runner.ask(find)
    return None


def assembly(history: History, instruction: str, found: AssemblyRecord | None) -> AssemblyRecord:
    """A closed instruction, or else the open one that was `found` before. Raises 404."""
    if record := history.instruction(instruction):
        found = AssemblyRecord.model_validate(with_sizes(cast(InstructionRecord, record)))
        if gaps := history.gaps(Period(found.at)):
            found.gaps = gaps
    if found is None:
        raise _not_on_record(f"instruction {instruction[: limits.ID_LENGTH]!r}", history.gaps())
    # A part's id can be used again, so the sizes that the record itself has are the safer ones.
    for component, name in ((p["component"], name) for p in found.picks for name in p["parts"]):
        is_kept = name in found.sizes.get(component, {})
        if not is_kept and (readings := history.readings_of(component, name, found.at)):
            found.sizes.setdefault(component, {})[name] = readings[-1].values
    return found


def part_on_record(history: History, component: str, name: str) -> PartOnRecord:
    """A part's readings and its fate."""
    known: dict[str, Any] = dict.fromkeys(["first_placement", "at", "removal"])
    if readings := history.readings_of(component, name):
        first, last = readings[0], readings[-1]
        name, status = last.row.part, first.row.status
        placed = FirstPlacement(id=name, status=status, bin=first.row.bin, sizes=first.values)
        known |= {"first_placement": placed, "at": first.row.at, "tags": first.tags | last.tags}
        known |= {"fate": last.row.fate, "bin": last.row.bin, "sizes": last.values}
        known["instruction"] = last.row.instruction
        if last.row.fate_event and (row := history.command(last.row.fate_event)):
            known["removal"] = Removal(**{key: row._mapping[key] for key in Removal.model_fields})
    return PartOnRecord(name, known, history.gaps(Period(known["at"])))


def part(runner: Runner, component: str, on_record: PartOnRecord) -> PartTrace:
    """The books know more while they remember a part: of a gap, or of a re-sort. Raises 404."""
    name, known, gaps = on_record
    with suppress(StoreFault, NotRunning):
        held = part_history(runner.records, component, name)
        if held := held or runner.ask(lambda line: _held_part(line, component, name)):
            known |= {"fate": held.fate, "bin": held.bin, "sizes": held.sizes or None}
            known |= {"tags": held.tags, "instruction": held.instruction}
        if not known["first_placement"] and (read := READING.read(runner.records, component, name)):
            place = {"status": read["status"], "bin": read["bin"], "sizes": read["sizes"]}
            known["first_placement"] = {"id": name, **place}
    if "fate" not in known:
        raise _not_on_record(f"{component} {name!r}", gaps)
    return PartTrace(component=component, id=name, gaps=gaps, **known)


def assemblies(history: History, wanted: Criteria) -> AssemblyList:
    """The wanted assemblies of the whole history, or the latest ones if nothing is asked for."""
    if wanted:
        found, total = history.search(wanted, FOUND)
    else:
        found = [Hit(record, True) for record in history.latest_assemblies(LATEST)]
        total = len(found)
    listed = [
        Built(
            **{key: record.get(key) for key in Built.model_fields}
            | {"dismantled": record.get("dismantled", False), "is_uncertain": not is_certain}
        )
        for record, is_certain in found
    ]
    since, gaps = history.kept_since(), history.gaps(tag=wanted.tag)
    return AssemblyList(assemblies=listed, total=total, kept_since=since, gaps=gaps)


def events(history: History, after: Cursor | None, most: int) -> EventPage:
    """The events that follow a cursor, with the gaps that lie among them."""
    found = history.events_after(after, most)
    period = Period(after and after.ms / 1000, found[-1]["at"] if len(found) == most else None)
    following = found[-1]["cursor"] if found else str(after or "")
    return EventPage(events=found, next=following, gaps=history.gaps(period))


def revisions(history: History) -> RevisionList:
    """The latest changes of the line file."""
    table = tables.revisions
    query = history.select(table, *(table.c[key] for key in Revision.model_fields))
    rows = history.rows(query.order_by(table.c.event.desc()).limit(FOUND))
    return RevisionList(revisions=[row._asdict() for row in rows], gaps=history.gaps())


def _not_on_record(what: str, gaps: list[Gap]) -> HTTPException:
    def moment(at: float | None, otherwise: str) -> str:
        return f"{datetime.fromtimestamp(at, UTC):%Y-%m-%d %H:%M:%S} UTC" if at else otherwise

    periods = [
        f"from {moment(gap['since'], 'the start')} to {moment(gap['until'], 'now')}" for gap in gaps
    ]
    advice = f"the history is incomplete {', and '.join(periods)}" if periods else "check the id"
    return HTTPException(404, f"no {what} is on record: {advice}")


def _held_part(line: Line, component: str, name: str) -> PartHistory | None:
    rack = line.racks.get(component)
    if rack is None or (found := rack.find(name)) is None:
        return None
    index, held = found
    return PartHistory(name, "stored", held.sizes, index + 1, held.number, held.tags, None)
