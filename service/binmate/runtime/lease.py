"""The lease, which lets one daemon at a time run a line.

The holder renews the lease by raising a counter in the store. A standby only times how long that
counter stands still, so no two machines' clocks are compared. Taking a line too early would
still be safe, because the store refuses every write from the former holder.
"""

import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from typing import Self

import psutil

from binmate.store.client import StoreFault
from binmate.store.linestore import Head, LineStore

RENEW_SECONDS = 1.0
EXPIRY_SECONDS = 4.0
BUSY_SECONDS = 60.0  # A line that is busy for longer than this is taken to have hung.


class LeaseWatch:
    """Tells when a line is free to be taken, from repeated looks at its head in the store."""

    def __init__(self) -> None:
        self.holder_is_alive = False  # The last look saw another daemon renew the lease.
        self._own_prefix = f"{socket.gethostname()}/{os.getpid()}/{secrets.token_hex(4)}/"
        self._times_held = 0
        self._seen: tuple[str, int] | None = None
        self._since = 0.0
        self._first_holder: str | None = None

    def new_holder(self) -> str:
        """A name that is used only once, so that the store refuses this daemon's late commits."""
        self._times_held += 1
        return f"{self._own_prefix}{self._times_held}"

    def is_free(self, head: Head) -> bool:
        """Whether the line has no holder, is this daemon's, or has a holder that has stopped."""
        if self._first_holder is None:
            self._first_holder = head.holder
        ours = not head.holder or head.holder.startswith(self._own_prefix)
        renewed = (head.holder, head.beat) != self._seen
        self.holder_is_alive = renewed and not ours and self._seen is not None
        if renewed:
            self._seen, self._since = (head.holder, head.beat), time.monotonic()
        if ours or time.monotonic() - self._since >= EXPIRY_SECONDS:
            return True
        # Containers can share a host name and not see each other's processes. Judging only the
        # holder that was found at the start keeps two of them from taking the line in turns.
        return head.holder == self._first_holder and _has_died_here(head.holder)

    def restart_timer(self) -> None:
        """Time the lease afresh, because the holder cannot renew it while the store is away."""
        self._seen = None


class LeaseKeeper:
    """Inside its `with` block, renews the lease while the line's own thread is too busy to.

    That thread renews the lease with its commits. A reload or a search can keep it from doing so.
    """

    def __init__(self, store: LineStore) -> None:
        self._store, self._done = store, threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._run, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def _run(self) -> None:
        while not self._done.wait(RENEW_SECONDS / 2):
            busy_for = time.monotonic() - self._store.committed_at
            if self._store.renewing and 1.5 * RENEW_SECONDS < busy_for < BUSY_SECONDS:
                with suppress(StoreFault):  # The line's thread will meet the same fault.
                    self._store.renew()


def describe_holder(holder: str) -> str:
    """A holder's name in words, for the log."""
    host, process, *_ = [*holder.split("/"), "?"]
    return f"process {process} on {host}"


def _has_died_here(holder: str) -> bool:
    host, process, *_ = [*holder.split("/"), ""]
    return (
        host == socket.gethostname() and process.isdigit() and not psutil.pid_exists(int(process))
    )
