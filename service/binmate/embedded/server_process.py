"""One server process, with a directory of its own for its settings, data, log and pid file."""

import errno
import logging
import os
import shutil
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil

from binmate.endpoint import Endpoint, ServerError

log = logging.getLogger(__name__)

START_SECONDS = 120.0  # A large store on a slow disk takes a while to load.
STOP_SECONDS = 10.0
LOG_BYTES = 1024 * 1024
SETTINGS, LOG, PID = "server.conf", "server.log", "server.pid"
# The system's own words for a write that found no room, which both servers put in their logs.
NO_ROOM = [os.strerror(code).lower() for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)]


class ServerProcess(ABC):
    """Starts, checks and stops one server. A subclass says which program, with what settings."""

    name: str  # This is also the name of its directory.
    endpoint: Endpoint

    def __init__(self, data_dir: Path) -> None:
        self.directory = data_dir / self.name
        self.directory.mkdir(mode=0o700, exist_ok=True)
        self._child: subprocess.Popen[bytes] | None = None
        self._process = running_in(self.directory)
        self._log_read = self._log_size()

    @abstractmethod
    def command(self) -> list[str]:
        """The program and its arguments, to which the name of the settings file is added."""

    @abstractmethod
    def settings(self) -> str:
        """The text of the settings file."""

    @abstractmethod
    def check(self) -> None:
        """Raise ServerError unless the server is serving."""

    @abstractmethod
    def cause(self, output: str) -> str:
        """Why the server ended, from what it wrote."""

    def secrets(self) -> dict[str, str]:
        """Variables for the server's environment."""
        return {}

    @property
    def running(self) -> bool:
        """Whether the process exists. It may still be unable to serve."""
        if self._child:
            return self._child.poll() is None
        try:
            process = self._process
            if process is None or not process.is_running():
                return False
            # A dying process shows as a zombie while its other threads still hold the port.
            return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        except psutil.NoSuchProcess:
            return False

    def serves(self) -> bool:
        """Whether the server passes its check."""
        try:
            self.check()
        except ServerError:
            return False
        return True

    def listeners(self) -> list[Endpoint]:
        """Every address on which the process listens."""
        with suppress(psutil.Error):
            sockets = self._process.net_connections() if self._process else []
            return [Endpoint(*each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN]
        return []

    def failed_write(self) -> str | None:
        """The cause, if the server has found no room for a write since this was last asked."""
        if self._child and self._child.poll() == -signal.SIGXFSZ:
            return os.strerror(errno.EFBIG).lower()
        # An entry with quotes in it repeats what a client sent, which could be any words.
        entries = [entry for entry in self._read_log().lower().splitlines() if '"' not in entry]
        return next((cause for entry in entries for cause in NO_ROOM if cause in entry), None)

    def take_over_or_start(self) -> None:
        """Start the server, or keep a sound one that a killed daemon left, with its clients."""
        if self._can_take_over():
            log.info("took over the embedded %s left running on %s", self.name, self.endpoint)
            return
        self.stop()
        self.start()

    def start(self) -> None:
        """Start the server and wait until it serves, or raise ServerError."""
        if fault := port_fault(self.endpoint):
            raise ServerError(f"the embedded {self.name} cannot listen on {self.endpoint}: {fault}")
        write_private(self.directory / SETTINGS, self._settings_file())
        log_file = self.directory / LOG
        if self._log_size() > LOG_BYTES:
            log_file.replace(log_file.with_suffix(".old"))
        with log_file.open("ab") as output:
            self._log_read = output.tell()
            self._child = subprocess.Popen(
                [*self.command(), SETTINGS],
                cwd=self.directory,
                env=self.secrets(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C must reach only the daemon, which stops last
            )
        self._process = psutil.Process(self._child.pid)
        if self._serves_within(START_SECONDS):
            log.info("the embedded %s is listening on %s", self.name, self.endpoint)
            return
        cause = "it does not answer"
        if not self.running:
            cause = self.cause(self._read_log())
        self.stop()
        raise ServerError(f"the embedded {self.name} did not start: {cause} (see {log_file})")

    def stop(self) -> None:
        """End the process, by force if it does not stop in time."""
        with suppress(psutil.NoSuchProcess):
            if self._process and self.running:
                self._process.terminate()
                self._process.resume()  # a paused process would never see the signal
                if not self._ends_within(STOP_SECONDS):
                    log.warning("the embedded %s did not stop in time, and is killed", self.name)
                    self._process.kill()
                    self._ends_within(STOP_SECONDS)
        if self._child:
            self._child.poll()
        self._child = self._process = None
        with suppress(OSError):
            (self.directory / PID).unlink()

    def _log_size(self) -> int:
        try:
            return (self.directory / LOG).stat().st_size
        except OSError:
            return 0

    def _read_log(self) -> str:
        """What the server has logged since the last call. It may have begun a new file."""
        size = self._log_size()
        start, self._log_read = self._log_read if size >= self._log_read else 0, size
        if start < size:
            with suppress(OSError), (self.directory / LOG).open("rb") as file:
                file.seek(start)
                return file.read(size - start).decode(errors="replace")
        return ""

    def _settings_file(self) -> str:
        program = Path(self.command()[0])
        # The program's date is here so that a server from before an upgrade is not taken over.
        stamp = f"{program.name} of {program.stat().st_mtime:.0f}"
        return f"# Written by binmate at every start, for {stamp}.\n{self.settings()}"

    def _can_take_over(self) -> bool:
        with suppress(OSError, psutil.Error):
            if self._process and (self.directory / SETTINGS).read_text() == self._settings_file():
                self._process.resume()
                same_secrets = self.secrets().items() <= self._process.environ().items()
                return same_secrets and self._serves_within(1.0)
        return False

    def _serves_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while self.running and time.monotonic() < deadline:
            if self.serves():
                return True
            time.sleep(0.02)
        return False

    def _ends_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while self.running and time.monotonic() < deadline:
            time.sleep(0.01)
        return not self.running


def find_program(variable: str, package: str, name: str, flag: str) -> str:
    """The installed program that a variable names, or else the one in a Python package."""
    if named := os.environ.get(variable):
        if found := shutil.which(named):
            return str(Path(found).absolute())  # A link is kept, since Redis goes by its name.
        raise ServerError(f"{variable} names {named!r}, which is not a program that can be run")
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files(package) or []:
            if file.stem == name:
                return str(Path(file.locate()).resolve())
    raise ServerError(f"binmate has no {name} for this system: give {flag}, or set {variable}")


def running_in(directory: Path) -> psutil.Process | None:
    """The server that the directory's pid file names, unless another process has that number."""
    with suppress(OSError, ValueError, psutil.Error):
        process = psutil.Process(int((directory / PID).read_text()))
        if process.cmdline()[-1:] == [SETTINGS] and directory.samefile(process.cwd()):
            return process
    return None


def port_fault(endpoint: Endpoint) -> str | None:
    """Why nothing can listen on `endpoint`. None if something can."""
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    with socket.socket(family) as trial:
        trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            trial.bind(endpoint)
        except OSError as error:
            return (error.strerror or str(error)).lower()
    return None


def write_private(path: Path, text: str) -> None:
    """Replace `path` in one step, with a file that only its owner can read."""
    if path.exists() and path.read_bytes() == text.encode():
        return
    draft = path.with_suffix(".new")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(text.encode())
    draft.replace(path)
