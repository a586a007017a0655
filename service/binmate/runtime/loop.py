"""The loop that serves a line for as long as this daemon holds it.

A message travels one way: it is decoded, applied, committed, answered and then acknowledged.
"""

import math
import select
import time
from contextlib import suppress

from binmate.endpoint import ServerError
from binmate.inputs.decoder import Input
from binmate.line.line import Line
from binmate.line.protocol.answers import Answer, Instruction
from binmate.line.protocol.commands import Reload
from binmate.line.protocol.messages import Confirmation
from binmate.line.protocol.refusals import Refused
from binmate.mqtt.connection import Broker
from binmate.mqtt.link import Connector, Link
from binmate.mqtt.topics import Topics
from binmate.runtime.committer import Committer, Received
from binmate.runtime.health import Health, HealthReport, broker_code
from binmate.runtime.mailbox import Mailbox
from binmate.runtime.planner.fetcher import PlanFetcher
from binmate.runtime.planner.process import PlannerProcess
from binmate.runtime.publisher import Publisher

BATCH_ENTRIES = 250
IDLE_SECONDS = 0.25  # the longest that the loop sleeps
REVIEW_SECONDS = 2.0  # between looks at the store's replicas and at the disk
# While messages are waiting, they get this many times as long as the other work last took,
# though never more than IDLE_SECONDS.
ANSWER_PRIORITY = 19

Submitted = Answer | Instruction | Refused
SLOW_SECONDS = 0.02  # of processor time


