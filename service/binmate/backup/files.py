"""Writes files so that neither a crash nor a full disk leaves half of one in place."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def draft_in(directory: Path) -> Iterator[Path]:
    """An empty file that only its owner can read. It is deleted unless it has been renamed."""
    descriptor, name = tempfile.mkstemp(".part", ".binmate-", directory)
    os.close(descriptor)
    try:
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Wait until a file's contents, or a directory's entries, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
