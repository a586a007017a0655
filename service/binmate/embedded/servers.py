"""Starts, watches and stops the embedded servers of one data directory."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from binmate.embedded.broker import DEFAULT_LISTEN, EmbeddedBroker
from binmate.embedded.process import ServerProcess
from binmate.embedded.store import EmbeddedStore
from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.store.connection import StoreAddress

log = logging.getLogger(__name__)

WATCH_SECONDS = 0.25
LONGEST_PAUSE = 5.0
CHECK_SECONDS = 10.0
FAILED_CHECKS = 4  # in a row, before a server that runs but does not serve is replaced


class EmbeddedServers:
    """Inside the `with` block, `broker` and `store` are the servers to use.

    One that has a URL is the plant's, and is not contacted here. One that has none is started,
    and started again at the same address if it dies or hangs. Entering raises ServerError.
    """

    broker: Broker
    store: StoreAddress

    def __init__(
        self,
        data_dir: Path,
        *,
        mqtt: str | None = None,
        redis: str | None = None,
        listen: str | None = None,
    ) -> None:
        self._data_dir = data_dir.absolute()
        self._mqtt, self._redis, self._listen = mqtt, redis, listen or DEFAULT_LISTEN
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        if self._mqtt:
            self.broker = Broker.from_url(self._mqtt)
        if self._redis:
            self.store = StoreAddress.from_url(self._redis)
        with ExitStack() as cleanup:
            try:
                if not (self._mqtt and self._redis):
                    self._start(cleanup)
            except OSError as error:
                raise ServerError(
                    f"cannot use {error.filename or self._data_dir}: {error.strerror}"
                ) from None
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _start(self, cleanup: ExitStack) -> None:
        cleanup.enter_context(_locked(self._data_dir))
        servers: list[ServerProcess] = []
        if not self._mqtt:
            broker = EmbeddedBroker(self._data_dir, self._listen)
            self.broker = broker.address
            servers.append(broker)
        if not self._redis:
            store = EmbeddedStore(self._data_dir)
            self.store = store.address
            servers.append(store)
        for server in servers:
            cleanup.callback(server.stop)
        for server in servers:
            server.take_over_or_start()
        for server in servers:
            watcher = threading.Thread(target=self._watch, args=[server], daemon=True)
            watcher.start()
            cleanup.callback(watcher.join)
        cleanup.callback(self._stopping.set)

    def _watch(self, server: ServerProcess) -> None:
        pause, failed, checked = WATCH_SECONDS, 0, time.monotonic()
        while not self._stopping.wait(pause):
            if server.running and time.monotonic() > checked + CHECK_SECONDS:
                failed, checked = 0 if server.serves() else failed + 1, time.monotonic()
            if server.running and failed < FAILED_CHECKS:
                continue
            fault = "does not answer" if server.running else "has stopped"
            log.error("the embedded %s %s; starting it again", server.name, fault)
            failed = 0
            try:
                server.stop()
                server.start()
                pause = WATCH_SECONDS
            except (ServerError, OSError) as error:
                log.error("%s", error)
                pause = min(2 * pause, LONGEST_PAUSE)


@contextmanager
def _locked(data_dir: Path) -> Iterator[None]:
    """Hold the data directory. The lock dies with this process, and no child inherits it."""
    if sys.platform == "win32":
        raise ServerError("there are no embedded servers for Windows: give --mqtt and --redis")
    import fcntl

    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (data_dir / "daemon.lock").open("a+") as lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            lock.seek(0)
            raise ServerError(
                f"{data_dir} is in use by another binmate (process {lock.read().strip()}): "
                "stop it, or give another --data-dir"
            ) from None
        lock.truncate(0)
        print(os.getpid(), file=lock, flush=True)
        yield
