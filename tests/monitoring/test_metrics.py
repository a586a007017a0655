"""What a scrape says, of real runners on a real broker and store."""

import json
import math
import re
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from binmate.history.database import Database
from binmate.inputs.decoder import Input
from binmate.line import views
from binmate.metrics import render
from binmate.metrics.families import COUNTERS, GAUGES, HISTOGRAMS
from binmate.mqtt.connection import Broker
from binmate.product.parse import load_line_file
from binmate.runtime.planner.process import PlannerProcess
from binmate.runtime.runner import Runner
from binmate.runtime.source import LineSource
from binmate.store.client import StoreAddress
from support.waiting import require, wait_for

LINE = """
line = "{name}"

[components.bore]
storage = "slots"
bins = 2
features.d1 = {{ nominal = 10.0, tolerance = 0.3 }}
features.d2 = {{ nominal = 20.0, tolerance = 0.3 }}

[components.pin]
supply = "graded"
lower = 8.9
upper = 9.1
edges = [9.0]
labels = ['"A" \\ µ', "B"]
capacity = 20
reorder_at = {reorder_at}

[fits.clearance]
formula = "bore.d1 - pin"
lower = 0.5
"""


class Scrape:
    def __init__(self, *runners):
        self.text = render({runner.name: runner for runner in runners}).decode()
        self.samples = [s for f in text_string_to_metric_families(self.text) for s in f.samples]

    def all(self, name, **labels):
        named = [each for each in self.samples if each.name == f"binmate_{name}"]
        return [each.value for each in named if labels.items() <= each.labels.items()]

    def __call__(self, name, **labels):
        (value,) = self.all(name, **labels)
        return value

    def assert_none_below(self, earlier):
        for name, labels, value, *_ in earlier.samples:
            if name.endswith(("_total", "_bucket", "_count", "_sum")):
                assert self(name.removeprefix("binmate_"), **labels) >= value, (name, labels)


@pytest.fixture(scope="module")
def planner():
    process = PlannerProcess()
    yield process
    process.stop()


@pytest.fixture
def start(tmp_path, mosquitto, redis_server, planner, cleanup):
    def start(name="pins", state="online"):
        path = tmp_path / f"{name}.toml"
        path.write_text(LINE.format(name=name, reorder_at=3))
        servers = Broker.from_url(mosquitto.url), StoreAddress.from_url(redis_server.url)
        database = Database.in_file(tmp_path / "history.sqlite")
        runner = Runner(LineSource(path, load_line_file(path)), *servers, database, planner)
        runner.start()
        cleanup.callback(runner.join, 30)
        cleanup.callback(runner.stop)
        wait_for(lambda: runner.health.state == state, state)
        return runner

    return start


IDS = count()


def send(runner, topic, **payload):
    kind, name = topic.split("/")
    id = str(next(IDS))
    return runner.submit(topic, Input(kind, name, json.dumps({"id": id} | payload).encode()))[0]


def gauge(runner, d1=10.0, d2=20.0):
    return send(runner, "reading/bore", values={"d1": d1, "d2": d2})["status"]


def build(runner, result):
    told = runner.ask(lambda line: line.instruction("main"))
    if told["action"] == "regauge":  # Failures cast doubt on the bins, which are right.
        body = json.dumps({"instruction": told["id"], "result": "declined"}).encode()
        runner.submit("confirm", Input("confirm", "main", body))
        return build(runner, result)
    assert told["action"] == "mate"
    body = json.dumps({"instruction": told["id"], "result": result}).encode()
    runner.submit("confirm", Input("confirm", "main", body))
    return told["id"]


def scrape(runner):
    """Again if the machine was too busy for the line to answer in time."""
    return wait_for(lambda: (page := Scrape(runner))("line_responsive") and page)


