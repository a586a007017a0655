"""A daemon with embedded servers, on loopback and in a directory that does not outlive it."""

import ctypes
import http.client
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from binmate.embedded.server_process import port_fault
from binmate.endpoint import Endpoint, ServerError

HOST = "127.0.0.1"
USUAL_HTTP_PORT = 8080
START_SECONDS = 120.0
STOP_SECONDS = 30.0
PR_SET_PDEATHSIG = 1


class DemoDaemon:
    """The daemon runs during the `with` block, and leaves no process or file behind."""

    def __init__(self, line_path: Path, http_port: int | None = None) -> None:
        usual_is_free = port_fault(Endpoint(HOST, USUAL_HTTP_PORT)) is None
        self._line_path = line_path
        self._http = Endpoint(HOST, http_port or (USUAL_HTTP_PORT if usual_is_free else _free()))
        self._family: set[psutil.Process] = set()
        self._mqtt = Endpoint(HOST, _free())
        self.http_url, self.mqtt_url = f"http://{self._http}/", f"mqtt://{self._mqtt}"

    def __enter__(self) -> Self:
        self._directory = tempfile.TemporaryDirectory(prefix="binmate-demo-")
        root = Path(self._directory.name)
        self._log = root / "daemon.log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [
                    *(sys.executable, "-P", "-m", "binmate", "run", self._line_path.absolute()),
                    *("--data-dir", root / "data", "--http", str(self._http)),
                    *("--mqtt-listen", str(self._mqtt)),
                ],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C must reach only the demo, which audits first.
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )
        self._started = time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        self._note_family()
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(STOP_SECONDS)
        self._process.kill()
        self._process.wait()
        for process in self._family:  # A daemon that crashed has left its servers running.
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(self._family, timeout=2)
        self._directory.cleanup()

    def check(self) -> None:
        """Raise ServerError if the daemon has ended."""
        self._note_family()
        if (code := self._process.poll()) is not None:
            raise ServerError(f"the daemon ended with status {code}{self._last_words()}")

    def is_ready(self) -> bool:
        """Whether the line is online. Raises ServerError if the daemon failed to start."""
        self.check()
        if time.monotonic() > self._started + START_SECONDS:
            raise ServerError(f"the daemon did not become ready{self._last_words()}")
        connection = http.client.HTTPConnection(*self._http, timeout=2)
        try:
            if port_fault(self._mqtt) is None:  # Until our broker runs, HTTP may not be ours.
                return False
            connection.request("GET", "/readyz")
            return connection.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()

    def _note_family(self) -> None:
        """Remember the daemon's servers, which could not be found once it had died."""
        with suppress(psutil.NoSuchProcess):
            if self._process.poll() is None:
                self._family.update(psutil.Process(self._process.pid).children(recursive=True))

    def _last_words(self) -> str:
        lines = self._log.read_text(errors="replace").splitlines()[-5:]
        return "".join(f"\n  {line}" for line in lines)


def forget_plant_settings() -> None:
    """Drop BINMATE_* variables, which could point the demo at the plant's own servers."""
    for name in [name for name in os.environ if name.startswith("BINMATE_")]:
        del os.environ[name]


def _free() -> int:
    with socket.socket() as trial:
        trial.bind((HOST, 0))
        return int(trial.getsockname()[1])


def _end_with_parent() -> None:
    """Have Linux stop the daemon, and so its servers, even if the demo is killed outright."""
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
