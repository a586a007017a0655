"""Brings the state of an earlier format up to date. Records and events are read as they are."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from binmate.line.saved import state
from binmate.line.saved.state import FORMAT, State, StateChanges

OLDEST_FORMAT = 1


def migration(found_format: int, saved: State, series: str, written_at: float) -> StateChanges:
    """The changes that turn `saved` into today's format. They must be stored all together.

    `series` is that of the stored books, and `written_at` the epoch seconds of their last event.
    """
    return {} if found_format == FORMAT or not saved else _from_1(saved, series, written_at)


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
