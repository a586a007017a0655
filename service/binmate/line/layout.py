"""What the stored stock means. A changed line file may not alter that unseen."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from binmate.line.messages import Json
from binmate.line.records import fate_key, instruction_key
from binmate.line.stock.bins import Part
from binmate.line.stock.rack import BOOKS, Rack, bin_field, saved_parts
from binmate.product.component import Component
from binmate.product.linefile import LineFile


class LayoutChanged(ValueError):
    """The line file would reinterpret parts that are in the rack. The text says what to do."""


@dataclass
class Relayout:
    """What it takes to bring the stored state in line with the line file."""

    state: dict[str, Json | None] = field(default_factory=dict)
    records: dict[str, Json] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)  # for people, at the rack
    fits_changed: bool = False


def layout_of(line_file: LineFile) -> Json:
    components = {
        name: _meaning(spec, line_file.unit) for name, spec in line_file.components.items()
    }
    assembly = [
        [position.name, position.component, line_file.components[position.component].quantity]
        for position in line_file.positions
    ]
    fits = {name: [fit.formula, *map(str, fit.limits)] for name, fit in line_file.fits.items()}
    return {"components": components, "assembly": assembly, "fits": fits}


def relayout(line_file: LineFile, saved: Mapping[str, Json], resort: str | None) -> Relayout:
    """Raises LayoutChanged if parts must be moved and `resort` is not that list's token."""
    new, old = layout_of(line_file), saved.get("layout")
    change = Relayout(fits_changed=old is not None and old["fits"] != new["fits"])
    if old != new:
        change.state["layout"] = new
    if old is None:
        return change
    changed = [n for n, was in old["components"].items() if _differs(was, new["components"].get(n))]
    for name in changed:
        _resort(name, old["components"][name], line_file, saved, change)
    for key, body in saved.items():
        station = key.removeprefix("station:")
        if station != key and body["id"]:
            moved = any(pick["component"] in changed for pick in body["picks"])
            if moved or old["assembly"] != new["assembly"] or station not in line_file.stations:
                change.steps.insert(0, f"station {station}: do not build {body['id']}")
                notice = {"id": body["id"], "reason": "the line file changed"}
                change.state[key] = {"id": None, "withdrawn": notice}
                change.records[instruction_key(body["id"])] = body | {
                    "station": station,
                    "result": "withdrawn",
                }
    if change.steps:
        token = hashlib.sha256(json.dumps([new, change.steps]).encode()).hexdigest()[:8]
        if resort != token:
            raise LayoutChanged(_guide(changed, change.steps, token))
    return change


def _meaning(spec: Component, unit: str) -> Json:
    slots = spec.storage == "slots"
    features = [
        {"name": name, "limits": list(f.limits), "edges": [] if slots else list(f.inner_edges)}
        for name, f in spec.measured.items()
    ]
    return {
        "unit": unit,
        "storage": spec.storage,
        "supply": spec.supply,
        "bins": spec.bin_count,
        "features": features,
    }


def _differs(was: Json, now: Json | None) -> bool:
    if now and now["storage"] == "slots" and now["bins"] > was["bins"]:
        was = was | {"bins": now["bins"]}  # more slots move no part
    return was != now


def _resort(
    name: str, was: Json, line_file: LineFile, saved: Mapping[str, Json], change: Relayout
) -> None:
    """Known parts move to their new bins. Others come out, to be gauged or received again."""
    spec = line_file.components.get(name)
    now = _meaning(spec, line_file.unit) if spec else None
    if (
        now is None
        or any(now[key] != was[key] for key in ("unit", "supply"))
        or ([f["name"] for f in now["features"]] != [f["name"] for f in was["features"]])
    ):
        spec = None  # the old readings mean nothing now
        change.state[f"sizes:{name}"] = None
    books = dict.fromkeys(BOOKS, 0) | saved.get(f"books:{name}", {})
    known: list[tuple[int, Part]] = []
    for index in range(was["bins"]):
        held = saved.get(bin_field(name, index), {"count": 0})
        change.state[bin_field(name, index)] = None
        if spec and "parts" in held:
            known += [(index, part) for part in saved_parts(held)]
        elif held["count"]:
            books["adjusted"] -= held["count"]
            change.steps.append(f"{name} bin {index + 1}: take out all {held['count']}")
    change.state[f"books:{name}"] = books
    if spec:
        rack = Rack(name, spec, {f"books:{name}": books})
        if spec.storage != "slots":
            known.sort(key=lambda each: each[1].arrived)
        for index, part in known:
            status, place = rack.place(part)
            to = f"out ({status.replace('_', ' ')})" if place is None else f"to bin {place + 1}"
            change.steps.append(f"{name} {part.id!r}: from bin {index + 1} {to}")
            fate = {
                "fate": status,
                "sizes": list(part.sizes),
                "bin": None if place is None else place + 1,
            }
            change.records[fate_key(name, part.id)] = fate
        change.state |= rack.unsaved()


def _guide(changed: list[str], steps: list[str], token: str) -> str:
    what = f"the bins of {', '.join(changed)}" if changed else "the stations or the assembly"
    return "\n".join(
        [
            f"the line file changes {what} while parts are in the rack or being picked.",
            'Either run the old line file first, and send the command drain with "empty": true.',
            "Or stop the gauges, take all of these out, and re-sort them in this order:",
            *(f"  {step}" for step in steps),
            f'Then start with --resort {token}, or send reload with "resort": "{token}".',
            "Parts that come out can be gauged or received again.",
        ]
    )
