"""The stores that release 0.1.0 wrote, as dumps in tests/store/format-1."""

import json
from pathlib import Path

GAP, RACKS = (Path(__file__).parents[1] / "store/format-1" / name for name in ("gap", "every-rack"))
PUBLISHED = json.loads((RACKS / "published.json").read_text())


def dump_of(folder):
    return json.loads((folder / "keys.json").read_text())


def fill(client, folder):
    """Write a dump's keys through this Redis client, and close it."""
    with client:
        for key, fields in dump_of(folder).items():
            if key.endswith(":events"):
                for entry_id, entry in fields.items():
                    client.xadd(key, entry, entry_id)
            else:
                client.hset(key, mapping=fields)
