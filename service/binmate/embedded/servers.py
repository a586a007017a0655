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

from binmate.disk import Disk
from binmate.embedded.broker import DEFAULT_LISTEN, EmbeddedBroker
from binmate.embedded.server_process import ServerProcess
from binmate.embedded.store import EmbeddedStore
from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.store.client import StoreAddress

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 5.0
CHECK_SECONDS = 10.0
FAILED_CHECKS = 3  # So many in a row replace a server that runs but does not serve.


class EmbeddedServers:
    """Inside the `with` block, `broker` and `store` are the servers to use.

    A server that has a URL is the plant's, and is not contacted here. One that has none is
    started, and started again at the same address if it fails. Entering raises ServerError.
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
        self.disk = None if mqtt and redis else Disk(self._data_dir)
        self._mqtt, self._redis, self._listen = mqtt, redis, listen or DEFAULT_LISTEN
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        if self._mqtt:
            self.broker = Broker.from_url(self._mqtt)
        if self._redis:
            self.store = StoreAddress.from_url(self._redis)
        with ExitStack() as cleanup:
            try:
                if self.disk:
                    self._start(self.disk, cleanup)
            except OSError as error:
                raise ServerError(
                    f"cannot use {error.filename or self._data_dir}: {error.strerror}"
                ) from None
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _start(self, disk: Disk, cleanup: ExitStack) -> None:
        if fault := disk.fault():
            raise ServerError(fault)
        cleanup.enter_context(locked(self._data_dir))
        servers: list[ServerProcess] = []
        if not self._mqtt:
            broker = EmbeddedBroker(self._data_dir, self._listen)
            self.broker = broker.address
            servers.append(broker)
        if not self._redis:
            store = EmbeddedStore(self._data_dir)
            servers.append(store)
        for server in servers:
            cleanup.callback(server.stop)
        for server in servers:
            server.take_over_or_start()
        if not self._redis:
            self.store = store.address  # Its port is settled only once it has started.
        for server in servers:
            watcher = Watcher(server, disk, self._stopping)
            thread = threading.Thread(target=watcher.run, daemon=True)
            thread.start()
            cleanup.callback(thread.join)
        cleanup.callback(self._stopping.set)


class Watcher:
    """Starts one server again when it dies, hangs or cannot write, until `stopping` is set."""

    def __init__(self, server: ServerProcess, disk: Disk, stopping: threading.Event) -> None:
        self._server, self._disk, self._stopping = server, disk, stopping
        self._failed_checks, self._checked = 0, time.monotonic()
        self._disk_was_full = False

    def run(self) -> None:
        """Look at the server several times a second, and less often while it will not start."""
        pause = LOOK_SECONDS
        while not self._stopping.wait(pause):
            if self._disk.is_full():
                self._disk_was_full = True  # Starting a server now could only fail.
            elif fault := self._fault():
                log.error("the embedded %s %s; starting it again", self._server.name, fault)
                pause = LOOK_SECONDS if self._restart() else min(2 * pause, LONGEST_PAUSE_SECONDS)

    def _fault(self) -> str | None:
        """Why the server must be started again, if it must."""
        server, where = self._server, f"the disk that holds {self._disk.path}"
        # After one failed write NATS stays broken, in part or whole, while its port still answers.
        cause = "it was full" if self._disk_was_full else server.failed_write()
        if cause:
            self._disk.failed_writes[server.name] = cause
            return f"could not write to {where} ({cause})"
        if not server.running:
            return "has stopped"
        if self._failed_checks or time.monotonic() > self._checked + CHECK_SECONDS:
            self._failed_checks = 0 if server.serves() else self._failed_checks + 1
            self._checked = time.monotonic()
        return "does not answer" if self._failed_checks >= FAILED_CHECKS else None

    def _restart(self) -> bool:
        self._failed_checks, self._disk_was_full = 0, False
        try:
            self._server.stop()
            self._server.start()
        except (ServerError, OSError) as error:
            log.error("%s", error)
            return False
        self._disk.failed_writes.pop(self._server.name, None)
        return True


class DirectoryInUse(ServerError):
    """Another binmate holds the data directory."""


@contextmanager
def locked(data_dir: Path) -> Iterator[None]:
    """Make and hold the data directory. The lock dies with this process; no child inherits it."""
    if sys.platform == "win32":
        raise ServerError("there are no embedded servers for Windows: give --mqtt and --redis")
    import fcntl

    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    flags = os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW
    with os.fdopen(os.open(data_dir / "daemon.lock", flags, 0o644), "a+") as lock:
        if os.geteuid() == 0:  # A backup that root makes must not lock the daemon's user out.
            os.fchown(lock.fileno(), data_dir.stat().st_uid, -1)
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            lock.seek(0)
            raise DirectoryInUse(
                f"{data_dir} is in use by another binmate (process {lock.read().strip()}): "
                "stop it, or give another --data-dir"
            ) from None
        lock.truncate(0)
        print(os.getpid(), file=lock, flush=True)
        yield
