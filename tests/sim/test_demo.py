import os
import pty
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from support.daemon import is_gone, kill_all
from support.waiting import free_port, wait_for

EVERY_KIND = Path(__file__).parents[1] / "trial" / "every_kind.toml"

pytestmark = pytest.mark.slow


class Demo:
    def __init__(self, directory, *options, terminal=False, env=None):
        self.temp, self.output, self.family = directory / "temp", "", []
        self.temp.mkdir()
        reader, writer = pty.openpty() if terminal else os.pipe()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "binmate_sim", "demo", "--port", str(free_port()), *options],
            env=os.environ | {"TMPDIR": str(self.temp), "TERM": "xterm"} | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=writer,
            stderr=writer,
            # Under nohup, the demo would inherit that SIGHUP is ignored.
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        )
        os.close(writer)
        self._reading = threading.Thread(target=self._read, args=[reader], daemon=True)
        self._reading.start()

    def _read(self, reader):
        with suppress(OSError):  # a terminal's end is an error
            while chunk := os.read(reader, 65536):
                self.output += chunk.decode(errors="replace")
        os.close(reader)

    def shows(self, pattern):
        found = wait_for(lambda: re.search(pattern, self.output), pattern, 120)
        with suppress(psutil.NoSuchProcess):
            self.family += psutil.Process(self.process.pid).children(recursive=True)
        return found

    def ends(self):
        code = self.process.wait(120)
        self._reading.join(30)
        assert len(self.family) >= 3
        wait_for(lambda: all(map(is_gone, self.family)), "the demo's processes to end")
        return code

    def close(self):
        self.process.kill()
        self.process.wait()
        kill_all(self.family)


@pytest.fixture
def start(tmp_path, cleanup):
    def start(*options, **how):
        demo = Demo(tmp_path, *options, **how)
        cleanup.callback(demo.close)
        return demo

    return start


@pytest.mark.parametrize("example", ["cylinder-head", "bearing-chart", "cell-module", "valves"])
def test_a_whole_product_is_played_by_its_name(start, example):
    demo = start(example, "--perfect", "--warm-up", "30", "--sets", "5")
    demo.shows("Displays")
    assert demo.ends() == 0, demo.output
    summary = re.search(r"Summary: sets 35, passed (\d+), failed 0", demo.output)
    assert summary, demo.output
    assert int(summary[1]) >= 10
    assert "The books agree" in demo.output


def test_without_a_terminal_it_ends_by_itself_and_ignores_the_plants_settings(start):
    demo = start(env={"BINMATE_MQTT": f"mqtt://127.0.0.1:{free_port()}"})
    for address in demo.shows(r"Displays: (\S+)\nStation: +(\S+)\n").groups():
        assert httpx.get(address, trust_env=False, timeout=30).status_code == 200
    assert demo.ends() == 0, demo.output
    assert re.search(r"Summary: sets \d+, passed \d+.*\nThe books agree", demo.output)
    assert "The floor is an ordinary one" in demo.output
    assert "\x1b" not in demo.output
    assert list(demo.temp.iterdir()) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_in_a_terminal_it_draws_the_line_until_it_is_stopped(start, number):
    demo = start(str(EVERY_KIND), "--warm-up", "20", terminal=True)
    demo.shows("Station right(.|\n)*Mate housing 1(.|\n)*Good per 1000")
    demo.process.send_signal(number)
    assert demo.ends() == 0, demo.output
    assert "The books agree" in demo.output
    assert list(demo.temp.iterdir()) == []


def test_when_the_daemon_dies_its_servers_are_ended(start):
    demo = start("--sets", "0")
    demo.shows("passed")
    next(process for process in demo.family if "run" in process.cmdline()).kill()
    assert demo.ends() == 1
    assert "the daemon ended" in demo.output
    assert list(demo.temp.iterdir()) == []


def test_the_gauges_keep_pace_with_a_person(start, probe):
    demo = start("--operator", "me", "--warm-up", "20", "--sets", "0", "--rate", "50")
    station = probe(demo.shows(r"Broker: +(\S+)\n")[1])
    demo.shows("You are the operator")
    confirmed = {None}
    for _ in range(30):
        wait_for(
            lambda: (station.last("station/main/instruction") or {}).get("id") not in confirmed
        )
        instruction = station.last("station/main/instruction")["id"]
        confirmed.add(instruction)
        station.send("station/main/confirm", {"instruction": instruction, "result": "done"})
    demo.process.terminate()
    assert demo.ends() == 0, demo.output
    assert station.last("stock")["components"]["hub"]["received"] <= 50 + 9 * 12
    assert 29 <= int(re.search(r"Summary: done (\d+)", demo.output)[1]) <= 50
