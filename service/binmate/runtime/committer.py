"""Applies messages to the line, and commits the changes before anything is announced."""

import logging
import socket
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

from binmate.inputs.decoder import Decoder, Input
from binmate.line.journal import Changes
from binmate.line.line import Line, record_keys
from binmate.line.protocol.answers import Announcement, Answer, Response
from binmate.line.protocol.commands import Reload
from binmate.line.protocol.messages import Message, Notice, Reading
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.events import LoadedBy
from binmate.runtime.health import HealthReport
from binmate.runtime.lease import RENEW_SECONDS
from binmate.runtime.source import LineSource, UnusableLineFile
from binmate.store.client import StoreFault
from binmate.store.linestore import LineStore

log = logging.getLogger(__name__)


class Received(NamedTuple):
    """A message or the reason why there is none, with the topic or route that it came by."""

    origin: str
    item: Message | Refused


Reply = Answer | Refused | None


def _steady_seconds() -> float:
    """A clock that is never set. Where the system has one, it also runs while the PC sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


def _decoder_for(line: Line) -> Decoder:
    file = line.line_file
    return Decoder(file.components, file.unit, file.stations, line.gauge_memory)


class _InternalError(Refused):
    """A message met a bug. This refusal holds none of the message, so it is safe to commit."""


class Committer:
    """Keeps a line and its store in step.

    After a StoreFault the line is ahead of the store, so it is dropped along with its committer.
    """

    def __init__(
        self, line: Line, store: LineStore, source: LineSource, report: HealthReport
    ) -> None:
        self.store, self._source, self._report = store, source, report
        self._advanced_at = 0.0
        self._use(line)
        self.decoder = _decoder_for(line)
        self._announcements: list[Announcement] = []  # committed, and yet to be made
        self._log_refusals_from = 0.0

    def advance(self) -> None:
        """Bring the line's clock up to the present."""
        before, self._advanced_at = self._advanced_at, _steady_seconds()
        self.line.advance(self._advanced_at - before, self.store.now())

    def take_announcements(self) -> list[Announcement]:
        """Hand over the announcements that have been committed since the last call."""
        announcements, self._announcements = self._announcements, []
        return announcements

    def decode(
        self, origin: str, given: Input, *, retained: bool = False, repeated: bool = False
    ) -> list[Received]:
        """The entries for what was sent. A broker says whether it may be a copy."""
        try:
            items = self.decoder.decode(given)
        except Exception as error:
            items = [self._internal_error(error)]
        if retained:
            items = [item for item in items if self._counts_once(item)]
        if retained or repeated:
            for item in items:
                if isinstance(item, Reading):
                    item.is_copy = True
        return [Received(origin, item) for item in items]

    def overdue(self) -> list[Received]:
        """The entries that follow from a gauge's message that has not come in time."""
        return [Received(*each) for each in self.decoder.gauges.overdue()]

    def enter(self, entries: Sequence[Received]) -> list[Reply]:
        """Apply the entries and commit them together. Only the last of them may be a reload."""
        try:
            self.advance()
            messages = (item for _, item in entries if not isinstance(item, Refused))
            self.store.records.fetch_ahead(key for each in messages for key in record_keys(each))
            replies = [self._apply(*entry) for entry in entries]
            self.commit()
            return replies
        except StoreFault:
            raise
        except Exception as error:
            # A message that is never acknowledged comes back for ever, so find it and refuse it.
            memory = self.line.gauge_memory  # It has what was noted while these were decoded.
            self._use(self._source.line_in_force(self.store, self.store.load()))
            self.line.gauge_memory = memory
            if len(entries) > 1:
                return [reply for entry in entries for reply in self.enter([entry])]
            if isinstance(entries[0].item, _InternalError):
                raise
            return self.enter([Received(entries[0].origin, self._internal_error(error))])

    def commit(self, *, even_if_idle: bool = False) -> None:
        """Commit what has changed in the line.

        After any pause this asks the store even if nothing has changed. That renews the lease,
        and keeps a daemon that has been replaced meanwhile from announcing anything.
        """
        has_paused = time.monotonic() - self.store.committed_at >= RENEW_SECONDS
        self._commit(self.line.take_changes(), even_if_idle or has_paused)

    def commit_new_line(self, by: LoadedBy) -> None:
        """Make the first commit of a line that was just built, which may re-sort its rack."""
        changes = self.line.take_changes()
        for index, event in enumerate(changes.events):
            if event["event"] == "line_file_changed":
                changes.events[index] = {**event, **by, "host": socket.gethostname()}
        self._commit(changes, even_if_idle=True)
        for event in changes.events:
            if event["event"] == "resorted":
                log.info("the books now take this as done:\n%s", "\n".join(event["steps"]))

    def reload(self, by: LoadedBy, resort: str | None = None) -> str | None:
        """Read the line file again. If the old one stays in force, returns the reason."""
        self.commit()
        try:
            line = self._source.line_from_disk(self.store, self.store.load(), resort)
        except UnusableLineFile as fault:
            log.error("the line file was not reloaded, and the old one stays in force: %s", fault)
            return str(fault)
        self._use(line)
        self.decoder = _decoder_for(line)
        self.commit_new_line(by)
        self._source.line_file = line.line_file
        self._report.version += 1
        log.info("reloaded %s", self._source.path)
        return None

    def _use(self, line: Line) -> None:
        """A new line's clock stands at the moment when its building began."""
        self.line = line
        self._advanced_at = _steady_seconds() - max(0.0, self.store.now() - line.clock.now)

    def _commit(self, changes: Changes, even_if_idle: bool) -> None:
        changed = bool(changes.state or changes.records or changes.events)
        if changed or even_if_idle:
            self.store.commit(changes, self.line.line_file.retention)
        self._report.version += changed or bool(changes.announcements)
        self._report.counters.incidents.count(changes)
        self._announcements += changes.announcements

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
            self._report.counters.last_reading_at[item.component] = time.time()
        elif isinstance(item, Notice):
            log.warning("%s", item.text)
        return answer

    def _refuse(self, origin: str, refusal: Refused) -> Refused:
        self.line.complaints.refuse(origin, refusal, self.decoder.gauges.components_on(origin))
        if time.monotonic() >= self._log_refusals_from:  # A flood is counted, but not logged.
            self._log_refusals_from = time.monotonic() + 1
            log.warning("refused a message on %.200r: %s", origin, refusal)
        return refusal

    def _obey_reload(self, command: Reload) -> Response:
        by = LoadedBy(loaded_by="command", operator=command.operator, note=command.note)
        error = self.reload(by, command.resort)
        return self.line.responses.give(command, Refused(error, "line_file") if error else {})

    def _counts_once(self, item: Message | Refused) -> bool:
        """Whether a retained copy, which returns at every subscription, can be told from news.

        That needs an id, and a store that still has every id. Ignoring a copy loses nothing,
        because the session also delivers whatever was published while the line was away.
        """
        nameless = isinstance(item, Reading) and item.id is None
        return not (nameless or self.store.has_dropped_records)

    def _internal_error(self, error: Exception) -> Refused:
        log.error("a message met a fault in binmate, and is refused", exc_info=error)
        self._report.counters.internal_errors += 1
        reason = f"binmate failed on this ({type(error).__name__}): see its log"
        return _InternalError(reason, "internal_error")
