"""Checks that the store still holds all that the line has announced.

A store that has lost commits cannot know it. So it is compared with what the daemon remembers
or, after a restart, with what the broker has retained.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import orjson

from binmate.line.protocol.messages import Json
from binmate.mqtt.connection import Broker
from binmate.mqtt.link import ONLINE
from binmate.mqtt.side_connection import SideConnection
from binmate.mqtt.topics import Topics
from binmate.store.saved import Saved

MARK_TOPIC = "mark"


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
        with SideConnection(broker, topics.line) as side:
            found = side.read_retained([*names, status])
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            mark, stock = (orjson.loads(found[name]) for name in names)
            empty = not any(any(books["bins"]) for books in stock["components"].values())
            return cls(str(mark["series"]), int(mark["events"]), empty, found.get(status) == ONLINE)
        return None


def describe_loss(saved: Saved, mark: Mark | None) -> str | None:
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


def loss_token(saved: Saved, mark: Mark | None) -> str:
    """A token for this one loss, so that a flag that is left in place accepts no later one."""
    lost = f"{mark.series if mark else ''}/{saved.head.series}/{saved.head.events}"
    return hashlib.sha256(lost.encode()).hexdigest()[:8]


def advice(saved: Saved, token: str) -> str:
    """Tell a person the two ways to go on after a loss."""
    goes_on = "go on from the books that it has" if saved.state else "start with empty books"
    return (
        f"Nothing is taken until the right store is back. To {goes_on} instead, restart with "
        f"--accept-books {token}, then recount the rack."
    )
