"""The history of a running daemon, as the plant's people and systems see it."""

import json
import re
import runpy
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import httpx
import psutil
import pytest
import redis

from binmate.store.client import Keys
from support.daemon import is_gone
from support.small_line import health, write_line
from support.waiting import wait_for
from web.plant import Plant

MANUAL = Path(__file__).parents[2] / "docs/history.md"


def build(plant, serial):
    for component, size in (("shaft", 10.0), ("bore", 10.5)):
        plant.read(component, f"{component}-{serial}", size)
    plant.post("/commands/drain", id=serial)
    return plant.confirm("passed", serial=serial)


def serials(plant):
    """The assemblies that the history has, oldest first, and the causes of its gaps."""
    found = plant.get("/assemblies")
    listed = [each["serial"] for each in reversed(found["assemblies"])]
    return listed, [gap["cause"] for gap in found["gaps"]]


def warnings(daemon):
    return [warning["code"] for warning in health(daemon)["warnings"]]


@pytest.fixture
def on_plant_servers(run_daemon, mosquitto, redis_server, tmp_path):
    def run(*args, wait=True):
        path = write_line(tmp_path, end="[retention]\nevents = 100")
        servers = {"mqtt": mosquitto.url, "redis": redis_server.url}
        return Plant(run_daemon(path, args=args, wait=wait, **servers), "gap")

    return run


def overflow(plant, prefix):
    """More events than the store keeps once they have been copied."""
    rejects = [{"id": f"{prefix}-{number}", "value": 11} for number in range(600)]
    plant.http.post("/readings/shaft", json=rejects).raise_for_status()


def test_the_line_runs_on_and_warns_while_the_database_is_away_or_stalls(
    on_plant_servers, postgres, redis_server
):
    url = postgres.new_database()
    postgres.kill9()
    plant = on_plant_servers("--history", url.replace("postgres@", "postgres:sesame@"))
    store, events = redis.Redis.from_url(redis_server.url), Keys.of("gap").events
    build(plant, "A")
    overflow(plant, "first")
    wait_for(lambda: warnings(plant.daemon) == ["history_behind"])
    refusal = plant.http.get("/assemblies")
    assert (refusal.status_code, "cannot use the history" in refusal.text) == (503, True)
    assert store.xlen(events) > 600
    postgres.start()
    wait_for(lambda: not warnings(plant.daemon) and store.xlen(events) < 300)

    def abandon_a_search(_):
        with suppress(httpx.TimeoutException):
            plant.http.get("/assemblies?serial=A", timeout=1)

    with postgres.stalled():
        with ThreadPoolExecutor(42) as threads:
            threads.map(abandon_a_search, range(42))
        build(plant, "B")
        wait_for(lambda: warnings(plant.daemon) == ["history_behind"])
    wait_for(lambda: serials(plant) == (["A", "B"], []))
    assert "sesame" not in plant.daemon.log + refusal.text


@pytest.mark.skipif(not psutil.LINUX, reason="Only there are the readers forks.")
def test_queries_run_in_processes_that_hold_up_nothing_and_end_with_the_daemon(on_plant_servers):
    plant = on_plant_servers()
    build(plant, "A")
    overflow(plant, "part")
    lines = plant.http.get("/export/parts.csv").text.splitlines()
    assert [line.split(",")[2] for line in lines[3:]] == [f"part-{n}" for n in range(600)]

    def abandon_a_search(_):
        with pytest.raises(httpx.TimeoutException):
            plant.http.get("/assemblies?serial=A", timeout=1)

    *others, latest = readers = sorted(plant.daemon.readers(), key=lambda each: each.cpu_times())
    assert latest.nice() > psutil.Process(plant.daemon.process.pid).nice()
    for reader in readers:
        reader.suspend()
    with ThreadPoolExecutor(42) as threads:
        list(threads.map(abandon_a_search, range(42)))
    build(plant, "B")
    for reader in others:
        reader.resume()
    assert serials(plant) == (["A", "B"], [])
    latest.resume()
    assert plant.get("/assemblies", serial="B")["total"] == 1
    plant.daemon.kill9()
    wait_for(lambda: all(map(is_gone, readers)), "the readers to follow the daemon")


def test_a_flood_of_refusals_is_answered_unsaved_and_kept_out_of_the_history(
    on_plant_servers, probe
):
    plant, levels = on_plant_servers(), []
    gauge = probe(plant.daemon.mqtt_url, "gap")
    gauge.client.message_callback_add("+/+/refused", lambda *call: levels.append(call[-1].qos))
    for many in (1, 300):
        gauge.send("reading/shaft", [{"id": f"{many}-{n}", "value": None} for n in range(many)])
        wait_for(lambda many=many: len(levels) >= many)
    wait_for(lambda: levels == [1] + [0] * 300)
    assert sum(each["event"] == "refused" for each in plant.get("/events")["events"]) <= 100


