"""Waiting for conditions, free ports, and programs that a machine may lack."""

import fcntl
import os
import random
import shutil
import socket
import tempfile
import time
from pathlib import Path

import pytest

_given_out = set()
_reservations = (Path(tempfile.gettempdir()) / f"binmate-test-ports-{os.getuid()}").open("ab")


def wait_for(condition, what=None, timeout=60.0, ignoring=()):
    """The first true value of `condition()`. Exceptions of the `ignoring` types count as false."""
    deadline = time.monotonic() + timeout
    last = None
    while True:
        try:
            if last := condition():
                return last
        except ignoring as error:
            last = error
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what or condition}; last saw {last!r}")
        time.sleep(0.02)


def free_port():
    """A loopback port below those of outgoing connections, so it stays free across a restart."""
    while True:
        port = random.SystemRandom().randrange(10_000, 20_000)
        if port not in _given_out and _reserve(port) and not is_taken(port):
            _given_out.add(port)
            return port


def _reserve(port):
    """Lock the port's byte of a shared file until this process ends.

    That keeps tests in other processes off the port even while its server is stopped.
    """
    try:
        fcntl.lockf(_reservations, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, port)
    except OSError:
        return False
    return True


def is_taken(port):
    with socket.socket() as trial:
        trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            trial.bind(("127.0.0.1", port))
        except OSError:
            return True
    return False


def require(program):
    """The path of `program`. Without it the test is skipped, or fails if CI is set."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        if os.environ.get("CI"):
            pytest.fail(f"{program} is not installed, and CI skips nothing")
        pytest.skip(f"{program} is not installed")
    return path
