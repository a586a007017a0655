import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count, cycle
from pathlib import Path
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from binmate.product.parse import load_line_file
from binmate.trial.habits import Habits
from binmate.trial.physical_rack import Violation
from binmate_sim.cli import app
from binmate_sim.play.player import Player
from support.daemon import Daemon
from support.waiting import free_port, wait_for

CLUTCH = Path(__file__).parents[2] / "config" / "clutch.toml"
EVERY_KIND = Path(__file__).parents[1] / "trial" / "every_kind.toml"


@pytest.fixture(scope="module")
def shared_daemon(tmp_path_factory):
    """Shared, so that most tests also meet a line that already holds stock."""
    with Daemon(tmp_path_factory.mktemp("daemon"), CLUTCH, EVERY_KIND) as daemon:
        yield daemon


@pytest.fixture
def daemon(shared_daemon):
    return shared_daemon


def play(line, url, *options):
    return CliRunner().invoke(app, ["play", str(line), "--mqtt", url, "--rate", "0", *options])


@contextmanager
def playing(player):
    """Gives a function that waits for some more sets."""
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(player.run, None, 100)

        def more(sets):
            target = player.sets + sets
            wait_for(lambda: player.sets >= target or run.done(), f"{sets} more sets", 120)

        try:
            yield more
        finally:
            player.stop()
        run.result()


def test_every_kind_of_part_is_played_twice_with_the_same_seed(daemon, probe):
    watcher = probe(daemon.mqtt_url, "every-kind")
    options = "--sets", "80", "--repeat", "0.2", "--json"
    first, second = (play(EVERY_KIND, daemon.mqtt_url, *options, "--test-line") for _ in range(2))
    assert (first.exit_code, second.exit_code) == (0, 0), first.output + second.output
    assert json.loads(first.stdout)["assemblies"] > 40
    assert json.loads(first.stdout)["first_pass"] > 0.85
    assert json.loads(second.stdout)["sets"] == 80
    wait_for(lambda: watcher.last("stock")["components"]["washer"]["received"] == 320)
    assert watcher.heard("station/left/confirm") and watcher.heard("station/right/confirm")
    assert len(watcher.heard("reading/housing")) > 170
    assert watcher.heard("refused") == []


def test_gauges_alone_confirm_nothing_and_their_stock_is_taken_over(daemon, probe):
    watcher = probe(daemon.mqtt_url)
    options = "--sets", "60", "--test-line"
    result = play(CLUTCH, daemon.mqtt_url, *options, "--gauges-only", "--json")
    assert result.exit_code == 0, result.output
    tally = json.loads(result.stdout)
    assert tally["stored"] + tally["out_of_tolerance"] + tally["no_room"] == 240
    assert watcher.heard("station/main/confirm") == []
    result = play(CLUTCH, daemon.mqtt_url, *options)
    assert result.exit_code == 0, result.output
    assert "Took over" in result.stderr
    assert "not inspected" in result.stdout


def test_the_audit_fails_when_the_books_hold_a_part_that_the_rack_does_not(daemon, probe):
    with Player(load_line_file(CLUTCH), daemon.mqtt_url) as player:
        player.run(5)
        player.audit()
        booked = player.line.stock()["components"]["hub"]["received"]
        probe(daemon.mqtt_url).place("hub", "stray", 55.3)
        wait_for(lambda: player.line.stock()["components"]["hub"]["received"] > booked)
        with pytest.raises(Violation, match=f"hub received: the books say {booked + 1}"):
            player.audit(0.1)


@pytest.mark.parametrize(("path", "component"), [(CLUTCH, "hub"), (EVERY_KIND, "washer")])
def test_corrections_by_others_are_followed(daemon, probe, path, component):
    line_file, told = load_line_file(path), []
    other = probe(daemon.mqtt_url, line_file.line)
    bins, tries = cycle(range(1, line_file.components[component].bin_count + 1)), count()

    def recount_the_next_bin():
        recount = {"id": f"c{next(tries)}", "component": component, "bin": next(bins), "count": 0}
        other.send("command/recount", recount)
        return other.expect("response/recount", id=recount["id"])["adjusted"]

    with Player(line_file, daemon.mqtt_url, shared=True, tell=told.append) as player:
        with playing(player) as more:
            more(40)
            wait_for(recount_the_next_bin, "a bin that was not empty already")
            more(40)
        player.audit()
    assert any("Took over the published stock" in note for note in told)


