"""A line as its retained topics show it."""

from typing import NotRequired

from typing_extensions import TypedDict

from binmate.line.line import Line
from binmate.line.protocol.answers import Action, OrderBody
from binmate.line.quality.findings import QualityReport, report
from binmate.line.quality.results import Built
from binmate.product.settings import Method
from binmate.solve.planning.plan import Planned


class RackStock(TypedDict):
    """One component's bin counts and books."""

    bins: list[int]
    received: int
    used: int
    out_of_tolerance: int
    no_room: int
    set_aside: int
    adjusted: int


class Stock(TypedDict):
    """The payload of the `stock` topic."""

    components: dict[str, RackStock]
    assemblies: dict[Built, int]


class OpenOrders(TypedDict):
    """The payload of the `orders` topic."""

    orders: list[OrderBody]


class Combination(TypedDict):
    """Some assemblies of a plan that take from the same bins."""

    bins: dict[str, int]  # by position
    quantity: int
    pass_probability: float
    variant: NotRequired[str]


class PlanView(TypedDict):
    """The payload of the `plan` topic."""

    method: Method
    combinations: list[Combination]
    expected_good: NotRequired[float]
    gap: NotRequired[float | None]
    yield_limit: NotRequired[float | None]


def stock(line: Line) -> Stock:
    """The bin counts and the books."""
    components = {}
    for name, rack in line.racks.items():
        books = rack.books
        components[name] = RackStock(
            bins=rack.counts,
            received=books["received"],
            used=books["used"],
            out_of_tolerance=books["out_of_tolerance"],
            no_room=books["no_room"],
            set_aside=books["set_aside"],
            adjusted=books["adjusted"],
        )
    return {"components": components, "assemblies": dict(line.results.counts)}


def orders(line: Line) -> OpenOrders:
    """The open orders in sequence, and how far each has got."""
    return {"orders": line.orders.listed()}


def plan(line: Line) -> PlanView:
    """The current plan's combinations, the most used first."""
    current = line.dispatcher.plans.latest
    alike: dict[tuple[str | None, tuple[int, ...]], list[Planned]] = {}
    for each in current.assemblies:
        if each.quantity:
            alike.setdefault((each.variant, each.bins), []).append(each)
    combinations = []
    for (variant, bins), same in alike.items():
        positions, quantity = (
            line.line_file.products[variant].positions,
            sum(e.quantity for e in same),
        )
        combination = Combination(
            bins={
                p.name: index + 1 for p, index in zip(positions, bins, strict=True) if index >= 0
            },
            quantity=quantity,
            pass_probability=round(sum(e.chance * e.quantity for e in same) / quantity, 4),
        )
        if variant:
            combination["variant"] = variant
        combinations.append(combination)
    combinations.sort(key=lambda each: (-each["quantity"], -each["pass_probability"]))
    return {
        "method": current.method,
        "combinations": combinations,
        "expected_good": round(sum(e.chance * e.quantity for e in current.assemblies), 2),
        "gap": None if current.gap is None else round(current.gap, 4),
        "yield_limit": yield_limit(line),
    }


def quality(line: Line) -> QualityReport:
    """The payload of the `quality` topic."""
    return report(line.quality, line.line_file.unit)


def yield_limit(line: Line) -> float | None:
    """The best first-pass yield of a fixed chart of the loose bins, where it is known."""
    current = line.dispatcher.plans.latest
    return None if current.yield_limit is None else round(current.yield_limit, 4)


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
