"""The stretch of time for which this daemon holds a line: the loop that serves it.

A message travels one way: decode, apply, commit, publish, acknowledge.
"""

import select
import time
from contextlib import suppress

from binmate.daemon.bulletin import STOCK_SECONDS, Bulletin
from binmate.daemon.clerk import Answer, Clerk, Entry, is_reload
from binmate.daemon.dialler import Dialler
from binmate.daemon.health import Health, Vitals
from binmate.daemon.lease import BEAT_SECONDS
from binmate.daemon.mailbox import Mailbox
from binmate.daemon.plan_fetcher import PlanFetcher
from binmate.daemon.planner_process import PlannerProcess
from binmate.endpoint import ServerError
from binmate.line.messages import Confirmation, Refused
from binmate.mqtt.connection import Broker
from binmate.mqtt.link import Delivery
from binmate.mqtt.topics import Topics

BATCH_ENTRIES = 250
REPLICA_COUNT_SECONDS = 5.0


class Shift:
    """It rides out the loss of the broker. A StoreFault ends it."""

    def __init__(
        self,
        clerk: Clerk,
        broker: Broker,
        planner: PlannerProcess,
        mailbox: Mailbox["Shift"],
        vitals: Vitals,
    ) -> None:
        self.clerk, self._mailbox, self._vitals = clerk, mailbox, vitals
        self._dialler = Dialler(broker, Topics(clerk.line.line_file.line), mailbox.ring)
        self._plans = PlanFetcher(planner, vitals.counters, mailbox.ring)
        self._bulletin: Bulletin | None = None
        self._clock = self._replicas_counted = time.monotonic()
        self._plans.await_first(clerk.line)
        self._settle()

    def step(self) -> None:
        """Wait briefly for something to do, and do it."""
        try:
            if self._bulletin:
                self._serve_broker(self._bulletin)
            else:
                self._connect()
            self._settle()
            self._publish()
        except ServerError as fault:
            self._lose_broker(fault)
        self._mailbox.serve(self)

    def submit(self, topic: str, payload: bytes) -> list[Answer]:
        """A message that came by another way than the broker."""
        arrived = time.monotonic()
        entries = self.clerk.decode(Delivery(topic, payload))
        answers = self.clerk.enter(entries)
        self._settle()
        self._vitals.counters.answer_seconds.observe(time.monotonic() - arrived)
        self._mailbox.ring()  # the next step publishes
        return [
            self.clerk.line.instruction(item.station)
            if isinstance(item, Confirmation) and not isinstance(answer, Refused)
            else answer
            for (_, item), answer in zip(entries, answers, strict=True)
        ]

    def end(self, reason: str) -> bool:
        """Leave the broker. Returns whether it was told. With a reason, the line is not trusted."""
        self._dialler.hang_up()
        if not self._bulletin:
            return False
        with suppress(ServerError):
            if reason:
                self._bulletin.mark()
            else:
                self._bulletin.announce(self.clerk.announcements)
                self._bulletin.stock()
        return self._bulletin.link.leave(reason)

    def _serve_broker(self, bulletin: Bulletin) -> None:
        link = bulletin.link
        link.wait(STOCK_SECONDS, self._mailbox.bell)
        deliveries: list[Delivery] = []
        entries: list[Entry] = []
        while len(entries) < BATCH_ENTRIES and (delivery := link.next()):
            deliveries.append(delivery)
            entries += self.clerk.decode(delivery)
            if entries and is_reload(entries[-1][1]):
                break
        if not deliveries:
            return
        if entries:
            self._advance()
            self.clerk.enter(entries)
        self._announce(bulletin)
        for delivery in deliveries:
            link.acknowledge(delivery)
        link.flush()
        answered = time.monotonic()
        for delivery in deliveries:
            self._vitals.counters.answer_seconds.observe(answered - delivery.arrived)

    def _connect(self) -> None:
        if self._dialler.due:
            self.clerk.commit(even_if_idle=True)  # connecting would throw out a newer holder
            self._dialler.dial()
        self.clerk.announcements.clear()  # what is retained is restated, and gauges ask again
        select.select([self._mailbox.bell], [], [], STOCK_SECONDS)
        if link := self._dialler.answered():
            self._bulletin = Bulletin(link, self.clerk)
            self.clerk.beating = True
            self.clerk.commit(even_if_idle=True)

    def _advance(self) -> None:
        before, self._clock = self._clock, time.monotonic()
        self.clerk.line.advance(self._clock - before)

    def _settle(self) -> None:
        """All that follows from messages and from time, kept apart so that no placement waits."""
        self._advance()
        self._vitals.version += self._plans.tend(self.clerk.line)
        self.clerk.line.dispatch()
        self._commit()
        if self._clock - self._replicas_counted >= REPLICA_COUNT_SECONDS:
            self._replicas_counted = self._clock
            self.clerk.store.count_replicas()

    def _commit(self) -> None:
        """After any pause this asks the store, so a daemon that was replaced says no more."""
        self.clerk.commit(even_if_idle=time.monotonic() - self.clerk.committed_at >= BEAT_SECONDS)

    def _announce(self, bulletin: Bulletin) -> None:
        self._commit()
        announcements, self.clerk.announcements = self.clerk.announcements, []
        bulletin.announce(announcements)

    def _publish(self) -> None:
        if not self._bulletin:
            return
        self._announce(self._bulletin)
        self._bulletin.refresh(self._vitals.version)
        if self._bulletin.online and self._vitals.health.state != "online":
            self._vitals.report(Health("online", broker=True, store=True, serving=True))
        self._bulletin.link.flush()

    def _lose_broker(self, fault: ServerError) -> None:
        if self._bulletin:
            self._bulletin.link.drop()
            self._bulletin = None
            self._vitals.counters.broker_losses += 1
        self.clerk.beating = False  # a standby that can reach the broker is welcome to the line
        self._vitals.report(Health("offline", str(fault), store=True, serving=True))
        self._settle()
