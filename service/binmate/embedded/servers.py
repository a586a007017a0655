"""Starts, watches and stops the embedded servers of one data directory."""

import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from binmate.disk import Disk
from binmate.embedded.broker import DEFAULT_LISTEN, EmbeddedBroker
from binmate.embedded.lock import locked
from binmate.embedded.process import ServerProcess
from binmate.embedded.store import EmbeddedStore
from binmate.embedded.watcher import Watcher
from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.store.connection import StoreAddress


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
