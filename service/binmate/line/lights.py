"""Which bins to light, for pick-to-light and put-to-light racks."""

from typing_extensions import TypedDict

from binmate.line.line import Line
from binmate.line.protocol.answers import Action


class PickLight(TypedDict):
    """A bin that a station is to take parts from."""

    bin: int
    quantity: int
    station: str
    instruction: str
    action: Action


class PlaceLight(TypedDict):
    """The bin that the gauge's last part goes in."""

    bin: int
    id: str


class Lights(TypedDict):
    """One component's lights. Bins count from 1."""

    pick: list[PickLight]
    place: PlaceLight | None


def lights(line: Line) -> dict[str, Lights]:
    """Each component's lights. A pick's light goes out once the pick has been verified."""
    found = {name: Lights(pick=[], place=_place_light(line, name)) for name in line.racks}
    for station, work in line.stations.working():
        lit: dict[tuple[str, int], PickLight] = {}
        for pick in work.picks:
            if station.bench.is_verified(pick):
                continue
            if light := lit.get((pick.component, pick.bin)):
                light["quantity"] += pick.quantity
                continue
            light = lit[pick.component, pick.bin] = PickLight(
                bin=pick.bin + 1,
                quantity=pick.quantity,
                station=station.name,
                instruction=station.id or "",
                action=work.action,
            )
            found[pick.component]["pick"].append(light)
    return found


def _place_light(line: Line, component: str) -> PlaceLight | None:
    last = line.intake.benches[component].in_hand
    return PlaceLight(bin=last["bin"], id=last["id"]) if last and last["bin"] else None
