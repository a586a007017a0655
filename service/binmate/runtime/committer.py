"""Enters messages in the line, and commits them before anything is announced."""

import logging
import time
from collections.abc import Sequence
from typing import NamedTuple

from binmate.line.answers import Announcement, Answer, Response
from binmate.line.commands import Reload
from binmate.line.journal import Changes
from binmate.line.line import Line, record_keys
from binmate.line.messages import Message, Notice, Reading, Refused
from binmate.mqtt.inbound import Inbound
from binmate.mqtt.link import Delivery
from binmate.runtime.health import Vitals
from binmate.runtime.source import LineSource, Unfit
from binmate.store.faults import StoreFault
from binmate.store.linestore import LineStore

log = logging.getLogger(__name__)


class GaugePayload(NamedTuple):
    """A component's readings, still to be decoded by the line file that is in force."""

    component: str
    payload: bytes


class Entry(NamedTuple):
    """A message or the reason why there is none, with the topic or route that it came by."""

    origin: str
    item: Message | Refused


Reply = Answer | Refused | None


class _InternalError(Refused):
    """The message met a bug. None of it is in this reason, which is therefore safe to commit."""


class Committer:
    """After a StoreFault the line is ahead of the store, so it is dropped with its committer."""

    def __init__(self, line: Line, store: LineStore, source: LineSource, vitals: Vitals) -> None:
        self.line, self.store = line, store
        self.inbound = Inbound(line.line_file, line.gauge_memory)
        self.announcements: list[Announcement] = []  # committed, and yet to be made
        self.committed_at = 0.0  # when the store last confirmed that this daemon holds the line
        self.beating = True
        self._source, self._vitals = source, vitals
        self._quiet_until = 0.0

    def decode(self, delivery: Delivery) -> list[Entry]:
        """The entries for a message from the broker."""
        try:
            items = self.inbound.decode(delivery.topic, delivery.payload)
        except Exception as error:
            items = [self._internal_error(error)]
        if delivery.retained:
            items = [item for item in items if self._counts_once(item)]
            for item in items:
                if isinstance(item, Reading):
                    item.is_copy = True
        return [Entry(delivery.topic, item) for item in items]

    def entries(self, origin: str, given: Message | Refused | GaugePayload) -> list[Entry]:
        """The entries for what came by another way than the broker."""
        if not isinstance(given, GaugePayload):
            return [Entry(origin, given)]
        try:
            items = self.inbound.readings(given.component, given.payload)
        except Exception as error:
            items = [self._internal_error(error)]
        return [Entry(origin, item) for item in items]

    def enter(self, entries: Sequence[Entry]) -> list[Reply]:
        """One commit for all of them. A reload comes last, as it changes how messages decode."""
        try:
            messages = (item for _, item in entries if not isinstance(item, Refused))
            self.store.records.fetch_ahead(key for each in messages for key in record_keys(each))
            replies = [self._apply(*entry) for entry in entries]
            self.commit()
            return replies
        except StoreFault:
            raise
        except Exception as error:
            # Left unacknowledged, the message would come back for ever. So find it, and refuse it.
            memory = self.line.gauge_memory  # it has what was noted while these were decoded
            self.line = self._source.open(self.store, self.store.series, self.store.load())
            self.line.gauge_memory = memory
            if len(entries) > 1:
                return [reply for entry in entries for reply in self.enter([entry])]
            if isinstance(entries[0].item, _InternalError):
                raise
            return self.enter([Entry(entries[0].origin, self._internal_error(error))])

    def commit(self, *, even_if_idle: bool = False) -> None:
        """Commit what has changed in the line."""
        self._commit(self.line.take_changes(), even_if_idle)

    def commit_layout(self) -> None:
        """The first commit of a line that was just built, which may re-sort its rack."""
        changes = self.line.take_changes()
        self._commit(changes, even_if_idle=True)
        for event in changes.events:
            if event["event"] == "resorted":
                log.info("the books now take this as done:\n%s", "\n".join(event["steps"]))

    def reload(self, resort: str | None = None) -> str | None:
        """Take the line file anew. Returns why not, if the old one stays in force."""
        self.commit()
        try:
            line = self._source.reopen(self.store, self.store.series, self.store.load(), resort)
        except Unfit as fault:
            log.error("the line file was not reloaded, and the old one stays in force: %s", fault)
            return str(fault)
        self.line, self.inbound = line, Inbound(line.line_file, line.gauge_memory)
        self.commit_layout()
        self._source.line_file = line.line_file
        self._vitals.version += 1
        log.info("reloaded %s", self._source.path)
        return None

    def _commit(self, changes: Changes, even_if_idle: bool = False) -> None:
        changed = bool(changes.state or changes.records or changes.events)
        if changed or even_if_idle:
            started = time.monotonic()
            self.store.commit(changes, self.line.line_file.retention, beat=self.beating)
            self.committed_at = started
        self._vitals.version += changed or bool(changes.announcements)
        self.announcements += changes.announcements

    def _apply(self, origin: str, item: Message | Refused) -> Reply:
        if isinstance(item, Refused):
            return self._refuse(origin, item)
        if type(item) is Reload:
            return self.line.responses.repeat(item) or self._obey_reload(item)
        try:
            answer = self.line.apply(item)
        except Refused as refusal:
            return self._refuse(origin, refusal)
        if isinstance(item, Reading):
            self._vitals.counters.last_reading_at[item.component] = time.time()
        elif isinstance(item, Notice):
            log.warning("%s", item.text)
        return answer

    def _refuse(self, origin: str, refusal: Refused) -> Refused:
        self.line.complaints.refuse(origin, refusal, self.inbound.gauges_on(origin))
        if time.monotonic() >= self._quiet_until:  # a flood is counted, but not logged
            self._quiet_until = time.monotonic() + 1
            log.warning("refused a message on %.200r: %s", origin, refusal)
        return refusal

    def _obey_reload(self, command: Reload) -> Response:
        error = self.reload(command.resort)
        return self.line.responses.give(command, Refused(error, "line_file") if error else {})

    def _counts_once(self, item: Message | Refused) -> bool:
        """Whether a retained copy, which returns at every subscription, can be told from news.

        Once ids have been forgotten none can. The session delivers what is published meanwhile.
        """
        nameless = isinstance(item, Reading) and item.id is None
        return not (nameless or self.store.forgetful)

    def _internal_error(self, error: Exception) -> Refused:
        log.error("a message met a fault in binmate, and is refused", exc_info=error)
        self._vitals.counters.internal_errors += 1
        reason = f"binmate failed on this ({type(error).__name__}): see its log"
        return _InternalError(reason, "internal_error")
