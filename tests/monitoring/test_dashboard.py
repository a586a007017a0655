"""The dashboard and the rules, on a real Prometheus that scrapes a daemon and its standby."""

import json
import math
import re
import shutil
import time
from contextlib import ExitStack
from itertools import combinations
from pathlib import Path

import httpx
import pytest
import yaml

from binmate.product.parse import load_line_file
from binmate_sim.play.player import Player
from support.daemon import Daemon
from support.processes import Mosquitto, RedisServer, Server
from support.waiting import require, wait_for

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/binmate.json").read_text())
PANELS = {panel["title"]: panel for panel in DASHBOARD["panels"] if panel["type"] != "row"}
GROUPS = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
SELECTOR = re.compile(r"(?<![\w:])(?:binmate_\w+(?:\{[^}]*\})?|up\{[^}]*\})")
LINES = {"clutch": "hub", "main-bearing": "shell"}  # each with one of its components
WITH_VARIANTS = "valves"  # a third line, for the panels that go by variant
SETS = 220  # the yield rule needs 200 assemblies, which the main bearing reaches
HTTP = httpx.Client(timeout=30, trust_env=False)


class Prometheus(Server):
    """Runs the shipped configuration, with other targets and shorter intervals."""

    scheme = "http"

    def configuration(self, targets):
        shutil.copy(DEPLOY / "prometheus/alerts.yml", self.directory)
        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
        config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
        ((static,),) = [job["static_configs"] for job in config["scrape_configs"]]
        assert static["targets"] == ["binmate:8080"]
        static["targets"] = targets
        return yaml.safe_dump(config)

    def command(self):
        listen = f"--web.listen-address=127.0.0.1:{self.port}"
        paths = [f"--config.file={self.config}", f"--storage.tsdb.path={self.directory}/data"]
        return [require("prometheus"), listen, *paths]

    def get(self, path, **params):
        answer = HTTP.get(f"{self.url}/api/v1/{path}", params=params)
        assert answer.is_success, answer.text
        return answer.json()["data"]

    def values(self, query):
        """The numbers that a panel would draw."""
        values = [float(each["value"][1]) for each in self.get("query", query=query)["result"]]
        return [value for value in values if math.isfinite(value)]

    def has(self, selector):
        return self.get("series", **{"match[]": selector})


def filled(query, line):
    """As Grafana would send it."""
    values = {"line": line, "component": LINES.get(line), "__rate_interval": "1h", "__range": "1h"}
    return re.sub(r"\$([a-z_]+)", lambda found: values[found[1]], query)


def queries(title):
    return [target["expr"] for target in PANELS[title]["targets"]]


def measure_last_assembly(daemon, line):
    """Report fits that are just as predicted, so that the line has offsets to show."""
    last = daemon.get(f"/api/lines/{line}/assemblies").json()["assemblies"][0]["id"]
    predicted = daemon.get(f"/api/lines/{line}/assemblies/{last}").json()["fits"]
    fits = {name: fit["value"] for name, fit in predicted.items()}
    inspection = {"id": "c-1", "instruction": last, "fits": fits}
    answer = HTTP.post(f"{daemon.http_url}/api/lines/{line}/commands/inspect", json=inspection)
    assert answer.is_success, answer.text


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    require("prometheus")
    directory = tmp_path_factory.mktemp("plant")
    files = [ROOT / f"config/{name}.toml" for name in (*LINES, WITH_VARIANTS)]
    with ExitStack() as stack:
        urls = {
            "mqtt": stack.enter_context(Mosquitto(directory / "broker")).url,
            "redis": stack.enter_context(RedisServer(directory / "store")).url,
        }
        daemon = stack.enter_context(Daemon(directory / "daemon", *files, **urls))
        standby = Daemon(directory / "standby", *files, **urls)
        stack.callback(standby.close)
        standby.start(wait=False)
        targets = [each.http_url.removeprefix("http://") for each in (daemon, standby)]
        server = stack.enter_context(Prometheus(directory / "prometheus", targets))
        for query in ("binmate_plan_behind", 'binmate_line_state{state="standby"} == 1'):
            wait_for(lambda q=query: len(server.values(q)) == 3, query, 120, AssertionError)
        for file in files:
            with Player(load_line_file(file), urls["mqtt"], patience=120) as player:
                player.run(SETS if file.stem in LINES else 30)
        for line in LINES:
            measure_last_assembly(daemon, line)
        played = time.time()
        wait_for(lambda: server.values(f"min(timestamp(binmate_plan_behind)) > {played}"))
        yield server


def shown(prometheus, query, line):
    """A scrape may time out on a busy machine, so this waits for a good one."""
    return wait_for(lambda: prometheus.values(filled(query, line)), query, timeout=20)


