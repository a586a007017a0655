"""Keeps two programs from using one data directory at the same time."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from binmate.endpoint import ServerError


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
