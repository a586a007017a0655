"""Runs one line on a thread of its own, through every fault, until it is told to stop."""

import logging
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TypeVar

from binmate.endpoint import ServerError
from binmate.line.line import Line
from binmate.line.messages import Message, Refused
from binmate.mqtt.connection import Broker
from binmate.mqtt.link import offline
from binmate.mqtt.retained import publish_retained
from binmate.mqtt.topics import Topics
from binmate.product.linefile import LineFile
from binmate.runtime.committer import GaugePayload
from binmate.runtime.health import Counters, Health, Vitals
from binmate.runtime.loop import Loop, Submitted
from binmate.runtime.mailbox import Mailbox, NotRunning
from binmate.runtime.planner.process import PlannerProcess
from binmate.runtime.source import LineSource, Unfit
from binmate.runtime.takeover import BooksLost, Held, Takeover
from binmate.store.connection import StoreAddress
from binmate.store.faults import Fenced, StoreFault
from binmate.store.history import History
from binmate.store.linestore import LineStore, encode
from binmate.store.saved import Unreadable

log = logging.getLogger(__name__)

RETRY_SECONDS = 0.5
HALTED_RETRY_SECONDS = 2.0

Result = TypeVar("Result")


class Runner:
    """Its public members are safe from any thread.

    There is one way to recover: drop the line, leave the broker without acknowledging, and load
    the line again. So every fault is mended by the code that runs at every start.
    """

    def __init__(
        self,
        source: LineSource,
        broker: Broker,
        store: StoreAddress,
        planner: PlannerProcess,
        accepted_losses: Collection[str] = (),
        replicas: int = 0,
    ) -> None:
        self.name = source.line_file.line
        self.topics = Topics(self.name)
        self.history = History(store, self.name)
        self.cannot_start = False  # it has never run, for its file or its stored format
        self._source, self._broker, self._planner = source, broker, planner
        self._store = LineStore(store, self.name, replicas)
        self._takeover = Takeover(source, self._store, broker, accepted_losses)
        self._vitals = Vitals()
        self._mailbox: Mailbox[Loop] = Mailbox()
        self._stopping, self._reloading = threading.Event(), threading.Event()
        self._has_run = False
        self._last_bug = ""
        self._broker_was_told = True  # its retained status is not a stale "online" of this runner
        self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)

    @property
    def line_file(self) -> LineFile:
        return self._source.line_file

    @property
    def health(self) -> Health:
        return self._vitals.health

    @property
    def counters(self) -> Counters:
        return self._vitals.counters

    @property
    def version(self) -> int:
        """It grows whenever anything that a display shows may have changed."""
        return self._vitals.version

    def submit(self, origin: str, given: Message | Refused | GaugePayload) -> list[Submitted]:
        """Take a message from any source, and return its answers after the commit."""
        return self._call(lambda loop: loop.submit(origin, given), reads_only=False)

    def ask(self, view: Callable[[Line], Result]) -> Result:
        """Run `view` on the committed line. It holds up readings, and must change nothing."""
        return self._call(lambda loop: view(loop.committer.line), reads_only=True)

    def start(self) -> None:
        self._thread.start()

    def reload(self) -> None:
        self._reloading.set()
        self._mailbox.ring()

    def stop(self) -> None:
        self._stopping.set()
        self._mailbox.ring()

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _call(self, work: Callable[[Loop], Result], *, reads_only: bool) -> Result:
        if not (health := self.health).serving:
            raise NotRunning(health.reason)
        return self._mailbox.call(work, reads_only=reads_only)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._serve()
            except Exception as fault:
                self._report(fault)
            self._mailbox.turn_away(self.health.reason)
            halted = self.health.state == "halted"
            self._stopping.wait(HALTED_RETRY_SECONDS if halted else RETRY_SECONDS)

    def _serve(self) -> None:
        committer = self._takeover.open(self._vitals)
        self._has_run, self.cannot_start = True, False
        loop = Loop(committer, self._broker, self._planner, self._mailbox, self._vitals)
        try:
            while not self._stopping.is_set():
                loop.step()
                if self._reloading.is_set():
                    self._reloading.clear()
                    committer.reload()
        except Exception as fault:
            self._vitals.report(_health_after(fault))
            # A daemon that was replaced has no business with the status.
            self._broker_was_told = loop.end(self.health.reason) or isinstance(fault, Fenced)
            raise
        self._vitals.report(Health("offline", "the daemon is stopping"), quietly=True)
        loop.end("")
        with suppress(StoreFault):
            self._store.release()

    def _report(self, fault: Exception) -> None:
        before, health = self.health, _health_after(fault)
        if isinstance(fault, StoreFault):
            self.counters.store_faults += 1
        elif not isinstance(fault, Held | BooksLost | Unfit | Unreadable | ServerError):
            self.counters.internal_errors += 1
            if repr(fault) != self._last_bug:
                self._last_bug = repr(fault)
                log.error("the line met a fault in binmate, and is loaded again", exc_info=fault)
            with suppress(StoreFault):
                self._store.release()  # a standby may do better
        self._vitals.report(health)
        if health.state == "standby":
            self._broker_was_told = True
        elif health.state == "halted" and health != before:
            self._broker_was_told = False
        if not self._broker_was_told:
            status = encode(offline(health.reason))
            with suppress(ServerError):
                publish_retained(self._broker, self.name, self.topics.of("status"), status)
                self._broker_was_told = True
        self.cannot_start = isinstance(fault, Unfit | Unreadable) and not self._has_run


def _health_after(fault: Exception) -> Health:
    match fault:
        case Held():
            return Health("standby", str(fault), store=True)
        case BooksLost() | Unfit() | Unreadable():
            return Health("halted", str(fault), store=True)
        case ServerError() | Fenced():
            return Health("offline", str(fault), store=True)
        case StoreFault():
            return Health("offline", str(fault))
    return Health("offline", f"binmate failed ({type(fault).__name__}): see its log", store=True)
