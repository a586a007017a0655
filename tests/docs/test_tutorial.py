"""The tutorial's own commands, read from its page, take a new user to a first instruction."""

import os
import re
import shlex
import signal
import subprocess
import sysconfig
from pathlib import Path

import httpx
import pytest

from support.daemon import embedded_process, kill_all
from support.probe import Probe
from support.waiting import free_port, wait_for

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
STEPS = re.findall(r"```console\n\$ binmate (.*?)\n(.*?)```", PAGE, re.S)
PROGRAM = Path(sysconfig.get_path("scripts")) / "binmate"


def missing_lines(shown, printed):
    """The lines on the page that were not printed. Simulated yields may have other digits."""
    lines = [line.strip() for line in shown.splitlines() if line != "..."]
    return [line for line in lines if re.sub(r"^\d+  ", "", line) not in printed]


class Terminals:
    """Runs commands in one folder. Only the environment moves them off the default ports."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup, self.daemon = folder, cleanup, None
        self.http, self.mqtt = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        self.env = os.environ | {
            "BINMATE_HTTP": self.http,
            "BINMATE_MQTT_LISTEN": self.mqtt,
            "BINMATE_FEED_LEDGER": str(folder / "feed.sqlite"),
        }

    def start(self, command, shown):
        log = self.folder / "run.log"
        with log.open("wb") as file:
            self.daemon = subprocess.Popen(
                [PROGRAM, *shlex.split(command)], cwd=self.folder, env=self.env, stderr=file
            )
        self.cleanup.callback(self._close)
        wait_for(lambda: not missing_lines(shown, log.read_text()), f"{shown} in {log}", 90)

    def run(self, command):
        done = subprocess.run(
            [PROGRAM, *shlex.split(command)],
            cwd=self.folder,
            env=self.env | {"BINMATE_MQTT": f"mqtt://{self.mqtt}"},
            capture_output=True,
            text=True,
        )
        # On a busy machine, `feed` says that it is waiting.
        notes = [line for line in done.stderr.splitlines() if "waiting" not in line]
        assert (done.returncode, notes) == (0, []), command
        return done.stdout

    def _close(self):
        self.daemon.kill()
        self.daemon.wait()
        servers = [embedded_process(self.folder / "binmate-data", n) for n in ("broker", "store")]
        kill_all(list(filter(None, servers)))


@pytest.mark.slow
def test_the_tutorial_leads_to_a_first_instruction(tmp_path, cleanup):
    terminals = Terminals(tmp_path, cleanup)
    for command, shown in STEPS:
        if command.startswith("run "):
            terminals.start(command, shown)
            continue
        if command == "status":  # A reader takes a moment to get here.
            probe = cleanup.enter_context(Probe(f"mqtt://{terminals.mqtt}", "valve"))
            instruction = probe.expect("station/main/instruction", action="mate")
        assert missing_lines(shown, terminals.run(command)) == [], command

    assert [pick["component"] for pick in instruction["picks"]] == ["sleeve", "spool"]
    first_rows = re.search(r"```csv\n(.*?)```", PAGE, re.S)[1]
    assert (tmp_path / "parts.csv").read_text().startswith(first_rows)
    for path in re.findall(r"<http://127.0.0.1:8080(.*?)>", PAGE):
        url = f"http://{terminals.http}{path}"
        assert httpx.get(url, trust_env=False, follow_redirects=True).status_code == 200
    terminals.daemon.send_signal(signal.SIGINT)
    assert terminals.daemon.wait(60) == 0
