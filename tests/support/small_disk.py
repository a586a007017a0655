"""A small file system in memory, which a test can really fill. It needs Linux, but not root."""

import subprocess
from contextlib import suppress
from pathlib import Path

from support.waiting import require

MOUNT = 'mount -t tmpfs -o size="$1"m none "$0" && echo mounted && exec cat'


class SmallDisk:
    """It is mounted on `mount_point` only for commands that start with `enter`.

    The test itself reaches the same files under `path`. Use it in a `with` block. Making one
    raises PermissionError where the system forbids it, as many containers do.
    """

    def __init__(self, mount_point, megabytes=48):
        self.mount_point = Path(mount_point)
        self.mount_point.mkdir(parents=True, exist_ok=True)
        command = [require("unshare"), "-rm", "sh", "-c", MOUNT, mount_point, str(megabytes)]
        self._holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if self._holder.stdout.readline() != b"mounted\n":
            self._holder.communicate()
            raise PermissionError("this system does not let a user mount a file system")
        pid = self._holder.pid
        self.enter = [require("nsenter"), f"--target={pid}", "-U", "-m", "--preserve-credentials"]
        self.path = Path(f"/proc/{pid}/root{self.mount_point}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._holder.communicate()

    def fill(self, leaving_megabytes=0):
        with (self.path / "filler").open("ab", buffering=0) as filler:
            with suppress(OSError):
                while True:
                    filler.write(bytes(65536))
            filler.truncate(filler.tell() - leaving_megabytes * 2**20)

    def make_room(self):
        (self.path / "filler").unlink()
