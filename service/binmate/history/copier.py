"""Copies one line's events from the store to the history, on a thread that no answer waits for."""

import logging
import threading
import time
from collections.abc import Callable
from itertools import islice

import sqlalchemy as sql

from binmate.history import tables
from binmate.history.database import Database, HistoryFault
from binmate.history.writer import Batch, last_event, write
from binmate.line.saved.records import INSTRUCTION
from binmate.product.linefile import LineFile
from binmate.store.client import StoreFault
from binmate.store.stream import PAGE, Cursor, Stream

log = logging.getLogger(__name__)

PAUSE_SECONDS = 0.5  # between two looks at the store
STALLED_SECONDS = 10.0
# Copying shares a core with the line. So it waits for the end of a burst, unless much piles up.
BURST_RATE = 500  # events a second
MOST_WAITING = 100_000


class Copier:
    """It keeps no place of its own: each round goes on from the last event in the history.

    So a crash at any moment loses and repeats nothing, and a standby may copy at the same time.
    `holder` gives this daemon's name as the line's holder, or None while the store's books are
    not known to be the line's.
    """

    def __init__(
        self,
        stream: Stream,
        database: Database,
        line_file: Callable[[], LineFile],
        holder: Callable[[], str | None],
    ) -> None:
        self._stream, self._database = stream, database
        self._line_file, self._holder, self._line = line_file, holder, line_file().line
        self.backlog = 0  # how many events the store had at the last look that the history lacks
        self.gap_found_at = 0.0  # in epoch seconds
        self._copied: Cursor | None = None  # The history has every event up to this one.
        self._is_checked = False  # The last round ended well, so `_copied` can be believed.
        self._seen, self._seen_at = 0, 0.0  # how many events the books had at the last look
        self._is_burst = False  # They came fast between the last two looks.
        self._fault = ""
        self._busy_since: float | None = None  # The database has not answered since then.
        self._rounds = threading.Condition()
        self._asked = self._answered = 0  # calls of `catch_up`
        self._is_stopping = False
        self._thread = threading.Thread(target=self._run, name=self._line, daemon=True)

    @property
    def trouble(self) -> str:
        """Why events are not reaching the history, if they are not."""
        since = self._busy_since
        if not self._fault and since and time.monotonic() - since > STALLED_SECONDS:
            return f"cannot use the history at {self._database}: it does not answer"
        return self._fault

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    def stop(self, seconds: float) -> None:
        """Copy what is left, for at most this long. The next start copies the rest."""
        self.catch_up(seconds)
        with self._rounds:
            self._is_stopping = True
            self._rounds.notify_all()

    def catch_up(self, seconds: float) -> bool:
        """Wait at most this long for the history to have all that has been committed by now."""
        with self._rounds:
            self._asked = asked = self._asked + 1
            self._rounds.notify_all()
            return self._rounds.wait_for(lambda: self._answered >= asked, seconds) and (
                self._is_checked
            )

    def copy(self, *, until_burst: bool = False) -> None:
        """One round, which may end early if a burst begins. Raises HistoryFault or StoreFault."""
        end, self._busy_since = self._look(), time.monotonic()
        with self._database.reading() as connection:
            last = last_event(connection, self._line)
        self._copied = last and Cursor(last.stream_ms, last.stream_count)
        for page in self._stream.pages(self._copied):
            if last is None and self._copied is None and page[0].cursor.count > 1:
                self._copy_records()
            for cause in write(self._database, self._line, self._line_file().components, page):
                self.gap_found_at = time.time()
                log.warning("the history has a gap (%s), which its answers will name", cause)
            self._copied, self._busy_since, self._fault = page[-1].cursor, time.monotonic(), ""
            self._look()
            self._trim()
            if end is None or self._copied >= end:
                break
            if until_burst and self._is_burst:
                return
        self.backlog, self._fault = 0, ""

    def _copy_records(self) -> None:
        """The store may remember instructions of an earlier format whose events it has dropped.

        Those have no time. One that has a time was closed since, and comes with its event.
        """
        in_stream = {
            each.body["instruction"]
            for page in self._stream.pages()
            for each in page
            if each.body["event"] in ("confirmed", "withdrawn")
        }
        self._busy_since = time.monotonic()
        stored = self._stream.records_under(INSTRUCTION.key(""))
        records = (each for each in stored if "at" not in each)
        column = tables.instructions.c
        while some := {each["id"]: each for each in reversed(list(islice(records, PAGE)))}:
            with self._database.writing() as connection:
                own = column.line == self._line
                known = set(
                    connection.scalars(sql.select(column.id).where(own, column.id.in_(some)))
                )
                least = connection.scalar(sql.select(sql.func.min(column.event)).where(own)) or 0
                new = [some[id] for id in some if id not in known and id not in in_stream]
                Batch(connection, self._line, {}).add_undated(least - 1, new)
            self._busy_since = time.monotonic()

    def _trim(self) -> None:
        if self._copied and (holder := self._holder()):
            self._stream.trim(holder, self._copied, self._line_file().retention.events)

    def _run(self) -> None:
        while not self._is_stopping:
            asked = self._asked
            self._round(is_wanted=asked > self._answered)
            with self._rounds:
                self._answered = asked
                self._rounds.notify_all()
                self._rounds.wait_for(
                    lambda: self._asked > self._answered or self._is_stopping, PAUSE_SECONDS
                )

    def _look(self) -> Cursor | None:
        end, now = self._stream.end(), time.monotonic()
        count = end.count if end else 0
        self.backlog = max(0, count - (self._copied or Cursor(0, 0)).count)
        self._is_burst = count - self._seen > BURST_RATE * (now - self._seen_at)
        self._seen, self._seen_at = count, now
        return end

    def _round(self, is_wanted: bool) -> None:
        try:
            if self._holder() is None:
                self._is_checked = False
                if is_wanted:  # The query that waits for this round needs the tables.
                    self._database.migrate()
            elif is_wanted or not self._is_checked:
                self.copy()
                self._is_checked = True
            elif self._look() != self._copied:
                may_wait = self.backlog < MOST_WAITING
                if not (may_wait and self._is_burst):
                    self.copy(until_burst=may_wait)
        except StoreFault:  # The line reports that itself.
            self._is_checked = False
        except HistoryFault as fault:
            self._is_checked, self._fault = False, str(fault)
        except Exception as error:
            fault_before, self._is_checked = self._fault, False
            self._fault = f"binmate failed to write the history ({type(error).__name__})"
            if self._fault != fault_before:
                log.exception("%s", self._fault)
        self._busy_since = None
