"""The state of the disk that holds the embedded servers' data."""

import shutil
from pathlib import Path

FULL_BYTES = 256 * 1024  # With less room than this, the servers' writes begin to fail.
LOW_BYTES = 2 * 1024**3
LOW_SHARE = 0.2  # A small disk is low only when less than this share of it is free.


class Disk:
    """The servers' watchers and the lines share one, so that a line can name the real cause."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # Why a server could not write, by server, until it runs again. A quota or a limit on the
        # size of files shows only here, because the disk itself still has room.
        self.failed_writes: dict[str, str] = {}

    def is_full(self) -> bool:
        """Whether there is too little room for the servers to work."""
        return (free := self.free_if_low()) is not None and free < FULL_BYTES

    def free_if_low(self) -> int | None:
        """The free bytes, if so few are left that somebody should make room."""
        try:
            usage = shutil.disk_usage(self.path)
        except OSError:
            return None
        return usage.free if usage.free < min(LOW_BYTES, LOW_SHARE * usage.total) else None

    def fault(self) -> str | None:
        """What is wrong, in words, while the disk keeps a server from working."""
        if self.is_full():
            return f"the disk that holds {self.path} is full: make room on it"
        for cause in list(self.failed_writes.values()):
            return f"the disk that holds {self.path} refused a write ({cause})"
        return None
