"""`binmate feed` against a running line."""

import subprocess
import sys

import pytest

from support.gauges import line_with
from support.waiting import free_port, wait_for


@pytest.fixture
def line_path(tmp_path, line_text):
    """Hubs are gauged in µm from nominal, which must not be applied to a file's true sizes."""
    path = tmp_path / "cell.toml"
    path.write_text(line_text(hub='unit = "um"\ndeviation = true\noffset = 0.1'))
    return path


@pytest.fixture
def feed(tmp_path, line_path, cleanup):
    """Starts the command. Its `output()` is what it has printed so far."""

    def feed(url, *arguments):
        log = tmp_path / f"feed-{len(list(tmp_path.glob('feed-*')))}.log"
        command = [sys.executable, "-m", "binmate", "feed", line_path, "--mqtt", url, *arguments]
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, "--ledger", "ledger"], cwd=tmp_path, stdout=output, stderr=output
            )
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        process.output = log.read_text
        return process

    return feed


def received(plant):
    components = (plant.last("stock") or {"components": {}})["components"]
    return {name: books["received"] for name, books in components.items() if books["received"]}


def in_stock(plant):
    return sum(sum(books["bins"]) for books in plant.last("stock")["components"].values())


def test_files_sent_twice_count_once(tmp_path, line_path, run_daemon, probe, feed):
    url = run_daemon(line_path).mqtt_url
    plant = probe(url, line="cell", listen=["stock"])
    (tmp_path / "a.csv").write_text("id,hub,d1,d2\n007,55.3,25,20\nH-2,56,,\n")
    (tmp_path / "b.csv").write_text("cage\n" + "101.6\n" * 500)
    outputs = []
    for _ in range(2):
        process = feed(url, "a.csv", "b.csv")
        assert process.wait(90) == 0, process.output()
        outputs.append({row for row in process.output().splitlines() if "waiting" not in row})
    assert outputs[0] == outputs[1]
    assert outputs[0] >= {
        "a.csv, row 2: hub 007, 55.3 mm -> bin 3, labelled L",
        "a.csv, row 2: spindle 007, 25 / 20 mm -> bin 2",
        "a.csv, row 3: hub H-2, 56 mm -> out of tolerance",
        "parts answered: 502 stored, 1 out of tolerance",
    }

    (tmp_path / "a.csv").write_text("id,hub\n007,55.1\nH-3,55.1\n")
    process = feed(url, "a.csv")
    assert process.wait(90) == 1
    assert "hub 007, 55.1 mm -> refused" in process.output()
    wait_for(lambda: received(plant) == {"hub": 3, "spindle": 1, "cage": 500}, "the books")


def test_rows_marks_and_tags_reach_the_line_and_a_removed_part_stays_out(
    tmp_path, line_path, run_daemon, probe, feed
):
    line_path.write_text(line_with())
    url = run_daemon(line_path).mqtt_url
    plant = probe(url, line="shop")
    (tmp_path / "a.csv").write_text(
        "id;bore 1;bore 2;bore 3;weight (kg);grade;lot\nB-1;74;74,01;74,02;0,91;b;L7\n"
    )
    pins = "pin\n" + "".join(f"{12 + n / 10000}\n" for n in range(10))
    (tmp_path / "pins.csv").write_text(pins)
    process = feed(url, "a.csv", "pins.csv")
    assert process.wait(90) == 0, process.output()
    assert "block B-1, 74 / 74.01 / 74.02 mm / 910 g / B, lot L7 -> slot 1" in process.output()

    plant.send("command/remove", {"id": "c-1", "component": "block", "part": "B-1"})
    plant.send("command/empty", {"id": "c-2", "component": "pin", "bin": 2})
    wait_for(lambda: in_stock(plant) == 0, "the parts to leave the books")
    (tmp_path / "pins.csv").rename(tmp_path / "renamed.csv")
    process = feed(url, "a.csv", "renamed.csv")
    assert process.wait(90) == 0, process.output()
    assert "parts answered: 11 gone" in process.output()
    assert (received(plant), in_stock(plant)) == ({"block": 1, "pin": 10}, 0)