def test_a_new_line_has_every_counter_at_zero_and_passes_promtool(start):
    page = scrape(start())
    for name in COUNTERS:
        assert page.all(name), name
    assert page.all("parts_total") == [0] * 8
    assert page.all("surplus_parts_total") == [0] * 4
    assert page.all("first_pass_yield_ratio") == []  # unknown, which is not zero
    assert page("last_reading_timestamp_seconds") == 0
    assert page("grade_needs_reorder", grade='"A" \\ µ') == 1
    for name, labels, value, *_ in page.samples:
        assert name.startswith("binmate_") and labels["line"] == "pins" and math.isfinite(value)
    command = [require("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=page.text.encode(), capture_output=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_metrics_agree_with_the_books(start):
    runner, began = start(), time.time()
    fates = [gauge(runner), gauge(runner), gauge(runner), gauge(runner, d1=11)]
    assert fates == ["stored", "stored", "no_room", "out_of_tolerance"]
    assert scrape(runner)("station_state", state="starved") == 1
    send(runner, "command/receive", component="pin", bin=2, quantity=10)
    build(runner, "passed")
    send(runner, "reading/bore", value="none")
    page = scrape(runner)
    for name, books in runner.ask(views.stock)["components"].items():
        assert page.all("bin_stock_parts", component=name) == books["bins"]
        assert page("parts_received_total", component=name) == books["received"]
        for fate in ("used", "out_of_tolerance", "no_room", "set_aside"):
            assert page("parts_total", component=name, fate=fate) == books[fate]
    assert page.all("surplus_parts_total", component="bore") == [1, 0]
    assert page.all("bin_capacity_parts") == [1, 1, 20, 20]
    assert page.all("grade_needs_reorder") == [1, 0]
    assert page("station_state", state="mate") == sum(page.all("station_state")) == 1
    assert page("station_wait_seconds_total", cause="starved") > 0
    assert page("first_pass_yield_ratio") == 1
    assert 0.99 < page("expected_yield_ratio") < 1  # The gauges and the operator may err.
    assert page("refused_messages_total") == 1
    assert began <= page("last_reading_timestamp_seconds") <= time.time()
    buckets = page.all("answer_latency_seconds_bucket")
    assert buckets == sorted(buckets)
    assert buckets[-1] == page("answer_latency_seconds_count") == 7


def test_no_counter_falls_at_a_late_inspection_a_correction_or_a_reload(start, tmp_path):
    runner = start()
    gauge(runner)
    send(runner, "command/receive", component="pin", bin=2, quantity=10)
    instruction = build(runner, "done")
    send(runner, "reading/bore", value="none")
    before = scrape(runner)
    assert before("assemblies_uninspected") == 1

    send(runner, "command/inspect", instruction=instruction, result="failed")
    send(runner, "command/recount", component="pin", bin=2, count=5)
    (tmp_path / "pins.toml").write_text(LINE.format(name="pins", reorder_at=5))
    assert send(runner, "command/reload")["ok"]
    send(runner, "reading/bore", value="none")
    after = scrape(runner)
    after.assert_none_below(before)
    assert after("assemblies_built_total") == 1 and after("assemblies_uninspected") == 0
    assert after("assemblies_inspected_total", result="failed") == 1
    assert after("parts_adjusted", component="pin") == -4
    assert after("grade_needs_reorder", bin="2") == 1
    assert after("refused_messages_total") == scrape(runner)("refused_messages_total") == 2


def test_drift_is_given_by_feature_and_failures_against_the_promise(start):
    runner = start()
    send(runner, "command/receive", component="pin", bin=1, quantity=20)
    for number in range(20):
        noise = 0.05 if number % 2 else -0.05
        gauge(runner, d1=10 + noise, d2=20.2 + noise)
        build(runner, "failed" if number > 15 else "passed")
    page = scrape(runner)
    assert page.all("process_drifted") == [0, 1]
    assert page("process_drift_sigmas", feature="d2") == pytest.approx(2)
    assert page("process_shift", feature="d2", unit="mm") == pytest.approx(-0.2)
    assert page("process_mean", feature="d2") == pytest.approx(20.2)
    assert page("process_sigma", feature="d1") == pytest.approx(0.05, rel=0.05)
    assert page("process_cpk", feature="d1") == pytest.approx(2, rel=0.05)
    assert page("fit_cpk", fit="clearance") > 1
    assert page("assemblies_fail_too_often") == 1
    assert page("measurement_error", feature="d2", source="assumed") == pytest.approx(0.01)
    assert page.all("measurement_off_zero") == [0, 0]
    assert page("first_pass_yield_ratio") == pytest.approx(0.8)
    wait_for(lambda: not scrape(runner)("plan_behind"), "a plan for the last stock")
    page = scrape(runner)
    assert page("planner_runs_total") == page("planner_duration_seconds_count") > 0
    assert page("last_plan_timestamp_seconds") > 0


def test_a_standby_gives_its_health_and_no_books(start):
    start()
    page = Scrape(start(state="standby"))
    assert page("line_state", state="standby") == sum(page.all("line_state")) == 1
    assert page("line_fault", code="standby") == sum(page.all("line_fault")) == 1
    assert page("line_responsive") == 0
    assert page.all("parts_received_total") == page.all("bin_stock_parts") == []


def test_lost_servers_are_reported(start, mosquitto, redis_server):
    runner = start()
    send(runner, "reading/bore", value="none")
    before = scrape(runner)
    assert before.all("connected") == [1, 1]
    mosquitto.stop()
    wait_for(lambda: Scrape(runner)("connected", server="broker") == 0)
    assert scrape(runner)("broker_disconnects_total") >= 1  # and the books are still given
    redis_server.stop()
    wait_for(lambda: Scrape(runner)("store_faults_total"))
    page = Scrape(runner)
    assert (page("connected", server="store"), page("line_state", state="offline")) == (0, 1)
    mosquitto.start()
    redis_server.start()
    scrape(runner).assert_none_below(before)


def test_a_lost_session_is_reported(start, mosquitto):
    runner = start()
    assert scrape(runner)("line_warning", code="session_lost") == 0
    mosquitto.stop()
    for saved in mosquitto.directory.glob("*.db"):
        saved.unlink()
    mosquitto.start()
    wait_for(lambda: Scrape(runner)("line_warning", code="session_lost"))
    assert Scrape(runner)("broker_sessions_lost_total") == 1


def test_a_stuck_line_holds_up_no_other(start):
    stuck, well = start("stuck"), start("well")
    entered, released = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as thread:
        thread.submit(stuck.ask, lambda _: entered.set() or released.wait())
        try:
            assert entered.wait(30)
            page = wait_for(
                lambda: (p := Scrape(stuck, well))("line_responsive", line="well") and p
            )
        finally:
            released.set()
    assert page("line_responsive", line="stuck") == 0
    assert page("line_state", line="stuck", state="online") == 1
    assert page.all("bin_stock_parts") == page.all("bin_stock_parts", line="well") == [0] * 4


def test_the_manual_lists_every_metric():
    manual = (Path(__file__).parents[2] / "docs/monitoring.md").read_text()
    kinds = {"counter": COUNTERS, "gauge": GAUGES, "histogram": HISTOGRAMS}
    assert set(re.findall(r"^\| `binmate_(\w+)` \| (\w+) \|", manual, re.MULTILINE)) == {
        (name, kind) for kind, names in kinds.items() for name in names
    }
