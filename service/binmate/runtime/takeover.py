"""Takes a line, once no other daemon runs it and its books and its file can be trusted.

A store that has lost commits cannot know it. So it is compared with what the daemon remembers
or, after a restart, with the mark that the broker has retained.
"""

import hashlib
import logging
import secrets
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import orjson

from binmate.history.database import Database, HistoryFault
from binmate.history.queries import History, Period
from binmate.line.line import Line
from binmate.line.protocol.commands import parse_command
from binmate.line.protocol.messages import Json, Message
from binmate.line.saved import state
from binmate.mqtt.connection import Broker, Connection
from binmate.mqtt.link import ONLINE
from binmate.mqtt.topics import Topics
from binmate.runtime.committer import Committer
from binmate.runtime.health import HealthReport
from binmate.runtime.lease import LeaseWatch, describe_holder
from binmate.runtime.source import LineSource, UnusableLineFile
from binmate.store.client import StoreFault
from binmate.store.linestore import LineStore, Saved

log = logging.getLogger(__name__)

MARK_TOPIC = "mark"
CLOCKS_APART_SECONDS = 86400  # The history has the daemon's time, and the books the store's.


@dataclass(frozen=True)
class Mark:
    """How far a line's books had got."""

    series: str
    events: int
    empty_rack: bool = False  # If so, a fresh start misplaces no part.
    online: bool = False  # The broker says that a daemon is running the line.

    def body(self) -> Json:
        """The payload of the retained topic."""
        return {"series": self.series, "events": self.events}

    @classmethod
    def retained(cls, broker: Broker, topics: Topics) -> Self | None:
        """Read the broker's mark. It is None if that or `stock` is missing or malformed."""
        *names, status = map(topics.of, (MARK_TOPIC, "stock", "status"))
        with Connection(broker) as side:
            found = side.read_retained([*names, status])
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            mark, stock = (orjson.loads(found[name]) for name in names)
            empty = not any(any(books["bins"]) for books in stock["components"].values())
            return cls(str(mark["series"]), int(mark["events"]), empty, found.get(status) == ONLINE)
        return None


def _describe_loss(saved: Saved, mark: Mark | None) -> str | None:
    """What is wrong with the stored books, if anything."""
    head = saved.head
    if saved.damaged:
        return "part of this line's books has gone from the store"
    if mark and mark.online and head.series != mark.series:
        return (
            "the broker says that this line is online, with books that this store does not hold "
            "(a standby needs the same --redis as the daemon that it stands by for)"
        )
    if mark is None or not mark.events or (mark.empty_rack and not head.events):
        return None
    if not head.events:
        return "the store is empty, but this line has run before and may have parts in its rack"
    if head.series != mark.series:
        return "the store holds other books than those that this line last ran on"
    if head.events < mark.events:
        return f"the store has lost this line's last {mark.events - head.events} events"
    return None


def _loss_token(saved: Saved, mark: Mark | None) -> str:
    """A token for this one loss, so that a flag that is left in place accepts no later one."""
    lost = f"{mark.series if mark else ''}/{saved.head.series}/{saved.head.events}"
    return hashlib.sha256(lost.encode()).hexdigest()[:8]


def _ways_on(saved: Saved, token: str) -> str:
    """Tell a person the two ways to go on after a loss."""
    goes_on = "go on from the books that it has" if saved.state else "start with empty books"
    return (
        f"Nothing is taken until the right store is back. To {goes_on} instead, restart with "
        f"--accept-books {token}, then recount the rack."
    )


class HeldElsewhere(Exception):
    """Another daemon holds the line."""


class BooksLost(Exception):
    """The store holds less than the line has already announced."""


