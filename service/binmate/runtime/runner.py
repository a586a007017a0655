"""Runs one line on a thread of its own, through every fault, until it is told to stop."""

import logging
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TypeVar

from binmate.disk import Disk
from binmate.endpoint import ServerError
from binmate.history.copier import Copier
from binmate.history.database import Database
from binmate.history.queries import History
from binmate.inputs.decoder import Input
from binmate.line.line import Line
from binmate.mqtt.connection import Broker, Connection
from binmate.mqtt.link import offline_status
from binmate.mqtt.topics import Topics
from binmate.product.linefile import LineFile
from binmate.runtime.committer import Committer
from binmate.runtime.health import Counters, Health, HealthReport, LineWarning, broker_code
from binmate.runtime.lease import LeaseKeeper
from binmate.runtime.loop import Loop, Submitted
from binmate.runtime.mailbox import Mailbox, NotRunning
from binmate.runtime.planner.process import PlannerProcess
from binmate.runtime.source import LineSource, UnusableLineFile
from binmate.runtime.takeover import BooksLost, HeldElsewhere, Takeover
from binmate.store.client import Fenced, StoreAddress, StoreFault
from binmate.store.linestore import LineStore, Unreadable
from binmate.store.stream import Stream

log = logging.getLogger(__name__)

RETRY_SECONDS = 0.5
HALTED_RETRY_SECONDS = 2.0
HISTORY_SECONDS = 3.0  # how long a query, or a stop, waits for the history to catch up

Result = TypeVar("Result")


