"""Brings the state of an earlier format up to date. Records and events are read as they are."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from binmate.line.protocol.fields import trimmed
from binmate.line.saved import state
from binmate.line.saved.records import ANY_VALUE
from binmate.line.saved.state import State, StateChanges

OLDEST_FORMAT = 1


def migration(found_format: int, saved: State, series: str, written_at: float) -> StateChanges:
    """The changes that turn `saved` into today's format. They must be stored all together.

    `series` is that of the stored books, and `written_at` the epoch seconds of their last event.
    """
    changes: StateChanges = {}
    if saved and found_format < 2:
        changes |= _from_1(saved, series, written_at)
    if saved and found_format < 3:
        changes |= _from_2(changed(saved, changes))
    return changes


def changed(saved: State, changes: StateChanges) -> dict[str, object]:
    """The state as it is once the changes have been stored."""
    return {key: value for key, value in {**saved, **changes}.items() if value is not None}


def _from_1(saved: Mapping[str, Any], series: str, written_at: float) -> StateChanges:
    """Format 1 is spelt out here, so that a later change to state.py cannot alter its meaning."""
    line, issued = saved.get("line", {}), saved.get("instructions", {}).get("issued", 0)
    new: StateChanges = {"line": None, "instructions": None}
    state.CLOCK.write(new, value={"seconds": line.get("clock", 0.0), "at": written_at})
    state.MODE.write(new, value=line.get("mode", "running"))
    state.IDS.write(
        new,
        value={"instructions": issued, "parts": line.get("unnamed", 0), "series": {series: issued}},
    )
    placed: Counter[str] = Counter()
    for key, old in sorted(saved.items()):
        match key.split(":"):
            case ["bin", component, number] if "parts" in old or not old["count"]:
                new[key] = None
                for part in old.get("parts", []):
                    placed[component] += 1
                    value = part | {"bin": int(number)}
                    state.PART.write(new, component, str(placed[component]), value=value)
            case ["sizes", component]:
                new[key] = None
                readings = old["readings"]
                for page, start in enumerate(range(0, len(readings), state.READINGS_PER_PAGE)):
                    some = readings[start : start + state.READINGS_PER_PAGE]
                    state.READINGS.write(
                        new, component, str(page), value={"page": page, "readings": some}
                    )
            case ["station", station]:
                work: Any = {name: value for name, value in old.items() if name != "withdrawn"}
                state.STATION.write(
                    new,
                    station,
                    value={
                        "open": work if old["id"] else None,
                        "withdrawn": old.get("withdrawn"),
                        "verified": {},
                        "last": None,
                    },
                )
    for component, count in placed.items():
        state.BOOKS.write(new, component, value=saved[f"books:{component}"] | {"placed": count})
    return new


def _from_2(saved: Mapping[str, Any]) -> StateChanges:
    new: StateChanges = {}
    for key, old in saved.items():
        match key.split(":"):
            case ["taken_back", component]:
                undone = {status: count for status, count in old.items() if status != "stored"}
                undone["received"] = sum(old.values())
                new[key] = None
                new[f"books:{component}"] = saved[f"books:{component}"] | {"undone": undone}
            case ["offsets"]:
                new[key] = None
            case ["doubts", component]:
                new[key] = None
                new[f"slips:{component}"] = [[None, int(n), doubt] for n, doubt in old.items()]
            case ["part" | "station", *_] if _trimmed(old) != old:
                new[key] = _trimmed(old)
            case ["bin", _, _] if "seen_tags" in old:
                # Format 2 kept only the latest 16 values, and one alone stood beside an unknown.
                seen = {
                    tag: [*values, ANY_VALUE] if len(values) in (1, 16) else values
                    for tag, values in old["seen_tags"].items()
                }
                new[key] = _trimmed(old | {"seen_tags": seen})
    return new


def _trimmed(value: object) -> object:
    """Format 2 kept ids and tags with their padding."""
    if isinstance(value, dict):
        return {key: _trimmed(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_trimmed, value))
    return trimmed(value) if isinstance(value, str) else value