class Loop:
    """It rides out the loss of the broker. A StoreFault ends it."""

    def __init__(
        self,
        committer: Committer,
        broker: Broker,
        planner: PlannerProcess,
        mailbox: Mailbox["Loop"],
        report: HealthReport,
    ) -> None:
        self.committer, self._mailbox, self._report = committer, mailbox, report
        self._topics = Topics(committer.line.line_file.line)
        self._connector = Connector(broker, self._topics, mailbox.wake)
        self._plans = PlanFetcher(planner, report.counters, mailbox.wake)
        self._search = SearchPacing()
        self._publisher: Publisher | None = None
        self._answers_first_until = self._next_review = 0.0
        self._has_work = False  # Something is left to do, so the next step must not sleep.
        self._plans.wait_for_first(committer.line)
        self._instruct()

    def step(self) -> None:
        """Wait briefly for messages and answer them. Then do the work that follows from them."""
        try:
            if not self._publisher:
                self._connect()
            elif self._answer(self._publisher) and time.monotonic() < self._answers_first_until:
                self._has_work = True
                return
            started = time.monotonic()
            self._instruct()
            self._publish()
            ended = time.monotonic()
            self._answers_first_until = ended + min(
                ANSWER_PRIORITY * (ended - started), IDLE_SECONDS
            )
        except ServerError as fault:
            self._lose_broker(fault)
        self._mailbox.serve(self)
        self._look_after_store()

    def submit(self, origin: str, given: Input) -> list[Submitted]:
        """Take a message that did not come through the broker, and return its answers."""
        arrived = time.monotonic()
        entries = self.committer.decode(origin, given)
        answers = self.committer.enter(entries)
        self._instruct(at_once=given.kind == "confirm")  # Its answer is the instruction.
        self._report.counters.answer_seconds.observe(time.monotonic() - arrived)
        self._has_work = True  # The next step publishes the answers.
        submitted: list[Submitted] = []
        for (_, item), answer in zip(entries, answers, strict=True):
            if answer is not None:
                submitted.append(answer)
            elif isinstance(item, Confirmation):
                submitted.append(self.committer.line.instruction(item.station))
        return submitted

    def end(self, reason: str) -> bool:
        """Leave the broker, and return whether it was told that the line is offline.

        A `reason` means a fault. The line may then be ahead of the store, so it is not published.
        """
        self._connector.cancel()
        if not self._publisher:
            return False
        with suppress(ServerError):
            if reason:
                self._publisher.publish_mark()
            else:
                self._publisher.announce(self.committer.take_announcements())
                self._publisher.publish_stock()
        return self._publisher.link.leave(reason)

    def _answer(self, publisher: Publisher) -> bool:
        """Answer one batch of messages. Returns whether there were any."""
        link = publisher.link
        link.wait(self._sleep_seconds(publisher.due_at(self._report.version)), self._mailbox.socket)
        entries, arrivals = self._decode_batch(link)
        if entries:
            self.committer.enter(entries)
        if arrivals:
            self._announce(publisher)
        link.acknowledge()
        link.flush()
        answered = time.monotonic()
        for arrived in arrivals:
            self._report.counters.answer_seconds.observe(answered - arrived)
        return bool(arrivals)

    def _sleep_seconds(self, due_at: float = math.inf) -> float:
        due_in = min(due_at, self._search.due_at) - time.monotonic()
        return 0.0 if self._has_work else max(0.0, min(due_in, IDLE_SECONDS))

    def _decode_batch(self, link: Link) -> tuple[list[Received], list[float]]:
        """The entries of the waiting messages, and the time at which each message arrived."""
        entries = self.committer.overdue()
        arrivals: list[float] = []
        while len(entries) < BATCH_ENTRIES and (delivery := link.next()):
            arrivals.append(delivery.arrived)
            given = self._topics.input_on(delivery.topic, delivery.payload)
            entries += self.committer.decode(
                delivery.topic, given, retained=delivery.retained, repeated=delivery.repeated
            )
            if entries and type(entries[-1].item) is Reload:
                break  # It may change how the messages after it are decoded.
        return entries, arrivals

    def _instruct(self, *, at_once: bool = False) -> None:
        """Let time pass, take up a new plan, and instruct a station that is idle."""
        self.committer.advance()
        self._report.version += self._plans.update(self.committer.line)
        self._search.dispatch(self.committer.line, at_once=at_once)
        self._has_work = False
        self.committer.commit()

    def _announce(self, publisher: Publisher) -> None:
        self.committer.commit()
        publisher.announce(self.committer.take_announcements())

    def _publish(self) -> None:
        if not self._publisher:
            return
        self._announce(self._publisher)
        self._publisher.refresh(self._report.version)
        if self._publisher.online and self._report.health.state != "online":
            self._report.set_health(Health("online", broker=True, store=True, serving=True))
        self._publisher.link.flush()

    def _look_after_store(self) -> None:
        store = self.committer.store
        store.records.list_more_keys()
        self._has_work |= store.records.is_listing
        if time.monotonic() >= self._next_review:
            self._next_review = time.monotonic() + REVIEW_SECONDS
            store.count_replicas()
            self._report.review_warnings()

    def _connect(self) -> None:
        committer = self.committer
        if self._connector.is_due:
            committer.commit(even_if_idle=True)  # Connecting would throw out a newer holder.
            self._connector.start()
        committer.take_announcements()  # Retained topics are published afresh; gauges ask again.
        select.select([self._mailbox.socket], [], [], self._sleep_seconds())
        if link := self._connector.take_link():
            self._publisher = Publisher(link, committer)
            if not link.session_present and committer.store.names_used("filters"):
                self._report.note_lost_session()
            committer.store.renewing = True
            committer.line.reconnected()
            committer.decoder.gauges.reconnected()
            committer.commit(even_if_idle=True)

    def _lose_broker(self, fault: ServerError) -> None:
        if self._publisher:
            self._publisher.link.drop()
            self._publisher = None
            self._connector.note_loss(fault)
            self._report.counters.broker_losses += 1
        self.committer.store.renewing = False  # A standby that can reach the broker may take over.
        self._report.set_health(
            Health("offline", str(fault), broker_code(fault), store=True, serving=True)
        )
        self._instruct()


class SearchPacing:
    """Keeps the search for the next assembly, which runs on this thread, from delaying placements.

    On a hard product where nothing fits it can take a tenth of a second, and every new part would
    start it again. So a slow search that ends in a wait is followed by a rest that is as long.
    """

    def __init__(self) -> None:
        self.due_at = math.inf  # when `dispatch` should be called again, on the monotonic clock
        self._rests_until = 0.0

    def dispatch(self, line: Line, *, at_once: bool = False) -> None:
        """Let the line instruct an idle station, unless that should wait."""
        self.due_at = self._rests_until
        if time.monotonic() < self.due_at and not at_once:
            return
        started = time.thread_time()
        has_more = line.dispatch()  # Other stations may still be idle.
        self.due_at, seconds = 0.0 if has_more else math.inf, time.thread_time() - started
        if seconds > SLOW_SECONDS and not has_more and line.stations.idle():
            self._rests_until = time.monotonic() + seconds
