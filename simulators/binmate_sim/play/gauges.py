"""The gauges and the goods-in desk: what reaches a line besides confirmations."""

import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import count
from typing import Self

from binmate.line.messages import Json
from binmate.product.linefile import LineFile
from binmate.trial.floor import top_ups
from binmate.trial.parts import Part, Parts
from binmate.trial.rack import Violation
from binmate_sim.play.link import PATIENCE_SECONDS, Link, Request

STOCK_LAG_SECONDS = 1.2  # the published stock is at most a second behind
LAST_ANSWER_SECONDS = 5.0  # to wait for one, once a person has asked for the end
SETTLE_TRIES = 5
POLL_SECONDS = 0.02
FATES = ("received", "out_of_tolerance", "no_room")


class Gauges:
    """Feeds a line whose stations are worked by others. Use it in a `with` block.

    `run` may be on a thread of its own, and `stop` ends it from any other.
    """

    def __init__(
        self,
        line_file: LineFile,
        url: str,
        *,
        seed: int = 1,
        drift: Collection[str] = (),
        gauge_sigma: float | None = None,
        repeat: float = 0.0,
        patience: float = PATIENCE_SECONDS,
        tell: Callable[[str], None] | None = None,
    ) -> None:
        self.line_file, self._tell = line_file, tell
        self.sets = 0
        self.placed: Counter[tuple[str, str]] = Counter()  # by component and one of FATES
        self._prefix = f"{secrets.token_hex(4)}-"  # not seeded: the line remembers earlier runs
        self._parts = Parts(
            line_file, seed, drift=drift, gauge_sigma=gauge_sigma, prefix=self._prefix
        )
        self._command_ids = (f"{self._prefix}r{number}" for number in count(1))
        self._opening: Json = {}
        self._restock_at = 0.0
        self._stopping = threading.Event()
        self.link = Link(
            url, line_file.line, repeat=repeat, seed=seed, patience=patience, tell=tell
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.link.close()

    def run(
        self,
        sets: int | None = None,
        rate: float = 0.0,
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """Gauge `sets` more sets, or until stopped, at `rate` a second while `wanted()`.

        At a rate of 0 it goes as fast as the line answers.
        """
        if not self._opening:
            self._begin()
        period, last = 1 / rate if rate else 0.0, None if sets is None else self.sets + sets
        due = time.monotonic()
        while self.sets != last and not self._stopping.is_set():
            if wanted():
                due = max(due + period, time.monotonic())  # after a stall, no burst to catch up
                self._cycle(due, period)
            else:
                self._stopping.wait(POLL_SECONDS)
                due = time.monotonic()

    def stop(self, patience: float | None = None) -> None:
        """End `run` once what it has sent is answered, so that an audit can follow."""
        if patience is not None:
            self.link.patience = patience
        self._stopping.set()

    def audit(self, seconds: float = 20.0) -> None:
        """Raise Violation unless the published stock comes to agree with what was done here."""
        if not self.link.comes_within(seconds, lambda: not self._differences()):
            found = "; ".join(self._differences())
            raise Violation(f"the books differ from the floor: {found}")

    def _begin(self) -> None:
        link = self.link
        link.wait("the line", lambda: link.says("status").get("state") == "online")
        link.wait("the line's stock", lambda: link.says("stock"))
        stock = link.says("stock")
        if any(books["received"] for books in stock["components"].values()):
            stock = self._settled_stock()
        theirs = {name: len(books["bins"]) for name, books in stock["components"].items()}
        if theirs != {name: spec.bin_count for name, spec in self.line_file.components.items()}:
            racks = ", ".join(f"{name} in {bins} bins" for name, bins in theirs.items())
            raise Violation(f"the daemon runs another line file, with {racks}")
        self._opening = stock

    def _settled_stock(self) -> Json:
        """The published stock, once it has stood still for longer than it can lag."""
        for _ in range(SETTLE_TRIES):
            stock = self.link.says("stock")
            time.sleep(STOCK_LAG_SECONDS)
            if _counts(stock) == _counts(self.link.says("stock")):
                break
        return self.link.says("stock")

    def _cycle(self, ends: float, period: float) -> None:
        if time.monotonic() > self._restock_at:
            books = self.link.says("stock")["components"]
            for name, spec in self.line_file.components.items():
                if spec.supply == "graded":
                    for delivery in top_ups(name, spec, books[name]["bins"]):
                        self._deliver(delivery)
                        self._restock_at = time.monotonic() + STOCK_LAG_SECONDS
        self._gauge_set()
        self._stopping.wait(ends - time.monotonic())

    def _deliver(self, delivery: Json) -> Json:
        request = ("command/receive", {"id": next(self._command_ids), **delivery})
        return self.link.ask(f"a delivery of {delivery['component']}", [request], "response")[0]

    def _gauge_set(self) -> list[tuple[Part, Json]]:
        placed: list[tuple[Part, Json]] = []
        for parts in _one_per_gauge(self._parts.next_set()):
            readings = [self._reading(part) for part in parts]
            placements = self.link.ask(f"the placement of {parts[0].id}", readings, "placement")
            placed += zip(parts, placements, strict=True)
        for part, placement in placed:
            self.placed.update([(part.component, key) for key in ("received", placement["status"])])
        self.sets += 1
        return placed

    def _reading(self, part: Part) -> Request:
        spec = self.line_file.components[part.component]
        body: Json = {"id": part.id}
        if spec.features:
            body["values"] = dict(zip(spec.features, part.reading, strict=True))
        else:
            body["value"] = part.reading[0]
        if spec.gauge:
            body["corrected"] = True  # the plant gauge's unit and offset are not this gauge's
        return f"reading/{part.component}", body

    def _differences(self) -> list[str]:
        now, opening = self.link.says("stock")["components"], self._opening["components"]
        return [
            f"{name} {fate}: the books rose by {rise}, the gauge's count by {counted}"
            for name in self.line_file.gauged
            for fate in FATES
            if (rise := now[name][fate] - opening[name][fate])
            != (counted := self.placed[name, fate])
        ]


def _one_per_gauge(parts: list[Part]) -> Iterator[list[Part]]:
    """Rounds of parts. Two of a kind at once could, after a loss, reach a lane out of order."""
    while parts:
        first = {part.component: part for part in reversed(parts)}
        yield [part for part in parts if first[part.component] is part]
        parts = [part for part in parts if first[part.component] is not part]


def _counts(stock: Json) -> object:
    books = stock["components"].values()
    return stock["assemblies"], [(entry["bins"], entry["received"]) for entry in books]
