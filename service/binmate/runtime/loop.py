"""The stretch of time for which this daemon holds a line: the loop that serves it.

A message travels one way: decode, apply, commit, publish, acknowledge.
"""

import select
import time
from contextlib import suppress

from binmate.endpoint import ServerError
from binmate.line.answers import Answer, Instruction
from binmate.line.commands import Reload
from binmate.line.messages import Confirmation, Message, Refused
from binmate.mqtt.connection import Broker
from binmate.mqtt.link import Delivery
from binmate.mqtt.topics import Topics
from binmate.runtime.committer import Committer, Entry, GaugePayload
from binmate.runtime.connector import Connector
from binmate.runtime.health import Health, Vitals
from binmate.runtime.lease import BEAT_SECONDS
from binmate.runtime.mailbox import Mailbox
from binmate.runtime.planner.fetcher import PlanFetcher
from binmate.runtime.planner.process import PlannerProcess
from binmate.runtime.publisher import STOCK_SECONDS, Publisher

BATCH_ENTRIES = 250
REPLICA_COUNT_SECONDS = 5.0

Submitted = Answer | Instruction | Refused


class Loop:
    """It rides out the loss of the broker. A StoreFault ends it."""

    def __init__(
        self,
        committer: Committer,
        broker: Broker,
        planner: PlannerProcess,
        mailbox: Mailbox["Loop"],
        vitals: Vitals,
    ) -> None:
        self.committer, self._mailbox, self._vitals = committer, mailbox, vitals
        self._connector = Connector(broker, Topics(committer.line.line_file.line), mailbox.ring)
        self._plans = PlanFetcher(planner, vitals.counters, mailbox.ring)
        self._publisher: Publisher | None = None
        self._clock = self._replicas_counted = time.monotonic()
        self._plans.await_first(committer.line)
        self._settle()

    def step(self) -> None:
        """Wait briefly for something to do, and do it."""
        try:
            if self._publisher:
                self._serve_broker(self._publisher)
            else:
                self._connect()
            self._settle()
            self._publish()
        except ServerError as fault:
            self._lose_broker(fault)
        self._mailbox.serve(self)

    def submit(self, origin: str, given: Message | Refused | GaugePayload) -> list[Submitted]:
        """A message that came by another way than the broker."""
        arrived = time.monotonic()
        entries = self.committer.entries(origin, given)
        self._advance()
        answers = self.committer.enter(entries)
        self._settle()
        self._vitals.counters.answer_seconds.observe(time.monotonic() - arrived)
        self._mailbox.ring()  # the next step publishes
        submitted: list[Submitted] = []
        for (_, item), answer in zip(entries, answers, strict=True):
            if answer is not None:
                submitted.append(answer)
            elif isinstance(item, Confirmation):
                submitted.append(self.committer.line.instruction(item.station))
        return submitted

    def end(self, reason: str) -> bool:
        """Leave the broker. Returns whether it was told. With a reason, the line is not trusted."""
        self._connector.hang_up()
        if not self._publisher:
            return False
        with suppress(ServerError):
            if reason:
                self._publisher.mark()
            else:
                self._publisher.announce(self.committer.announcements)
                self._publisher.stock()
        return self._publisher.link.leave(reason)

    def _serve_broker(self, publisher: Publisher) -> None:
        link = publisher.link
        link.wait(STOCK_SECONDS, self._mailbox.bell)
        deliveries: list[Delivery] = []
        entries: list[Entry] = []
        while len(entries) < BATCH_ENTRIES and (delivery := link.next()):
            deliveries.append(delivery)
            entries += self.committer.decode(delivery)
            if entries and type(entries[-1].item) is Reload:
                break
        if not deliveries:
            return
        if entries:
            self._advance()
            self.committer.enter(entries)
        self._announce(publisher)
        for delivery in deliveries:
            link.acknowledge(delivery)
        link.flush()
        answered = time.monotonic()
        for delivery in deliveries:
            self._vitals.counters.answer_seconds.observe(answered - delivery.arrived)

    def _connect(self) -> None:
        if self._connector.due:
            self.committer.commit(even_if_idle=True)  # connecting would throw out a newer holder
            self._connector.dial()
        self.committer.announcements.clear()  # what is retained is restated, and gauges ask again
        select.select([self._mailbox.bell], [], [], STOCK_SECONDS)
        if link := self._connector.answered():
            self._publisher = Publisher(link, self.committer)
            self.committer.beating = True
            self.committer.line.reconnected()
            self.committer.commit(even_if_idle=True)

    def _advance(self) -> None:
        before, self._clock = self._clock, time.monotonic()
        self.committer.line.advance(self._clock - before, time.time())

    def _settle(self) -> None:
        """All that follows from messages and from time, kept apart so that no placement waits."""
        self._advance()
        self._vitals.version += self._plans.tend(self.committer.line)
        if self.committer.line.dispatch():
            self._mailbox.ring()  # the other idle stations get their turn at the next step
        self._commit()
        if self._clock - self._replicas_counted >= REPLICA_COUNT_SECONDS:
            self._replicas_counted = self._clock
            self.committer.store.count_replicas()

    def _commit(self) -> None:
        """After any pause this asks the store, so a daemon that was replaced says no more."""
        self.committer.commit(
            even_if_idle=time.monotonic() - self.committer.committed_at >= BEAT_SECONDS
        )

    def _announce(self, publisher: Publisher) -> None:
        self._commit()
        announcements, self.committer.announcements = self.committer.announcements, []
        publisher.announce(announcements)

    def _publish(self) -> None:
        if not self._publisher:
            return
        self._announce(self._publisher)
        self._publisher.refresh(self._vitals.version)
        if self._publisher.online and self._vitals.health.state != "online":
            self._vitals.report(Health("online", broker=True, store=True, serving=True))
        self._publisher.link.flush()

    def _lose_broker(self, fault: ServerError) -> None:
        if self._publisher:
            self._publisher.link.drop()
            self._publisher = None
            self._vitals.counters.broker_losses += 1
        self.committer.beating = False  # a standby that can reach the broker is welcome to the line
        self._vitals.report(Health("offline", str(fault), store=True, serving=True))
        self._settle()
