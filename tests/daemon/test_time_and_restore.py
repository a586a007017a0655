"""Parts age in real time, and no id is used twice, through restarts and restores."""

import re
import shutil
import subprocess
import sys
import time

import pytest

from support.processes import require
from support.small_line import fill, received, write_line
from support.waiting import wait_for

INSTRUCTION = "station/main/instruction"


def binmate(*arguments):
    subprocess.run([sys.executable, "-m", "binmate", *map(str, arguments)], check=True)


def build(bench, count):
    """Confirm so many instructions, and give their ids."""
    done = []
    for _ in range(count):
        done.append(wait_for(lambda: (new := bench.last(INSTRUCTION)["id"]) not in done and new))
        bench.send("station/main/confirm", {"instruction": done[-1], "result": "done"})
    return done


def test_parts_age_while_the_daemon_is_off(run_daemon, probe, tmp_path):
    path, lanes = write_line(tmp_path), 'storage = "fifo"\nmax_age_seconds = 6\ncapacity'
    path.write_text(path.read_text().replace("capacity", lanes, 1))
    daemon = run_daemon(path)
    opened = fill(probe(daemon.mqtt_url, "gap"))
    daemon.stop()
    time.sleep(6)
    bench = probe(daemon.start().mqtt_url, "gap")
    bench.expect(INSTRUCTION, action="set_aside", timeout=3)
    assert bench.last(INSTRUCTION)["withdrawn"]["id"] == opened["id"]


def test_a_daemon_whose_clock_is_ahead_ages_no_part(
    run_daemon, probe, mosquitto, redis_server, tmp_path
):
    path, lanes = write_line(tmp_path), 'storage = "fifo"\nmax_age_seconds = 3600\ncapacity'
    path.write_text(path.read_text().replace("capacity", lanes, 1))
    servers = {"mqtt": mosquitto.url, "redis": redis_server.url}
    first = run_daemon(path, **servers)
    opened = fill(probe(mosquitto.url, "gap"))
    first.stop()
    command = [require("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
    two_hours_ahead = {
        "LD_PRELOAD": subprocess.check_output(command, text=True).strip(),
        "FAKETIME": "+2h",
        "FAKETIME_DONT_FAKE_MONOTONIC": 1,
    }
    standby = run_daemon(path, **servers, env=two_hours_ahead)
    assert standby.get("/api/lines/gap/stations/main").json()["instruction"]["id"] == opened["id"]


@pytest.mark.parametrize("way", ["restore", "a copy of the store's folder"])
def test_books_that_move_to_a_new_pc_reuse_no_id(run_daemon, probe, tmp_path, way):
    path, backup, new_data = (
        write_line(tmp_path),
        tmp_path / "books.rdb",
        tmp_path / "daemon-2/data",
    )
    old = run_daemon(path)
    bench = probe(old.mqtt_url, "gap")
    left_open = fill(bench, sets=20)["id"]
    if way == "restore":
        binmate("backup", backup, "--data-dir", old.data_dir)
        binmate("restore", backup, "--data-dir", new_data)
    else:
        shutil.copytree(old.data_dir / "store", new_data / "store")
    built_since = build(bench, 3)
    old.stop()

    bench = probe(run_daemon(path).mqtt_url, "gap")
    wait_for(lambda: received(bench) == 20)
    bench.expect(INSTRUCTION, action="mate")
    assert set(build(bench, 3)) & set(built_since) == (set() if way == "restore" else {left_open})
    bench.send("command/inspect", {"id": "late", "instruction": built_since[1], "result": "failed"})
    assert not bench.expect("response/inspect", id="late")["ok"]


def test_a_restore_keeps_the_holds_and_releases_that_came_after_the_backup(
    run_daemon, probe, tmp_path
):
    path, backup = write_line(tmp_path), tmp_path / "books.zip"
    path.write_text(path.read_text().replace("capacity", 'tags = ["lot"]\ncapacity', 1))
    daemon = run_daemon(path)
    bench = probe(daemon.mqtt_url, "gap")
    component = daemon.get("/api/lines/gap").json()["components"][0]["name"]

    def command(name, hold, **lot):
        bench.send(f"command/{name}", {"id": hold, "hold": hold, **lot})
        assert bench.expect(f"response/{name}", id=hold)["ok"]

    for hold in ("kept", "released"):
        command("hold", hold, component=component, tag="lot", value=hold)
    binmate("backup", backup, "--data-dir", daemon.data_dir)
    command("release", "released")
    command("hold", "later", component=component, tag="lot", value="C")
    daemon.stop()
    binmate("restore", backup, "--data-dir", daemon.data_dir)
    daemon.start(wait=False)
    token = wait_for(lambda: re.search(r"--accept-books (\w+)", daemon.log), "a token", 90)[1]
    daemon.stop()
    daemon.command += ["--accept-books", token]
    holds = daemon.start().get("/api/lines/gap/holds").json()
    assert [each["hold"] for each in holds] == ["kept", "later"]