class Takeover:
    """`accepted` has the tokens of the losses that a person has accepted with --accept-books."""

    def __init__(
        self,
        source: LineSource,
        store: LineStore,
        broker: Broker,
        database: Database,
        accepted: Collection[str],
    ) -> None:
        self._database = database
        self._source, self._store, self._broker, self._accepted = source, store, broker, accepted
        self._lease = LeaseWatch()
        self._held_last = False  # No other daemon is known to have run the line since this one.

    def take_line(self, report: HealthReport) -> Committer:
        """Load the line, and become its holder.

        Raises HeldElsewhere, BooksLost, UnusableLineFile, Unreadable, StoreFault or ServerError.
        The lease is taken last, so a daemon that cannot run the line never keeps another from it.
        """
        try:
            self._check_free()
            mark = self._mark()
            saved = self._store.load()
            self._check_free()
            was_lost = self._accept_loss(saved, mark)
            self._source.start_id_series()
            line = self._line(saved)
            # A line may start afresh while its rack is empty, but its history must know of it.
            was_wiped = bool(mark and mark.events and not saved.head.events)
            are_older = was_lost or was_wiped or saved.head.restored
            later_holds = self._holds_since(saved) if are_older else []
            # Books that go on after a loss are other books, so that the old mark cannot fit them.
            series = saved.head.series if saved.head.series and not was_lost else None
            self._store.take(saved, self._lease.new_holder(), series or secrets.token_hex(3))
        except StoreFault:
            self._lease.restart_timer()
            raise
        self._held_last, self._source.line_file = True, line.line_file
        self._lease.restart_timer()
        if are_older:
            line.restored()
            for command in later_holds:
                line.apply(command)
        committer = Committer(line, self._store, self._source, report)
        committer.commit_new_line({"loaded_by": "start"})
        if saved.head.restored:
            log.warning("the books were restored from a backup: recount the rack")
            self._store.clear_restored()
        self._warn_of_risks(report)
        return committer

    def _holds_since(self, saved: Saved) -> list[Message]:
        """The holds and releases that older books may lack, so that no recalled lot is built.

        They keep their ids, so those that the books already have change nothing.
        """
        clock = state.CLOCK.read(saved.state)
        period = Period(since=clock["at"] - CLOCKS_APART_SECONDS) if clock else Period()
        history = History(self._database, self._source.line_file.line)
        try:
            return [parse_command(*each) for each in history.obeyed(("hold", "release"), period)]
        except HistoryFault as fault:
            log.error("%s. Put on hold again any lot that these books do not hold", fault)
            return []

    def _check_free(self) -> None:
        head = self._store.head()
        if not self._lease.is_free(head):
            self._held_last &= not self._lease.holder_is_alive
            raise HeldElsewhere(f"the line is held by {describe_holder(head.holder)}")

    def _mark(self) -> Mark | None:
        if self._held_last:
            return Mark(self._store.series, self._store.events)
        return Mark.retained(self._broker, Topics(self._source.line_file.line))

    def _accept_loss(self, saved: Saved, mark: Mark | None) -> bool:
        """Whether books were lost. Raises BooksLost unless a person has accepted that loss."""
        if loss := _describe_loss(saved, mark):
            token = _loss_token(saved, mark)
            if token not in self._accepted:
                raise BooksLost(f"{loss}. {_ways_on(saved, token)}")
            log.warning("%s; going on, as --accept-books says. Recount the rack.", loss)
        elif not saved.head.series:
            log.info("the store does not know this line: starting with empty books")
        return bool(loss)

    def _line(self, saved: Saved) -> Line:
        """Another holder may have reloaded the file, or refused to. What suits the rack is used."""
        if self._held_last:
            with suppress(UnusableLineFile):
                return self._source.line_in_force(self._store, saved)
        try:
            return self._source.line_from_disk(self._store, saved)
        except UnusableLineFile:
            with suppress(UnusableLineFile):
                line = self._source.line_in_force(self._store, saved)
                log.warning("%s has changed and cannot be used; reload says why", self._source.path)
                return line
            raise

    def _warn_of_risks(self, report: HealthReport) -> None:
        if risks := self._store.risks():
            report.warn("store_unsafe", " ".join(risks))
        else:
            report.clear_warning("store_unsafe")