def test_the_floor_does_not_take_its_own_recounts_for_somebody_elses(run_daemon):
    url, habits = run_daemon(CLUTCH).mqtt_url, Habits(slip=0.1, misplace=0.1)
    with (
        Player(load_line_file(CLUTCH), url, habits=habits, shared=True) as player,
        patch.object(player.floor, "take_over", wraps=player.floor.take_over) as take_over,
        patch.object(player.line, "command", wraps=player.line.command) as command,
    ):
        player.run(80)
    # A busy daemon may publish a withdrawal late, so a few may still be misread.
    assert take_over.call_count < command.call_count / 2


def test_a_line_is_played_again_only_until_it_has_had_a_real_part(run_daemon, probe):
    url = run_daemon(CLUTCH).mqtt_url
    plant = probe(url)
    assert play(CLUTCH, url, "--sets", "1").exit_code == 0
    wait_for(lambda: (plant.last("light/hub") or {}).get("place"))
    assert play(CLUTCH, url, "--sets", "1").exit_code == 0
    plant.place("hub", "H-17", 55.3)
    wait_for(lambda: plant.last("light/hub")["place"]["id"] == "H-17")
    result = play(CLUTCH, url, "--sets", "1")
    assert (result.exit_code, "--test-line" in result.stderr) == (2, True)
    assert len(plant.heard("placement/hub")) == 3


def test_it_rides_out_restarts_of_daemon_broker_and_store(run_daemon, mosquitto, redis_server):
    daemon = run_daemon(CLUTCH, mqtt=mosquitto.url, redis=redis_server.url)
    with Player(
        load_line_file(CLUTCH), mosquitto.url, habits=Habits(repeat=0.05), patience=120
    ) as player:
        with playing(player) as more:
            for server in (daemon, mosquitto, redis_server):
                more(40)
                server.kill9()
                server.start()
            more(40)
        player.audit()
    assert player.score().sets >= 160


def test_ctrl_c_ends_with_an_audit_and_a_score(daemon, probe, cleanup):
    watcher = probe(daemon.mqtt_url)
    command = [sys.executable, "-m", "binmate_sim", "play", CLUTCH, "--mqtt", daemon.mqtt_url]
    command += ["--sets", "0", "--test-line"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    cleanup.callback(process.kill)
    wait_for(lambda: len(watcher.heard("placement/hub")) > 5)
    process.send_signal(signal.SIGINT)
    assert "the books agree" in process.communicate(timeout=60)[0]
    assert process.returncode == 0


def test_another_line_file_than_the_daemons_is_named_as_the_cause(daemon, tmp_path):
    (tmp_path / "line.toml").write_text(CLUTCH.read_text().replace("bins = 9", "bins = 5"))
    result = play(tmp_path / "line.toml", daemon.mqtt_url, "--test-line")
    assert result.exit_code == 1
    assert "the daemon runs another line file, with hub in 9 bins" in result.stderr


def test_a_broker_without_a_daemon_is_named_as_the_cause(mosquitto):
    result = play(CLUTCH, mosquitto.url, "--patience", "1")
    assert result.exit_code == 1
    assert "the line clutch is not online" in result.stderr


@pytest.mark.parametrize(
    ("options", "code", "told"),
    [
        ([], 1, "connection refused"),
        (["--drift", "cag"], 2, "did you mean 'cage'"),
        (["--station", "mian"], 2, "did you mean 'main'"),
        (["--station", "main", "--gauges-only"], 2, "cannot go with --station"),
        (["--gauge-sigma", "inf"], 2, "finite"),
    ],
)
def test_bad_options_are_explained(options, code, told):
    result = play(CLUTCH, f"mqtt://127.0.0.1:{free_port()}", *options)
    assert result.exit_code == code
    assert told in result.stderr
