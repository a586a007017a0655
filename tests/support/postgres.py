"""A real PostgreSQL on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil
import psycopg

from support.daemon import kill_all
from support.waiting import free_port, require, wait_for

# PostgreSQL refuses to run as root.
AS_USER = {"user": "nobody"} if os.geteuid() == 0 else {}


def _program(name):
    """Debian keeps the server's programs off the path."""
    return max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None) or require(name)


class Postgres:
    """A context manager that starts itself. `new_database()` gives the URL of an empty one."""

    def __init__(self):
        self.directory = Path(tempfile.mkdtemp(prefix="binmate-postgres-"))
        self.port, self.process, self._numbers = free_port(), None, count(1)
        if AS_USER:
            shutil.chown(self.directory, **AS_USER)

    def __enter__(self):
        try:
            options = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
            command = [_program("initdb"), *options, "data"]
            subprocess.run(command, cwd=self.directory, check=True, capture_output=True, **AS_USER)
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        if self.process:  # Unlike a kill, this frees its shared memory.
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait(60)
        shutil.rmtree(self.directory)

    def url(self, database="postgres"):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def start(self):
        # A killed process loses nothing that it has written, so the tests need not wait for a disk.
        options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]
        with (self.directory / "server.log").open("ab") as log:
            command = [_program("postgres"), "-D", "data", *options]
            self.process = subprocess.Popen(command, cwd=self.directory, stderr=log, **AS_USER)
        wait_for(lambda: self.execute("SELECT 1"), "PostgreSQL", ignoring=psycopg.OperationalError)
        return self

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            return connection.execute(statement)

    def new_database(self):
        name = f"history_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def require_passwords(self, script):
        """Run a script of psql's that makes logins, and from then on ask for their passwords."""
        command = [_program("psql"), "-v", "ON_ERROR_STOP=1", self.url()]
        subprocess.run(command, input=script, text=True, check=True)
        (self.directory / "data/pg_hba.conf").write_text("host all all 127.0.0.1/32 scram-sha-256")
        self.process.send_signal(signal.SIGHUP)

    def kill9(self):
        kill_all(self._suspend())
        self.process.wait(60)
        self.process = None
        # Its killed workers may linger as zombies, which would make it take these for in use.
        (self.directory / "data/postmaster.pid").unlink()

    @contextmanager
    def stalled(self):
        """It keeps its connections, and answers nothing."""
        processes = self._suspend()
        try:
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def _suspend(self):
        main = psutil.Process(self.process.pid)
        main.suspend()
        for worker in (workers := main.children()):
            with suppress(psutil.NoSuchProcess):
                worker.suspend()
        return [*workers, main]
