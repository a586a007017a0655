"""Notices that the line file has changed since the line last ran, and records how."""

import hashlib
import json
from collections.abc import Iterator

from binmate.line.journal import Changes
from binmate.line.saved.events import ChangedKey
from binmate.line.saved.state import LINE_FILE, State
from binmate.product.linefile import LineFile


def note_revision(line_file: LineFile, saved: State, changes: Changes) -> str:
    """The file's revision. It follows from the keys and values, and not from comments or layout."""
    settings = line_file.model_dump(mode="json", exclude_unset=True)
    revision = hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:12]
    before = LINE_FILE.read(saved)
    if before is None or before["revision"] != revision:
        LINE_FILE.write(changes.state, value={"revision": revision, "settings": settings})
        changes.events.append(
            {
                "event": "line_file_changed",
                "revision": revision,
                "changes": list(_differences((), before["settings"], settings)) if before else [],
                "settings": settings,
            }
        )
    return revision


def _differences(path: tuple[str, ...], was: object, now: object) -> Iterator[ChangedKey]:
    """A key that is not in a file is None there."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key in was | now:
            yield from _differences((*path, key), was.get(key), now.get(key))
        if [key for key in was if key in now] != [key for key in now if key in was]:
            yield {"key": ".".join(path), "was": list(was), "now": list(now)}  # The order counts.
    elif was != now:
        yield {"key": ".".join(path), "was": was, "now": now}
