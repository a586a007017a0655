"""A line as its retained topics show it."""

from typing import NotRequired

from typing_extensions import TypedDict

from binmate.line.line import Line
from binmate.line.protocol.answers import OrderBody
from binmate.line.quality.report import QualityReport, report
from binmate.line.quality.results import Built
from binmate.product.settings import Method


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
    current = line.dispatcher.plan
    if current is None:
        return {"method": line.line_file.planner.method, "combinations": []}
    names = [position.name for position in line.line_file.product.positions]
    rows = zip(
        current.combinations + 1, current.quantities, current.pass_probabilities, strict=True
    )
    combinations = [
        Combination(
            bins={
                name: number for name, number in zip(names, bins.tolist(), strict=True) if number
            },
            quantity=int(quantity),
            pass_probability=round(float(chance), 4),
        )
        for bins, quantity, chance in sorted(rows, key=lambda row: (-row[1], -row[2]))
    ]
    return {
        "method": current.method,
        "combinations": combinations,
        "expected_good": round(current.expected_good, 2),
        "gap": None if current.gap is None else round(current.gap, 4),
        "yield_limit": yield_limit(line),
    }


def quality(line: Line) -> QualityReport:
    """The payload of the `quality` topic."""
    return report(line.quality, line.line_file.unit)


def yield_limit(line: Line) -> float | None:
    """The best first-pass yield of a fixed chart of the loose bins, where it is known."""
    current = line.dispatcher.plan
    return None if not current or current.yield_limit is None else round(current.yield_limit, 4)
