"""What is to be built next: the work orders, or the lead parts whose tags name their variants."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from binmate import limits
from binmate.line.bench.stations import Stations
from binmate.line.journal import Journal
from binmate.line.protocol.answers import OrderBody, Outcome
from binmate.line.protocol.commands import CancelOrder, MoveOrder, Order
from binmate.line.protocol.instruction import Wait, Work
from binmate.line.protocol.messages import Reading
from binmate.line.protocol.reasons import WaitReason, WithdrawalReason
from binmate.line.protocol.refusals import Refused
from binmate.line.saved import records, state
from binmate.line.saved.records import InstructionRecord, OrderStatus
from binmate.line.saved.state import SavedOrder, State
from binmate.line.stock.rack import Rack
from binmate.product.product import Product
from binmate.product.spelling import suggestion


class Demand(NamedTuple):
    """Assemblies of one variant that are wanted, and that no station has begun."""

    variant: str | None
    quantity: int
    order: str | None = None


class Orders:
    """Keeps the open orders in sequence, and counts the good assemblies of each.

    `lead` is the component whose tag names the variant, on a line that needs no orders.
    `window` is how many of the first orders may be built in any sequence.
    """

    def __init__(
        self,
        products: Mapping[str | None, Product],
        lead: Rack | None,
        window: int,
        stations: Stations,
        journal: Journal,
        saved: State,
    ) -> None:
        self._products, self._lead, self._window = products, lead, window
        self._stations, self._journal = stations, journal
        self._takers: dict[str, dict[str | None, Mapping[str, str]]] = {}  # by component
        for variant, product in products.items():
            for name, tags in product.takes.items():
                self._takers.setdefault(name, {})[variant] = tags
        self._open = dict(sorted(state.ORDER.under(saved), key=lambda each: each[1]["place"]))

    @property
    def are_needed(self) -> bool:
        """Whether the line builds nothing without an order."""
        return None not in self._products and self._lead is None

    def coming(self) -> Iterator[Demand]:
        """All that is wanted, in sequence. A line with no variants wants its product for ever."""
        return (each for each in self._wanted() if each.variant in self._products)

    def buildable(self) -> list[Demand]:
        """What a station may begin now. If there is nothing, `wait` says why."""
        first = islice(self._wanted(), 1 if self._lead else self._window)
        return [each for each in first if each.variant in self._products]

    def wait(self) -> Wait:
        """Why nothing is buildable. An order that cannot be built holds up those behind it."""
        first = next(self._wanted(), None)
        if first and first.order:
            reason = WaitReason.VARIANT_GONE(order=first.order, variant=first.variant or "")
            return Wait("blocked", reason)
        if self._lead is None:
            return Wait("starved", WaitReason.NO_ORDERS())
        if first:
            return Wait("blocked", WaitReason.NO_VARIANT(component=self._lead.name))
        return Wait("starved", WaitReason.NONE_IN_STOCK(components=[self._lead.name]))

    def listed(self) -> list[OrderBody]:
        """The open orders in sequence, and how far each has got."""
        building = self._building()
        return [_body(number, order, building[number]) for number, order in self._open.items()]

    def progress(self, number: str) -> OrderBody | None:
        """How far an order has got, if it is open."""
        order = self._open.get(number)
        return _body(number, order, self._building()[number]) if order else None

    def require_variant(self, reading: Reading) -> None:
        """Raises Refused for a part that no variant takes, since it would block its lane."""
        name, tags = reading.component, reading.tags
        takers = self._takers.get(name, {})
        if takers and self._variant_for(name, tags) is None:
            keys = list(next(iter(takers.values())))
            wanted = "; ".join(f"{v} takes {_spelt(each, keys)}" for v, each in takers.items())
            reason = f"no variant takes a {name} with {_spelt(tags, keys)}: {wanted:.300}"
            raise Refused(reason, "bad_tags", component=name, id=reading.id)

    def assigned(self, work: Work) -> Work:
        """An assembly with the first buildable order for its variant."""
        if work.action != "mate" or not self.are_needed:
            return work
        order = next(each.order for each in self.buildable() if each.variant == work.variant)
        return replace(work, order=order)

    def add(self, command: Order) -> Outcome:
        """Put a new order behind the open ones."""
        number, variant = command.order, command.variant
        if not self.are_needed:
            cause = f"the {self._lead.name}'s tag names the variant" if self._lead else None
            reason = f"the line takes no orders: {cause or 'its line file has no variants'}"
            raise Refused(reason, "unknown_variant")
        if variant not in self._products:
            names = [name for name in self._products if name]
            hint = suggestion(variant, names) or f"; it has {', '.join(names):.200}"
            raise Refused(f"the line has no variant {variant!r}{hint}", "unknown_variant")
        if number in self._open or records.ORDER.read(self._journal, number):
            raise Refused(f"the order number {number!r} has been used before", "order_reused")
        if len(self._open) >= limits.OPEN_ORDERS:
            reason = f"{limits.OPEN_ORDERS} orders are open, and a line takes no more"
            raise Refused(reason, "too_many_orders")
        last = next(reversed(self._open.values()), None)
        place = last["place"] + 1 if last else 0
        order = SavedOrder(variant=variant, quantity=command.quantity, built=0, place=place)
        self._open[number] = order
        self._note(number, order, "open")
        return {}

    def cancel(self, command: CancelOrder) -> Outcome:
        """Build no more of an order. Its open instructions are withdrawn."""
        order = self._named(command.order)
        self._withdraw_beyond(command.order, 0)
        self._close(command.order, order, "cancelled")
        return {}

    def move(self, command: MoveOrder) -> Outcome:
        """Give an order another position. Assemblies that have been begun are finished."""
        self._named(command.order)
        numbers = [number for number in self._open if number != command.order]
        numbers.insert(command.position - 1, command.order)
        places = [order["place"] for order in self._open.values()]
        self._open = {number: self._open[number] for number in numbers}
        for (number, order), place in zip(self._open.items(), places, strict=True):
            if order["place"] != place:
                order["place"] = place
                self._save(number)
        return {}

    def count(self, record: InstructionRecord, before: InstructionRecord | None) -> None:
        """Count an assembly that was confirmed, or whose record has changed since `before`.

        A finished order that turns out to be short of a good assembly goes back to the front.
        """
        number, change = record.get("order"), _is_good(record) - _is_good(before)
        if number is None or not change:
            return
        if order := self._open.get(number):
            order["built"] += change
            self._withdraw_beyond(number, order["quantity"] - order["built"])
            self._save(number)
            if order["built"] >= order["quantity"]:
                self._close(number, order, "finished")
        elif closed := records.ORDER.read(self._journal, number):
            place = next(iter(self._open.values()), closed)["place"] - 1
            variant, quantity = closed["variant"], closed["quantity"]
            built = closed["built"] + change
            order = SavedOrder(variant=variant, quantity=quantity, built=built, place=place)
            if closed["status"] == "finished" and built < quantity:
                self._open = {number: order} | self._open
                self._note(number, order, "open")
            else:
                self._close(number, order, closed["status"])

    def _wanted(self) -> Iterator[Demand]:
        if self._lead:
            waiting = self._lead.bins[0].parts[self._lead.promised[0] :]
            yield from (Demand(self._variant_for(self._lead.name, p.tags), 1) for p in waiting)
        elif not self.are_needed:
            yield Demand(None, limits.CAPACITY)
        else:
            building = self._building()
            for number, order in self._open.items():
                if (left := order["quantity"] - order["built"] - building[number]) > 0:
                    yield Demand(order["variant"], left, number)

    def _variant_for(self, component: str, tags: Mapping[str, str]) -> str | None:
        products = self._products.items()
        return next((variant for variant, each in products if each.accepts(component, tags)), None)

    def _building(self) -> Counter[str | None]:
        return Counter(work.order for _, work in self._stations.working())

    def _withdraw_beyond(self, number: str, wanted: int) -> None:
        """Withdraw the latest instructions of an order until no more than `wanted` are open."""
        stations = [station for station, work in self._stations.working() if work.order == number]
        for station in sorted(stations, key=lambda station: station.since)[max(0, wanted) :]:
            self._stations.withdraw(station, WithdrawalReason.NOT_WANTED(order=number))

    def _named(self, number: str) -> SavedOrder:
        if order := self._open.get(number):
            return order
        closed = records.ORDER.read(self._journal, number)
        if closed:
            raise Refused(f"the order {number!r} is already {closed['status']}", "not_open")
        raise Refused(f"there is no order {number!r}", "unknown_order")

    def _close(self, number: str, order: SavedOrder, status: OrderStatus) -> None:
        self._open.pop(number, None)
        records.ORDER.write(
            self._journal.changes.records, number, value={**order, "status": status}
        )
        self._note(number, order, status)

    def _note(self, number: str, order: SavedOrder, status: OrderStatus) -> None:
        self._save(number)
        self._journal.changes.events.append(
            {
                "event": "order",
                "order": number,
                "variant": order["variant"],
                "quantity": order["quantity"],
                "built": order["built"],
                "status": status,
            }
        )

    def _save(self, number: str) -> None:
        self._journal.save(state.ORDER, number, value=partial(self._saved, number))

    def _saved(self, number: str) -> SavedOrder | None:
        return self._open[number].copy() if number in self._open else None


def _is_good(record: InstructionRecord | None) -> bool:
    """An assembly that was taken apart again no longer fills its order."""
    if record is None or record.get("dismantled"):
        return False
    return record["result"] in ("done", "passed")


def _spelt(tags: Mapping[str, str], keys: list[str]) -> str:
    return " and ".join(f"{key} {tags.get(key, '')!r}" for key in keys)


def _body(number: str, order: SavedOrder, building: int) -> OrderBody:
    return {
        "order": number,
        "variant": order["variant"],
        "quantity": order["quantity"],
        "built": order["built"],
        "building": building,
    }