def test_a_standby_keeps_its_own_history_and_names_what_it_came_too_late_for(on_plant_servers):
    leader = on_plant_servers()
    early = on_plant_servers(wait=False)
    first = build(leader, "A")
    wait_for(lambda: serials(early) == (["A"], []), ignoring=httpx.HTTPError)
    early.daemon.stop()
    build(leader, "B")
    overflow(leader, "part")
    build(leader, "C")
    assert serials(leader) == (["A", "B", "C"], [])
    leader.daemon.kill9()
    early.daemon.start()
    build(early, "D")
    assert serials(early) == (["A", "C", "D"], ["not_copied"])
    export = early.http.get("/export/assemblies.csv?serial=B")
    assert "gap-assemblies-B-INCOMPLETE.csv" in export.headers["content-disposition"]
    assert json.loads(export.headers["binmate-gaps"]) == early.get("/events")["gaps"] != []
    assert [gap["cause"] for gap in early.get(f"/assemblies/{first}")["gaps"]] == ["not_copied"]
    assert "the history is incomplete from" in early.http.get("/assemblies/i-1").json()["error"]


@pytest.mark.parametrize("history_too", [False, True])
def test_a_store_that_is_wiped_while_the_rack_is_empty_loses_nothing_in_silence(
    on_plant_servers, redis_server, history_too
):
    plant = on_plant_servers()
    build(plant, "A")
    plant.daemon.stop()
    redis.Redis.from_url(redis_server.url).flushall()
    for path in plant.daemon.data_dir.glob("history.*") if history_too else []:
        path.unlink()
    plant.daemon.start()
    build(plant, "B")
    assert serials(plant) == (["B"] if history_too else ["A", "B"], ["restored"])


def test_who_changed_the_line_file_is_on_record_and_needs_the_token(run_daemon, tmp_path):
    tokens = {"BINMATE_HTTP_TOKEN": "sesame", "BINMATE_HTTP_OPERATOR_TOKEN": "bench"}
    daemon = run_daemon(write_line(tmp_path), env=tokens)
    plant = Plant(daemon, "gap", "sesame")
    write_line(tmp_path, tolerance=0.16)
    plant.command("reload", operator="ann", note="drawing C")
    built = build(plant, "A")
    write_line(tmp_path, tolerance=0.17)
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: len(plant.get("/revisions")["revisions"]) == 3)
    daemon.stop()
    write_line(tmp_path, tolerance=0.18)
    daemon.start()
    revisions = plant.get("/revisions")["revisions"][::-1]
    assert [(each["loaded_by"], each["operator"], each["note"]) for each in revisions] == [
        *[("start", None, None), ("command", "ann", "drawing C")],
        *[("signal", None, None), ("start", None, None)],
    ]
    assert revisions[3]["changes"] == [{"key": "fits.gap.tolerance", "was": 0.17, "now": 0.18}]
    assert plant.get(f"/assemblies/{built}")["revision"] == revisions[1]["revision"]

    paths = ["/assemblies", f"/assemblies/{built}", "/parts/shaft?id=shaft-A", "/events"]
    paths += ["/revisions", "/export/events.csv"]
    for token, status in [(None, 401), ("wrong", 401), ("bench", 403), ("sesame", 200)]:
        assert {Plant(daemon, "gap", token).http.get(path).status_code for path in paths} == {
            status
        }


def test_the_manuals_program_takes_each_assembly_exactly_once(run_daemon, probe, tmp_path):
    plant = Plant(run_daemon(write_line(tmp_path)), "gap")
    listener = probe(plant.daemon.mqtt_url, "gap")
    (tmp_path / "program.py").write_text(
        re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.S)[1]
    )
    take_new = runpy.run_path(tmp_path / "program.py")["take_new"]

    def take(trigger=None):
        with closing(sqlite3.connect(tmp_path / "mes.sqlite")) as mes:
            if trigger:
                mes.execute(trigger)
            take_new(mes, str(plant.http.base_url).rstrip("/"), "no token is set")
            return mes.execute("SELECT serial, result FROM built ORDER BY rowid").fetchall()

    first = build(plant, "A")
    assert listener.expect("assembly", id=first) == plant.get(f"/assemblies/{first}")
    assert take() == take() == [("A", "passed")]
    overflow(plant, "a page")
    build(plant, "B")
    plant.command("correct", instruction=first, result="failed")
    assert listener.expect("assembly", result="failed") == plant.get(f"/assemblies/{first}")
    crash = "TRIGGER crash BEFORE UPDATE ON built BEGIN SELECT RAISE(ABORT, 'a crash'); END"
    with pytest.raises(sqlite3.IntegrityError, match="a crash"):
        take(f"CREATE TEMP {crash}")
    plant.daemon.kill9()
    plant.daemon.start()
    build(plant, "C")
    assert take() == [("A", "failed"), ("B", "passed"), ("C", "passed")]
