"""The Compose stack's own files, run by plain processes on loopback."""

import getpass
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from support.processes import Mosquitto, RedisServer

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())


def source_and_target(volume):
    """The two paths of a Compose volume, with each variable at its default."""
    return re.sub(r"\$\{\w+-(.*?)}", r"\1", volume).split(":")[:2]


class Deployment:
    """A copy of deploy/ with secrets made. Only paths and listening addresses are changed."""

    def __init__(self, directory):
        local = shutil.ignore_patterns("secrets", "tls.conf", ".env")
        self.directory = shutil.copytree(DEPLOY, directory / "deploy", ignore=local)
        self.make_secrets()

    def make_secrets(self):
        command = [sys.executable, self.directory / "make-secrets"]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def secret(self, name):
        return (self.directory / "secrets" / name).read_text().strip()

    def mounts(self, service):
        """For each path that Compose mounts in a service's container, where it is here."""
        mounts = {}
        for volume in COMPOSE["services"][service].get("volumes", []):
            source, target = source_and_target(volume)
            named = source in COMPOSE["volumes"]
            mounts[target] = self.directory / (f"volumes/{source}" if named else source)
            mounts[target].mkdir(parents=True, exist_ok=True)
        for target in COMPOSE["services"][service].get("tmpfs", []):
            mounts[target] = self.directory / f"tmpfs/{service}{target}"
            mounts[target].mkdir(parents=True, exist_ok=True)
        for name in COMPOSE["services"][service].get("secrets", []):
            mounts[f"/run/secrets/{name}"] = self.directory / COMPOSE["secrets"][name]["file"]
        return mounts

    def outside(self, service, text):
        """`text`, with the paths of a service's container turned into paths here."""
        mounts = self.mounts(service)
        paths = r"(?<!\S)(" + "|".join(map(re.escape, mounts)) + r")(?![\w-])"
        return re.sub(paths, lambda found: str(mounts[found[1]]), text)

    def environment(self, service):
        """A service's variables, but for the URLs, whose hosts exist only within the stack."""
        variables = COMPOSE["services"][service]["environment"].items()
        return {k: self.outside(service, v) for k, v in variables if v and "://" not in v}

    def mosquitto(self):
        """The stack's broker, after its command has copied the password file and the ACL."""
        copy = COMPOSE["services"]["mosquitto"]["command"][-1].partition("&&")[0]
        copy = copy.replace("-o mosquitto -g mosquitto", f"-o {os.getuid()} -g {os.getgid()}")
        subprocess.run(self.outside("mosquitto", copy), shell=True, check=True)
        server = Mosquitto(self.directory / "running/mosquitto")
        text = self.outside("mosquitto", (DEPLOY / "mosquitto/mosquitto.conf").read_text())
        text = swap(text, "listener 1883", f"listener {server.port} 127.0.0.1")
        server.config.write_text(f"user {getpass.getuser()}\n{text}")
        return server

    def redis(self):
        server = RedisServer(self.directory / "running/redis")
        path = self.outside("redis", COMPOSE["services"]["redis"]["command"][1])
        text = swap(self.outside("redis", Path(path).read_text()), "bind 0.0.0.0", "bind 127.0.0.1")
        server.config.write_text(swap(text, "port 6379", f"port {server.port}"))
        return server


def swap(text, line, other):
    assert text.splitlines().count(line) == 1
    return text.replace(f"{line}\n", f"{other}\n")
