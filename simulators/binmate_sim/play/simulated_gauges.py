"""Simulated gauges and goods-in desk, for a line whose stations are worked by others."""

import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable
from itertools import count
from typing import Self

from binmate.product.linefile import LineFile
from binmate.trial.floor import top_ups
from binmate.trial.habits import IDEAL, Habits
from binmate.trial.payloads import Json
from binmate.trial.physical_rack import Violation
from binmate.trial.supply import Supply, with_lot
from binmate_sim.play.remote_line import PATIENCE_SECONDS, RemoteLine

STOCK_LAG_SECONDS = 1.2  # The published stock is at most a second behind.
LAST_ANSWER_SECONDS = 5.0  # How long to wait for an answer once a person has asked for the end.
SETTLE_TRIES = 5
POLL_SECONDS = 0.02
SIMULATED = "sim-"  # Every id that it sends starts with this.
FATES = ("received", "out_of_tolerance", "no_room")


class SimulatedGauges:
    """Sends readings, deliveries and orders to a running line. Use it in a `with` block.

    `run` may be on a thread of its own, and `stop` ends it from any other. `tell` is given notes
    for the user.
    """

    def __init__(
        self,
        line_file: LineFile,
        url: str,
        *,
        seed: int = 1,
        habits: Habits = IDEAL,
        patience: float = PATIENCE_SECONDS,
        tell: Callable[[str], None] | None = None,
    ) -> None:
        self.line_file, self._habits, self._tell = line_file, habits, tell
        self.sets = 0
        self.placed: Counter[tuple[str, str]] = Counter()  # By component and status.
        # The prefix is not seeded, because the line remembers the ids of earlier runs.
        self._prefix = f"{SIMULATED}{secrets.token_hex(4)}-"
        self._supply = Supply(line_file, seed, habits, self._prefix)
        self._command_ids = (f"{self._prefix}r{number}" for number in count(1))
        self._opening: Json = {}
        self._restock_at = 0.0
        self._stopping = threading.Event()
        self.line = RemoteLine(
            line_file, url, repeat=habits.repeat, seed=seed, patience=patience, tell=tell
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.line.client.close()

    def may_be_in_production(self) -> bool:
        """Whether the line has had parts, and the last ones are not seen to be simulated."""
        client = self.line.client
        client.wait("the line's stock", lambda: client.online and self.line.stock())
        books = self.line.stock()["components"]
        if not any(each["received"] for each in books.values()):
            return False
        last = client.last_parts(list(books)).values()
        return not (last and all(part.startswith(SIMULATED) for part in last))

    def run(
        self,
        sets: int | None = None,
        rate: float = 0.0,
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """Gauge `sets` more sets, or go on until stopped, at `rate` a second while `wanted()`.

        At a rate of 0 it goes as fast as the line answers.
        """
        if not self._opening:
            self._begin()
        period, last = 1 / rate if rate else 0.0, None if sets is None else self.sets + sets
        due = time.monotonic()
        while self.sets != last and not self._stopping.is_set():
            if wanted():
                due = max(due + period, time.monotonic())  # A stall is not made up in a burst.
                self._cycle(due, period)
                self.sets += 1
                if self._habits.has_break_after(self.sets) and self.sets != last:
                    self._take_break(time.monotonic() + self._habits.break_seconds)
            else:
                self._stopping.wait(POLL_SECONDS)
                due = time.monotonic()

    def stop(self, patience: float | None = None) -> None:
        """End `run` once what it has sent is answered, so that an audit can follow."""
        if patience is not None:
            self.line.client.patience = patience
        self._stopping.set()

    def audit(self, seconds: float = 20.0) -> None:
        """Raise Violation unless the published stock comes to agree with what was done here."""
        if not self.line.client.comes_within(seconds, lambda: not self._differences()):
            found = "; ".join(self._differences())
            raise Violation(f"the books differ from the floor: {found}")

    def _begin(self) -> None:
        client = self.line.client
        client.wait("the line's stock", lambda: client.online and self.line.stock())
        stock = self.line.stock()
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
            stock = self.line.stock()
            time.sleep(STOCK_LAG_SECONDS)
            if _counts(stock) == _counts(self.line.stock()):
                break
        return self.line.stock()

    def _cycle(self, ends: float, period: float) -> None:
        if time.monotonic() > self._restock_at:
            self._restock()
        self._supply.schedule.send_orders(self._supply.sets, self._order)
        parts = self._supply.next_set()
        for part, placement in zip(parts, self.line.place(parts), strict=True):
            self.placed.update((part.component, key) for key in ("received", placement["status"]))
        self._stopping.wait(ends - time.monotonic())

    def _take_break(self, ends: float) -> None:
        self._stopping.wait(ends - time.monotonic())

    def _order(self, order: Json) -> bool:
        return bool(self.line.command("order", {"id": next(self._command_ids), **order})["ok"])

    def _restock(self) -> None:
        """Top up the grades by the published stock, and then give that time to catch up."""
        books = self.line.stock()["components"]
        for name, spec in self.line_file.components.items():
            if spec.supply == "graded":
                for delivery in top_ups(name, spec, books[name]["bins"]):
                    body = with_lot(delivery, self._supply.sets)
                    self.line.command("receive", {"id": next(self._command_ids), **body})
                    self._restock_at = time.monotonic() + STOCK_LAG_SECONDS

    def _differences(self) -> list[str]:
        now, opening = self.line.stock()["components"], self._opening["components"]
        return [
            f"{name} {fate}: the books rose by {rise}, the gauge's count by {counted}"
            for name in self.line_file.gauged
            for fate in FATES
            if (rise := now[name][fate] - opening[name][fate])
            != (counted := self.placed[name, fate])
        ]


def _counts(stock: Json) -> object:
    books = stock["components"].values()
    return stock["assemblies"], [(entry["bins"], entry["received"]) for entry in books]
