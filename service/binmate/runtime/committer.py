"""Enters messages in the line, and commits them before anything is announced."""

import logging
import time
from collections.abc import Sequence

from binmate.line.changes import Announcement, Changes
from binmate.line.line import Line
from binmate.line.messages import Command, Json, Message, Reading, Refused
from binmate.line.records import record_keys
from binmate.mqtt.inbound import Inbound
from binmate.mqtt.link import Delivery
from binmate.runtime.health import Vitals
from binmate.runtime.source import LineSource, Unfit
from binmate.store.faults import StoreFault
from binmate.store.linestore import LineStore

log = logging.getLogger(__name__)

KEPT_TOPIC_LENGTH = 1000  # MQTT allows 65,535, and every refusal is stored

Entry = tuple[str, Message | Refused]  # with its topic
Answer = Json | Refused


class _InternalError(Refused):
    """The message met a bug. None of it is in this reason, which is therefore safe to commit."""


def is_reload(item: Message | Refused) -> bool:
    return isinstance(item, Command) and item.name == "reload"


class Committer:
    """After a StoreFault the line is ahead of the store, so it is dropped with its committer."""

    def __init__(self, line: Line, store: LineStore, source: LineSource, vitals: Vitals) -> None:
        self.line, self.store = line, store
        self.inbound = Inbound(line.line_file)
        self.announcements: list[Announcement] = []  # committed, and yet to be made
        self.committed_at = 0.0  # when the store last confirmed that this daemon holds the line
        self.beating = True
        self._source, self._vitals = source, vitals
        self._quiet_until = 0.0

    def decode(self, delivery: Delivery) -> list[Entry]:
        try:
            items = self.inbound.decode(delivery.topic, delivery.payload)
        except Exception as error:
            items = [self._internal_error(error)]
        if delivery.retained:
            items = [item for item in items if self._counts_once(item)]
        return [(delivery.topic, item) for item in items]

    def enter(self, entries: Sequence[Entry]) -> list[Answer]:
        """One commit for all of them. A reload comes last, as it changes how messages decode."""
        try:
            messages = (item for _, item in entries if not isinstance(item, Refused))
            self.store.records.fetch_ahead(key for each in messages for key in record_keys(each))
            answers = [self._apply(*entry) for entry in entries]
            self.commit()
            return answers
        except StoreFault:
            raise
        except Exception as error:
            # Left unacknowledged, the message would come back for ever. So find it, and refuse it.
            self.line = Line(
                self.line.line_file, self.store.records, self.store.series, self.store.load().state
            )
            if len(entries) > 1:
                return [answer for entry in entries for answer in self.enter([entry])]
            topic, item = entries[0]
            if isinstance(item, _InternalError):
                raise
            return self.enter([(topic, self._internal_error(error))])

    def commit(self, *, even_if_idle: bool = False) -> None:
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
        self.line, self.inbound = line, Inbound(line.line_file)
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
            self._vitals.version += changed
        self.announcements += changes.announcements

    def _apply(self, topic: str, item: Message | Refused) -> Answer:
        if isinstance(item, Refused):
            return self._refuse(topic, item)
        if isinstance(item, Command) and is_reload(item):
            return self._reload_command(item)
        try:
            answer = self.line.apply(item)
        except Refused as refusal:
            return self._refuse(topic, refusal)
        if isinstance(item, Reading):
            self._vitals.counters.last_reading_at[item.component] = time.time()
        return answer

    def _refuse(self, topic: str, refusal: Refused) -> Refused:
        gauges = self.inbound.gauges_of(topic, refusal)
        self.line.refuse(topic[:KEPT_TOPIC_LENGTH], str(refusal), gauges)
        if time.monotonic() >= self._quiet_until:  # a flood is counted, but not logged
            self._quiet_until = time.monotonic() + 1
            log.warning("refused a message on %.200r: %s", topic, refusal)
        return refusal

    def _reload_command(self, command: Command) -> Json:
        key = f"reload:{command.id}"
        response = self.store.records.get(key)
        records = {}
        if response is None:
            error: str | None = "reload takes only 'resort', the token of a re-sort list"
            resort = command.arguments.get("resort")
            if command.arguments.keys() <= {"resort"} and isinstance(resort, str | None):
                error = self.reload(resort)
            response = {"id": command.id, "ok": not error} | ({"error": error} if error else {})
            records = {key: response}
        announcement = Announcement("response", command.name, response)
        self._commit(Changes(records=records, announcements=[announcement]))
        return response

    def _counts_once(self, item: Message | Refused) -> bool:
        """Whether a retained copy, which returns at every subscription, can be told from news.

        Once ids have been forgotten none can. The session delivers what is published meanwhile.
        """
        nameless = isinstance(item, Reading) and item.id is None
        return not (nameless or self.store.forgetful)

    def _internal_error(self, error: Exception) -> Refused:
        log.error("a message met a fault in binmate, and is refused", exc_info=error)
        self._vitals.counters.internal_errors += 1
        return _InternalError(f"binmate failed on this ({type(error).__name__}): see its log")