def test_a_folder_is_followed_through_bad_files_and_restarts(
    tmp_path, line_path, mosquitto, redis_server, run_daemon, probe, feed
):
    folder = tmp_path / "cmm"
    folder.mkdir()
    (folder / "bad.csv").write_text("hub\nn/a\n")
    (folder / "lot.csv").write_text("hub\n55.1\n55.2")
    first = feed(mosquitto.url, "--follow", "cmm")
    wait_for(lambda: "is not online" in first.output(), "feed to wait for the line")
    run_daemon(line_path, mqtt=mosquitto.url, redis=redis_server.url)
    wait_for(lambda: "55.1 mm -> bin 1" in first.output(), "the first placement")
    assert "bad.csv, row 2" in first.output()

    mosquitto.restart()
    with (folder / "lot.csv").open("a") as file:
        file.write("5\n")
    wait_for(lambda: "55.25 mm -> bin 2" in first.output(), "the line that was finished")
    (folder / "next.csv").write_text("id,cage\nC-1,101.6\n")
    wait_for(lambda: "cage C-1" in first.output(), "the next file")
    first.kill()

    with (folder / "lot.csv").open("a") as file:
        file.write("55.4\n")
    second = feed(mosquitto.url, "--follow", "cmm")
    wait_for(lambda: "55.4 mm -> bin 3" in second.output(), "the part added meanwhile")
    assert second.output().count("lot.csv") == 1
    plant = probe(mosquitto.url, line="cell", listen=["stock"])
    wait_for(lambda: received(plant) == {"hub": 3, "cage": 1}, "the books")


def test_a_reading_is_resent_until_it_is_placed(tmp_path, mosquitto, probe, feed):
    line = probe(mosquitto.url, line="cell")
    line.send("status", {"state": "online"}, retain=True)
    (tmp_path / "a.csv").write_text("id,hub\nH-1,55.3\n")
    process = feed(mosquitto.url, "a.csv")
    wait_for(lambda: len(line.heard("reading/hub")) >= 2, "the reading to be sent again")
    line.send("placement/hub", {"id": "H-1", "status": "no_room", "bin": None})
    assert process.wait(60) == 0
    assert "hub H-1, 55.3 mm -> no room" in process.output()


def test_it_says_why_nothing_was_placed(tmp_path, mosquitto, feed):
    (tmp_path / "a.csv").write_text("id,hub\nH-1,55.3\n")
    (tmp_path / "b.csv").write_text("id,shim\nS-1,1.5\n")
    (tmp_path / "c.csv").write_text("id,hub\nH-1,55.2\n")
    (tmp_path / "d.csv").write_text("id,hub\nH-2,2.177\n")
    nowhere = f"mqtt://127.0.0.1:{free_port()}"
    for arguments, code, message in [
        ((mosquitto.url, "a.csv", "--timeout", "0.5"), 1, "is not online"),
        ((nowhere, "a.csv"), 1, "cannot use the MQTT broker"),
        ((nowhere, "a.csv", "b.csv"), 2, "b.csv, row 2: shim is graded"),
        ((nowhere, "a.csv", "c.csv"), 2, "c.csv, row 2: the hub id 'H-1' is repeated"),
        ((nowhere, "a.csv", "d.csv"), 2, "sizes would fit with --unit in"),
        ((nowhere, "a.csv", "--dry-run"), 0, "hub H-1, 55.3 mm -> in tolerance"),
    ]:
        process = feed(*arguments)
        assert process.wait(60) == code
        assert message in process.output()


def test_a_lost_ledger_does_not_count_a_grown_file_again(
    tmp_path, line_path, run_daemon, probe, feed
):
    url = run_daemon(line_path).mqtt_url
    plant, path = probe(url, line="cell", listen=["stock", "light/hub"]), tmp_path / "a.csv"
    path.write_text("hub\n55.3\n55.2\n")
    assert feed(url, path).wait(90) == 0
    wait_for(lambda: plant.last("light/hub")["place"]["id"].endswith("-2"), ignoring=TypeError)
    (tmp_path / "ledger").unlink()
    path.write_text("hub\n55.3\n55.2\n55.25\n")
    refused = feed(url, path)
    assert (refused.wait(90), "--new-ledger" in refused.output()) == (2, True)
    path.write_text("hub\n55.25\n")
    assert feed(url, path, "--new-ledger").wait(90) == 0
    wait_for(lambda: received(plant) == {"hub": 3}, "the books")
