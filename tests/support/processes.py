"""Real Mosquitto and Redis processes on loopback. Each is a context manager that starts itself."""

import getpass
import signal
import socket
import subprocess
from pathlib import Path

from support.waiting import free_port, require, wait_for


class Server:
    """`settings` are added to the server's configuration file. Data survives a restart."""

    scheme = ""

    def __init__(self, directory, settings="", port=None):
        self.directory = Path(directory)
        self.directory.mkdir(parents=True, exist_ok=True)
        self.port = port or free_port()
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"
        self.config = self.directory / "server.conf"
        self.config.write_text(self.configuration(settings))
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill9()
            raise

    def __exit__(self, *_):
        self.kill9()

    @property
    def log(self):
        return (self.directory / "server.log").read_text(errors="replace")

    def start(self):
        command = self.command()
        with (self.directory / "server.log").open("ab") as log:
            self.process = subprocess.Popen(command, cwd=self.directory, stdout=log, stderr=log)
        wait_for(self._listens, f"{self.url} to listen", ignoring=OSError)
        return self

    def stop(self):
        self._end(signal.SIGTERM)

    def kill9(self):
        self._end(signal.SIGKILL)

    def restart(self):
        self.stop()
        self.start()

    def _end(self, signal_number):
        if self.process:
            self.process.send_signal(signal_number)
            self.process.wait(60)
            self.process = None

    def _listens(self):
        assert self.process.poll() is None, self.log
        socket.create_connection(("127.0.0.1", self.port), timeout=5).close()
        return True


class Mosquitto(Server):
    """Anonymous unless `settings` says otherwise. It saves its queues at a gentle stop only."""

    scheme = "mqtt"

    def configuration(self, settings):
        anonymous = "" if "allow_anonymous" in settings else "allow_anonymous true"
        return f"""\
user {getpass.getuser()}
persistence true
persistence_location {self.directory}/
max_queued_messages 1000000
set_tcp_nodelay true
listener {self.port} 127.0.0.1
{anonymous}
{settings}
"""

    def command(self):
        return [require("mosquitto"), "-c", str(self.config)]

    def save(self):
        """Have it save its queues and retained messages now."""
        self._signal_and_see(signal.SIGUSR1, "Saving in-memory database")

    def _signal_and_see(self, signal_number, words):
        times = self.log.count(words)
        self.process.send_signal(signal_number)
        wait_for(lambda: self.log.count(words) > times, words)


class GuardedMosquitto(Mosquitto):
    """Anonymous clients may do anything, and named users what `allow` says."""

    def __init__(self, directory):
        self._acl = Path(directory) / "acl"
        super().__init__(directory, f"acl_file {self._acl}")
        self._acl.touch(0o600)

    def allow(self, rules):
        self._acl.write_text(f"topic readwrite #\n{rules}")
        self._signal_and_see(signal.SIGHUP, "Reloading config")


class RedisServer(Server):
    """Writes every command to disk before it answers."""

    scheme = "redis"

    def configuration(self, settings):
        return f"""\
bind 127.0.0.1
port {self.port}
save ""
appendonly yes
appendfsync always
{settings}
"""

    def command(self):
        return [require("redis-server"), str(self.config)]