@pytest.mark.slow
@pytest.mark.parametrize("title", PANELS)
def test_every_query_of_a_panel_returns_data(prometheus, title):
    for query in queries(title):
        lines = [WITH_VARIANTS] if "by (variant)" in query else list(LINES)
        for line in lines:
            assert shown(prometheus, query, line)
        # One by one as well, since `or` would hide a misspelt name.
        for selector in SELECTOR.findall(query):
            assert prometheus.has(filled(selector, lines[-1])), selector


def test_every_legend_names_labels_that_its_query_keeps():
    for panel in PANELS.values():
        for target in panel["targets"]:
            kept = re.search(r"by \(([^)]*)\)|$", target["expr"])[1] or ""
            assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= set(kept.split(", "))


@pytest.mark.slow
def test_the_selectors_offer_the_lines_and_their_components(prometheus):
    offered = {}
    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            selector, label = re.fullmatch(
                r"label_values\((.+), (\w+)\)", variable["query"]
            ).groups()
            series = prometheus.has(filled(selector, "main-bearing"))
            offered[variable["name"]] = {each[label] for each in series}
    assert offered == {"line": {*LINES, WITH_VARIANTS}, "component": {"bore", "journal", "shell"}}


@pytest.mark.slow
def test_a_rack_of_many_bins_is_drawn_as_one_bar(prometheus):
    query = queries("$component")[0]
    assert len(shown(prometheus, query, "clutch")) == 9
    assert len(shown(prometheus, query.replace("<= 48", "<= 8"), "clutch")) == 1


@pytest.mark.slow
def test_a_standby_is_shown_and_is_no_alarm(prometheus):
    def words(title):
        texts = PANELS[title]["fieldConfig"]["defaults"]["mappings"][0]["options"]
        values = prometheus.values(filled(queries(title)[0], "clutch"))
        return sorted(texts[f"{value:g}"]["text"] for value in values)

    wait_for(lambda: words("Daemons") == ["Online", "Standby"])
    wait_for(lambda: words("Line") == ["Online"])
    wait_for(lambda: words("Connections") == ["Connected", "Connected"])
    wait_for(lambda: not prometheus.values('ALERTS{alertname=~"BinmateDown|BinmateLine.+"}'))


@pytest.mark.slow
def test_every_series_that_a_rule_names_exists(prometheus):
    rules = [rule for group in GROUPS for rule in group["rules"]]
    selectors = {selector for rule in rules for selector in SELECTOR.findall(rule["expr"])}
    assert len(selectors) > 15
    assert [selector for selector in selectors if not prometheus.has(selector)] == []


@pytest.mark.slow
def test_the_rules_evaluate_on_real_series(prometheus):
    records = {rule["record"] for group in GROUPS for rule in group["rules"] if "record" in rule}
    # These need an hour's history, and a stall.
    later = {"line_component:binmate_tolerated_surplus:ratio", "line_station_cause:binmate_stalled"}
    for record in records - later:
        wait_for(lambda record=record: prometheus.has(record), record)
    for group in prometheus.get("rules")["groups"]:
        assert [rule for rule in group["rules"] if rule["health"] != "ok"] == []


@pytest.mark.slow
def test_the_series_made_up_for_promtool_are_like_real_ones(prometheus):
    for file in DEPLOY.glob("prometheus/tests/*.yml"):
        for name, labels in set(re.findall(r"series: '(\w+)\{(.*)\}'", file.read_text())):
            real = {label for series in prometheus.has(name) for label in series}
            assert set(re.findall(r"(\w+)=", labels)) - {"feature"} <= real, name


def test_panels_are_explained_and_do_not_overlap():
    for title, panel in PANELS.items():
        assert panel["description"] and panel["fieldConfig"]["defaults"]["unit"], title
    everything = DASHBOARD["panels"]
    assert len({panel["id"] for panel in everything}) == len(everything)
    assert len({panel["title"] for panel in everything}) == len(everything)
    for one, other in combinations((panel["gridPos"] for panel in everything), 2):
        assert any(
            one[start] + one[size] <= other[start] or other[start] + other[size] <= one[start]
            for start, size in ("xw", "yh")
        ), (one, other)


def test_every_rate_has_enough_samples_at_one_scrape_a_minute():
    """Grafana makes $__rate_interval at least four times the query's own minimum step."""
    rates = [(p, t) for p in PANELS.values() for t in p["targets"] if "rate(" in t["expr"]]
    assert rates
    assert {(panel.get("interval"), target.get("interval")) for panel, target in rates} == {
        ("1m", "1m")
    }


def test_grafana_knows_the_scrape_interval():
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    sources = yaml.safe_load(
        (DEPLOY / "grafana/provisioning/datasources/prometheus.yml").read_text()
    )
    (source,) = sources["datasources"]
    assert source["jsonData"]["timeInterval"] == config["global"]["scrape_interval"]
