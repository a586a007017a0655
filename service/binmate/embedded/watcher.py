"""Keeps one embedded server working, by starting it again when it dies, hangs or cannot write."""

import logging
import threading
import time

from binmate.disk import Disk
from binmate.embedded.process import ServerProcess
from binmate.endpoint import ServerError

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 5.0
CHECK_SECONDS = 10.0
FAILED_CHECKS = 3  # So many in a row replace a server that runs but does not serve.


class Watcher:
    """`run` is meant for a thread of its own, and returns once `stopping` is set."""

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
