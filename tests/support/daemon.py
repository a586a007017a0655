"""`binmate run` as a process of its own."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from support.waiting import free_port, wait_for

_HTTP = httpx.Client(timeout=30, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0))


def embedded_process(data_dir, name):
    """The running embedded "broker" or "store" of a data directory, or None."""
    directory = Path(data_dir) / name
    with suppress(OSError, ValueError, psutil.Error):
        process = psutil.Process(int((directory / "server.pid").read_text()))
        in_any_namespace = Path(f"/proc/{process.pid}/cwd")
        if directory.samefile(in_any_namespace if psutil.LINUX else process.cwd()):
            return process
    return None


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_all(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_for(lambda: all(map(is_gone, processes)), "killed processes to end")


class Daemon:
    """A server without a URL is embedded. `close()`, or the end of `with`, leaves nothing running.

    `mqtt_url` and `http_url` stay the same across restarts, and the log is appended to. With a
    SmallDisk as `disk`, the data directory is on that.
    """

    def __init__(self, directory, *line_files, mqtt=None, redis=None, args=(), env=None, disk=None):
        self.directory = Path(directory)
        self.directory.mkdir(parents=True, exist_ok=True)
        self.data_dir = (disk.path if disk else self.directory) / "data"
        data_dir = disk.mount_point / "data" if disk else self.data_dir
        self.log_file = self.directory / "daemon.log"
        self.mqtt_url = mqtt or f"mqtt://127.0.0.1:{free_port()}"
        self.http_url = f"http://127.0.0.1:{free_port()}"
        self.env = {name: str(value) for name, value in (env or {}).items()}
        self._program = [*(disk.enter if disk else []), sys.executable, "-m", "binmate"]
        self._data_dir_flag = ["--data-dir", str(data_dir)]
        self.command = [
            *(*self._program, "run", *map(str, line_files)),
            *(*self._data_dir_flag, "--http", self.http_url.removeprefix("http://")),
            *(["--mqtt", mqtt] if mqtt else ["--mqtt-listen", self.mqtt_url.split("//")[1]]),
            *(["--redis", redis] if redis else []),
            *map(str, args),
        ]
        self.process = None
        self._orphans = []

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    @property
    def log(self):
        return self.log_file.read_text(errors="replace") if self.log_file.exists() else ""

    def start(self, wait=True):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                env=os.environ | self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self.wait_ready() if wait else self

    def run_beside(self, *arguments):
        """Run another command, such as `backup`, on this daemon's data directory."""
        command = [*self._program, *map(str, arguments), *self._data_dir_flag]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    def planners(self):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                found += [child] if "--multiprocessing-fork" in child.cmdline() else []
        return found

    def readers(self):
        """The forks that read the history. One that has been replaced looks like a planner."""
        own = psutil.Process(self.process.pid)
        return [child for child in own.children() if child.cmdline() == own.cmdline()]

    def get(self, path, **options):
        return _HTTP.get(self.http_url + path, **options)

    def is_ready(self):
        assert self.process.poll() is None, f"the daemon ended:\n{self.log}"
        try:
            return self.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def wait_ready(self, timeout=90):
        wait_for(self.is_ready, f"/readyz (see {self.log_file})", timeout)
        return self

    def wait_exit(self, timeout=60):
        return self.process.wait(timeout)

    def stop(self):
        """SIGTERM. Gives the exit code."""
        self._signal(signal.SIGTERM)
        return self.wait_exit()

    def kill9(self):
        """Only the daemon itself: embedded servers are left running, as they would be."""
        self._signal(signal.SIGKILL)
        self.wait_exit()

    def embedded(self, name):
        """The psutil.Process of the embedded "broker" or "store", or None."""
        return embedded_process(self.data_dir, name)

    def close(self):
        if self.process:
            self.kill9()
        kill_all([*self._orphans, *filter(None, map(self.embedded, ("broker", "store")))])

    def _signal(self, number):
        if self.process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                self._orphans += psutil.Process(self.process.pid).children(recursive=True)
            self.process.send_signal(number)
