"""When a daemon may take a line.

No two machines' clocks are compared: a standby only times how long the holder's beat stands
still. Taking a line too early would be rude but safe, since the store fences the old holder.
"""

import os
import secrets
import socket
import time

import psutil

from binmate.store.saved import Head

BEAT_SECONDS = 1.0
SILENCE_SECONDS = 4.0


class Lease:
    def __init__(self) -> None:
        self._me = f"{socket.gethostname()}/{os.getpid()}/{secrets.token_hex(4)}/"
        self._terms = 0
        self._seen: tuple[str, int] | None = None
        self._since = 0.0
        self._first_holder: str | None = None
        self.rival_is_alive = False  # the last look saw another daemon's beat move

    def new_holder(self) -> str:
        """A name that is used once, so that a late commit from an earlier term is fenced."""
        self._terms += 1
        return f"{self._me}{self._terms}"

    def is_free(self, head: Head) -> bool:
        if self._first_holder is None:
            self._first_holder = head.holder
        ours = not head.holder or head.holder.startswith(self._me)
        moved = (head.holder, head.beat) != self._seen
        self.rival_is_alive = moved and not ours and self._seen is not None
        if moved:
            self._seen, self._since = (head.holder, head.beat), time.monotonic()
        if ours or time.monotonic() - self._since >= SILENCE_SECONDS:
            return True
        # Containers can share a host name and not see each other's processes. Judging only the
        # holder that was found at the start keeps two of them from taking the line in turns.
        return head.holder == self._first_holder and _has_died_here(head.holder)

    def lose_sight(self) -> None:
        """While the store was away the holder could not beat, so its silence starts anew."""
        self._seen = None


def describe(holder: str) -> str:
    host, process, *_ = [*holder.split("/"), "?"]
    return f"process {process} on {host}"


def _has_died_here(holder: str) -> bool:
    host, process, *_ = [*holder.split("/"), ""]
    return (
        host == socket.gethostname() and process.isdigit() and not psutil.pid_exists(int(process))
    )