class Runner:
    """One line of the daemon. Its public members may be used from any thread.

    It has one way to recover: drop the line, leave the broker without acknowledging, and load the
    line again. So every fault is mended by the same code that runs at every start.
    """

    def __init__(
        self,
        source: LineSource,
        broker: Broker,
        store: StoreAddress,
        database: Database,
        planner: PlannerProcess,
        accepted_losses: Collection[str] = (),
        replicas: int = 0,
        disk: Disk | None = None,
    ) -> None:
        self.name = source.line_file.line
        self.topics = Topics(self.name)
        self.cannot_start = False  # Its file or its stored format has kept it from ever running.
        self._source, self._broker, self._planner = source, broker, planner
        self._store = LineStore(store, self.name, replicas)
        self._takeover = Takeover(source, self._store, broker, database, accepted_losses)
        self._database, stream = database, Stream(store, self.name)
        self.records = stream.records
        self.copier = Copier(stream, database, lambda: self.line_file, self._holder)
        self._report = HealthReport(disk, lambda: self.copier.trouble)
        self._mailbox: Mailbox[Loop] = Mailbox()
        self._stopping, self._reloading = threading.Event(), threading.Event()
        self._has_run = False
        self._last_bug = ""
        self._broker_was_told = True  # The broker holds no stale "online" from this runner.
        self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)

    @property
    def line_file(self) -> LineFile:
        """The line file that is in force."""
        return self._source.line_file

    @property
    def warnings(self) -> list[LineWarning]:
        """What a person should look into, although it does not stop the line."""
        return list(self._report.warnings.values())

    @property
    def health(self) -> Health:
        """The line's state, and the reason for it."""
        return self._report.health

    @property
    def counters(self) -> Counters:
        """Totals for the metrics."""
        return self._report.counters

    @property
    def version(self) -> int:
        """A number that grows whenever anything that a display shows may have changed."""
        return self._report.version

    def submit(self, origin: str, given: Input) -> list[Submitted]:
        """Take what did not come through the broker, and return its answers after the commit."""
        return self._call(lambda loop: loop.submit(origin, given), reads_only=False)

    def ask(self, view: Callable[[Line], Result]) -> Result:
        """Run `view` on the committed line. It holds up readings, and must change nothing."""
        return self._call(lambda loop: view(loop.committer.line), reads_only=True)

    def history(self) -> History:
        """The line's history. It has all that has been committed by now, or else names a gap."""
        return History(self._database, self.name, not self.copier.catch_up(HISTORY_SECONDS))

    def start(self) -> None:
        """Start the line's threads."""
        self.copier.start()
        self._thread.start()

    def reload(self) -> None:
        """Ask the line to read its file again."""
        self._reloading.set()
        self._mailbox.wake()

    def stop(self) -> None:
        """Ask the line to stop."""
        self._stopping.set()
        self._mailbox.wake()

    def join(self, seconds: float) -> None:
        """Wait at most this long for the line to have stopped."""
        self._thread.join(seconds)

    def _call(self, work: Callable[[Loop], Result], *, reads_only: bool) -> Result:
        if not (health := self.health).serving:
            raise NotRunning(health.reason)
        return self._mailbox.call(work, reads_only=reads_only)

    def _holder(self) -> str | None:
        """Books that the line has not accepted are kept out of its history."""
        is_in_doubt = self.health.code in ("starting", "books_lost", "format_unknown")
        return None if is_in_doubt else self._store.holder

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._report.review_warnings()
                committer = self._takeover.take_line(self._report)
                with LeaseKeeper(self._store):
                    self._serve(committer)
            except Exception as fault:
                self._note_fault(fault)
            self._mailbox.refuse_all(self.health.reason)
            halted = self.health.state == "halted"
            self._stopping.wait(HALTED_RETRY_SECONDS if halted else RETRY_SECONDS)
        self.copier.stop(HISTORY_SECONDS)

    def _serve(self, committer: Committer) -> None:
        self._has_run, self.cannot_start = True, False
        loop = Loop(committer, self._broker, self._planner, self._mailbox, self._report)
        try:
            while not self._stopping.is_set():
                loop.step()
                if self._reloading.is_set():
                    self._reloading.clear()
                    committer.reload({"loaded_by": "signal"})
        except Exception as fault:
            self._report.set_health(_health_after(fault))
            # A daemon that was replaced must leave the status to the new holder.
            self._broker_was_told = loop.end(self.health.reason) or isinstance(fault, Fenced)
            raise
        self._report.set_health(Health("offline", "the daemon is stopping", "stopping"))
        loop.end("")
        with suppress(StoreFault):
            self._store.release()

    def _note_fault(self, fault: Exception) -> None:
        before, health = self.health, _health_after(fault)
        if isinstance(fault, StoreFault):
            self.counters.store_faults += 1
        elif health.code == "internal_error":
            self.counters.internal_errors += 1
            if repr(fault) != self._last_bug:
                self._last_bug = repr(fault)
                log.error("the line met a fault in binmate, and is loaded again", exc_info=fault)
            with suppress(StoreFault):
                self._store.release()  # A standby may do better.
        self._report.set_health(health)
        if health.state == "standby":
            self._broker_was_told = True
        elif health.state == "halted" and health != before:
            self._broker_was_told = False
        if not self._broker_was_told:
            with suppress(ServerError), Connection(self._broker) as side:
                status = offline_status(self.health.reason)
                side.publish(self.topics.of("status"), status, retain=True)
                self._broker_was_told = True
        self.cannot_start = isinstance(fault, UnusableLineFile | Unreadable) and not self._has_run


def _health_after(fault: Exception) -> Health:
    reason = str(fault)
    match fault:
        case HeldElsewhere():
            return Health("standby", reason, "standby", store=True)
        case BooksLost():
            return Health("halted", reason, "books_lost", store=True)
        case UnusableLineFile():
            return Health("halted", reason, "line_file_unusable", store=True)
        case Unreadable():
            return Health("halted", reason, "format_unknown", store=True)
        case ServerError():
            return Health("offline", reason, broker_code(fault), store=True)
        case Fenced():
            return Health("offline", reason, "starting", store=True)
        case StoreFault():
            return Health("offline", reason, "store_unreachable")
    reason = f"binmate failed ({type(fault).__name__}): see its log"
    return Health("offline", reason, "internal_error", store=True)
