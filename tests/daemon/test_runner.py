"""The runner as the pages use it, and under faults that only its own process can bring about."""

import json
import time

import pytest

from binmate.history.database import Database
from binmate.line import views
from binmate.line.line import Line
from binmate.line.protocol.refusals import Refused
from binmate.mqtt.connection import Broker
from binmate.product.parse import load_line_file
from binmate.runtime.lease import EXPIRY_SECONDS, LeaseWatch
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.planner.process import PlannerProcess
from binmate.runtime.runner import Runner
from binmate.runtime.source import LineSource
from binmate.store.client import StoreAddress
from binmate.store.linestore import LineStore
from support.small_line import fill, received, write_line
from support.waiting import wait_for


@pytest.fixture
def runner(mosquitto, redis_server, tmp_path):
    path, planner = write_line(tmp_path), PlannerProcess()
    servers = Broker.from_url(mosquitto.url), StoreAddress.from_url(redis_server.url)
    database = Database.in_file(tmp_path / "history.sqlite")
    runner = Runner(LineSource(path, load_line_file(path)), *servers, database, planner)
    runner.start()
    wait_for(lambda: runner.health.state == "online")
    yield runner
    runner.stop()
    runner.join(60)
    planner.stop()


@pytest.fixture
def floor(runner, probe, mosquitto):
    return probe(mosquitto.url, "gap")


def submit(runner, topic, body):
    given = runner.topics.input_on(runner.topics.of(topic), json.dumps(body).encode())
    (answer,) = runner.submit("test", given)
    return answer


def test_a_submitted_message_is_answered_and_published(runner, floor):
    version = runner.version
    placement = submit(runner, "reading/shaft", {"id": "typed", "value": 9.8})
    assert placement == floor.expect("placement/shaft", id="typed")
    assert runner.version > version
    assert isinstance(submit(runner, "reading/shaft", {"id": "typed", "value": 9.9}), Refused)
    assert runner.counters.last_reading_at.keys() == {"shaft"}


def test_the_displays_work_without_the_broker_but_not_without_the_store(
    runner, floor, mosquitto, redis_server, probe
):
    first = fill(floor)
    mosquitto.kill9()
    wait_for(lambda: not runner.health.broker)
    following = submit(
        runner, "station/main/confirm", {"instruction": first["id"], "result": "done"}
    )
    assert following["id"] != first["id"]
    assert runner.ask(views.stock)["assemblies"]["done"] == 1
    mosquitto.start()
    probe(mosquitto.url, "gap").expect("station/main/instruction", id=following["id"])

    redis_server.kill9()
    with pytest.raises(NotRunning, match="store"):
        submit(runner, "reading/shaft", {"id": "never", "value": 9.8})
    with pytest.raises(NotRunning, match="store"):
        runner.ask(views.stock)


def test_a_long_reload_keeps_the_lease(runner, floor, redis_server, monkeypatch):
    store, lease = LineStore(StoreAddress.from_url(redis_server.url), "gap"), LeaseWatch()
    build, seen_free = Line.__init__, []

    def slowly(*arguments):
        end = time.monotonic() + EXPIRY_SECONDS + 2
        while time.monotonic() < end:
            seen_free.append(lease.is_free(store.head()))
            time.sleep(0.1)
        build(*arguments)

    monkeypatch.setattr(Line, "__init__", slowly)
    clock, started = runner.ask(lambda line: line.clock.seconds), time.monotonic()
    floor.send("command/reload", {"id": "slow"})
    floor.expect("response/reload", ok=True)
    assert seen_free and not any(seen_free)
    assert floor.heard("status") == [{"state": "online"}]
    passed = runner.ask(lambda line: line.clock.seconds) - clock
    assert passed == pytest.approx(time.monotonic() - started, abs=1.5)


def test_a_slow_search_is_not_run_between_every_two_readings(runner, floor, monkeypatch):
    dispatch, searched_with = Line.dispatch, [0]

    def slowly(line):
        if (parts := line.intake.booked) != searched_with[-1]:
            searched_with.append(parts)
            end = time.thread_time() + 0.3
            while time.thread_time() < end:
                pass
        return dispatch(line)

    monkeypatch.setattr(Line, "dispatch", slowly)
    for number in range(40):  # This gauge waits for each placement, so no reading is ever queued.
        floor.place("shaft", f"S-{number}", 10.0)
    wait_for(lambda: searched_with[-1] == 40, "a search with all the parts")
    assert len(searched_with) < 15


def test_a_view_that_raises_harms_only_its_caller(runner, floor):
    with pytest.raises(ZeroDivisionError):
        runner.ask(lambda _: 1 / 0)
    assert floor.place("shaft", "next", 10.0)["status"] == "stored"
    assert floor.heard("status") == [{"state": "online"}]


def test_a_message_that_breaks_the_line_half_way_is_refused_and_undone(runner, floor, monkeypatch):
    apply = Line.apply

    def breaking(line, message):
        answer = apply(line, message)
        if message.id == "poison":
            raise KeyError("a bug")
        return answer

    monkeypatch.setattr(Line, "apply", breaking)
    floor.send("reading/shaft", [{"id": name, "value": 10.0} for name in ("a", "poison", "b")])
    floor.expect("placement/shaft", id="b")
    wait_for(lambda: received(floor))
    assert [each["id"] for each in floor.heard("placement/shaft")] == ["a", "b"]
    assert "KeyError" in floor.expect("refused")["reason"]
    assert received(floor) == 2
    assert runner.counters.internal_errors == 1
    assert floor.heard("status") == [{"state": "online"}]
