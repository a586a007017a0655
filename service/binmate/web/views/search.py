"""Finds confirmed instructions in a line's events, each as its later amendments have left it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from typing_extensions import TypedDict

from binmate.line.saved.events import Ended, Event
from binmate.line.saved.state import Ending


class Amendment(TypedDict, total=False):
    """What inspections, corrections and dismantling have changed about one assembly."""

    result: Ending
    serial: str
    measured: dict[str, float]
    dismantled: bool


@dataclass(frozen=True)
class Wanted:
    """Which assemblies to find. Every condition that is given must hold."""

    serial: str | None = None
    operator: str | None = None
    tag: str | None = None  # This is "lot" for any component's lot, or else "cell.lot".
    value: str | None = None

    def matches(self, event: Ended) -> bool:
        """Whether the assembly is wanted. One that only may hold the tag is wanted too."""
        return (
            self.serial in (None, event.get("serial"))
            and self.operator in (None, event.get("operator"))
            and (self.is_certain(event) or self._is_among(event.get("possible_tags", {})))
        )

    def is_certain(self, event: Ended) -> bool:
        """False if the wanted tag may only have come from a tray in which several were mixed."""
        return self.tag is None or self._is_among(event.get("tags", {}))

    def _is_among(self, tags: Mapping[str, list[str]]) -> bool:
        named = (values for key, values in tags.items() if self.tag in (key, key.partition(".")[2]))
        return any(self.value in values for values in named)


def amendments_in(events: Iterable[Event]) -> dict[str, Amendment]:
    """The amendments among these events, by instruction. The events must come oldest first."""
    amendments: dict[str, Amendment] = {}
    for event in events:
        if event["event"] in ("inspected", "corrected", "dismantled"):
            amendment = amendments.setdefault(event["instruction"], {})
            amendment["result"] = event["result"]
            if "serial" in event:
                amendment["serial"] = event["serial"]
            if "measured" in event:
                amendment["measured"] = event["measured"]
            if event["event"] == "dismantled":
                amendment["dismantled"] = True
    return amendments


def carried_out(
    events: Iterable[Event], amendments: Mapping[str, Amendment], wanted: Wanted
) -> Iterator[Ended]:
    """The wanted instructions among these events, leaving out those that were declined."""
    for event in events:
        if event["event"] == "confirmed" and event["result"] != "declined":
            amended: Ended = {**event, **amendments.get(event["instruction"], {})}
            if wanted.matches(amended):
                yield amended
