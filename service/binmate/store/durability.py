"""How safe a commit is once the store has answered."""

import logging
from typing import Any

from redis import Redis
from redis.exceptions import ResponseError

from binmate.store.faults import StoreFault
from binmate.store.scripts import Send

log = logging.getLogger(__name__)

WAIT_MS = 2000
# Sentinel or Cluster replaces a primary that is cut off sooner than this, if set up as documented.
SILENT_SECONDS = 10


def risks(client: Redis) -> list[str]:
    """Describe the settings with which the store can lose commits, if it shows them."""
    try:
        settings: Any = client.config_get("append*", "no-appendfsync-on-rewrite", "maxmemory*")
    except ResponseError:
        return ["The store does not show its settings: see that it has appendfsync always."]
    found = []
    if (settings.get("appendonly"), settings.get("appendfsync")) != ("yes", "always"):
        found.append("The store can lose commits: set appendonly yes and appendfsync always.")
    if settings.get("no-appendfsync-on-rewrite") == "yes":
        found.append("The store can lose commits: set no-appendfsync-on-rewrite no.")
    if settings.get("maxmemory") != "0" and "allkeys" in settings.get("maxmemory-policy", ""):
        found.append("The store may evict the books: set maxmemory-policy noeviction.")
    return found


class Replicas:
    """A commit counts once `required` replicas have it too, or one if the primary has any."""

    def __init__(self, client: Redis, required: int) -> None:
        self._client, self._required = client, required
        self._awaited = required

    def count(self) -> None:
        """Find out how many replicas the next commits must wait for."""
        try:
            info: Any = self._client.info("replication")
        except ResponseError:
            info = {}
        replicas = [entry for entry in info.values() if isinstance(entry, dict)]
        live = any(r.get("state") == "online" and r["lag"] < SILENT_SECONDS for r in replicas)
        if self._awaited and not (live or self._required):
            log.warning("the store has no live replica: losing its machine now would lose commits")
        self._awaited = self._required or int(live)

    def wait(self, send: Send) -> None:
        """Return once enough replicas have this connection's last write, or raise StoreFault."""
        if self._awaited and (confirmed := send("WAIT", self._awaited, WAIT_MS)) < self._awaited:
            raise StoreFault(
                f"only {confirmed} of {self._awaited} replicas of the store confirmed a commit"
            )
