"""A plant's own gauge topics, through a real broker and daemon."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from binmate.cli import app
from binmate.mqtt.connection import Broker, Connection
from support.daemon import Daemon
from support.gauges import NOW, line_with
from support.waiting import require, wait_for

ROOT = Path(__file__).parents[2]


def test_overlapping_topics_count_each_reading_once(tmp_path, line_text, servers, probe):
    path = tmp_path / "cell.toml"
    path.write_text(
        line_text(
            hub='topic = "plant/+/size"\nformat = "kepware"\ntag = "C.D.Hub"\nunit = "um"',
            cage='topic = "plant/bench/#"\nformat = "digimatic"\ndeviation = true',
        )
    )
    plant = probe(servers.run(path).mqtt_url, line="cell")
    sample = {"id": "C.D.Hub", "v": 55300, "q": True, "t": 1900000000000}
    kepware = json.dumps({"values": [sample]})
    for topic, payload in [
        ("plant/bench/size", "01A+000.0100\r"),
        ("plant/bench/size", "911\r"),
        ("plant/other/heat", "21.5"),
        ("plant/cell/size", kepware),
        ("plant/cell/size", kepware),
    ]:
        plant.client.publish(topic, payload, qos=1)
    wait_for(lambda: len(plant.heard("placement/hub")) == 2, "the repeat to be answered")
    plant.place("hub", "last", 55.1)

    def bins():
        return {name: books["bins"] for name, books in plant.last("stock")["components"].items()}

    wait_for(lambda: bins()["hub"] == [1, 0, 1], "the stock", ignoring=(TypeError,))
    assert bins()["cage"] == [0, 1, 0]
    assert [each["reason"] for each in plant.heard("refused")] == [
        "cage: '911' is a Digimatic error code"
    ]


def test_a_part_that_waits_for_its_size_survives_a_kill(tmp_path, run_daemon, probe):
    path = tmp_path / "shop.toml"
    tags = "tag = 'D'\nid_tag = 'N'\nid_comes = 'first'"
    path.write_text(line_with(pin=f"topic = 'plant/k'\nformat = 'kepware'\n{tags}"))
    daemon = run_daemon(path)
    plant = probe(daemon.mqtt_url, line="shop")

    def publish(*samples):
        values = [{"id": tag, "v": v, "q": True, "t": NOW + 1000 * t} for tag, v, t in samples]
        plant.client.publish("plant/k", json.dumps({"values": values}), qos=1)

    publish(("N", "A", 0))
    plant.place("pin", "marker", 12.0)  # It is answered after the message before it is committed.
    daemon.kill9()
    daemon.start()
    for _ in range(2):
        publish(("D", 11.97, 1), ("N", "B", 5))
    publish(("D", 12.03, 6))
    assert plant.expect("placement/pin", id="B")["bin"] == 3
    placed = [(each["id"], each["bin"]) for each in plant.heard("placement/pin")]
    assert [each for each in placed if each[0] != "marker"] == [("A", 1), ("A", 1), ("B", 3)]
    wait_for(lambda: plant.last("stock")["components"]["pin"]["bins"] == [1, 1, 1], "the stock")
    assert plant.heard("refused") == []


def test_a_notice_is_published_and_logged_once(tmp_path, run_daemon, probe):
    path = tmp_path / "shop.toml"
    path.write_text(line_with(pin="topic = 'plant/j'\nid_at = 'serial'"))
    daemon = run_daemon(path)
    plant = probe(daemon.mqtt_url, line="shop")
    for _ in range(2):
        plant.client.publish("plant/j", '{"Serial": "A", "value": 12.0}', qos=1)
    wait_for(lambda: len(plant.heard("placement/pin")) == 2, "both placements")
    assert [each["code"] for each in plant.heard("notice")] == ["id_not_read"]
    assert daemon.log.count("did you mean 'Serial'?") == 1


@pytest.fixture
def edge_node(cleanup):
    """`edge_node(url)` starts pysparkplug's edge node, and gives a function that gauges a part."""
    python = require(str(Path(sys.prefix, "edge-node/bin/python")))

    def start(url):
        command = [python, Path(__file__).with_name("edge_node.py"), url.rpartition(":")[2]]
        node = cleanup.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, text=True))
        cleanup.callback(node.kill)
        return lambda line: print(line, file=node.stdin, flush=True)

    return start


SPARKPLUG = """
topic = "spBv1.0/Shop/DDATA/Edge/Gauge"
format = "sparkplug"
tag = "Deviation"
id_tag = "Serial"
trigger_tag = "Count"
unit = "um"
deviation = true
"""


def test_sparkplug_from_an_edge_node_that_others_wrote(tmp_path, servers, probe, edge_node):
    path = tmp_path / "shop.toml"
    path.write_text(line_with(pin=SPARKPLUG))
    daemon = servers.run(path)
    plant = probe(daemon.mqtt_url, line="shop")
    births = []
    plant.client.message_callback_add("spBv1.0/Shop/DBIRTH/#", lambda *_: births.append(True))
    plant.client.subscribe("spBv1.0/Shop/DBIRTH/#")
    plant.place("pin", "marker", 12.0)  # By its answer, the broker has taken the subscription.
    gauge = edge_node(daemon.mqtt_url)
    wait_for(lambda: births, "the first birth")

    gauge("A -20")
    gauge("B -20")  # The node leaves out the deviation, which has not changed.
    assert [plant.expect("placement/pin", id=part)["bin"] for part in "AB"] == [1, 1]

    gauge("C 25 lost")
    gauge("D 25")
    plant.expect("refused", code="readings_lost")
    plant.expect("refused", code="no_birth")  # D must not get B's size.
    wait_for(lambda: len(births) >= 2, "the rebirth after the gap")
    gauge("E 25")
    assert plant.expect("placement/pin", id="E")["bin"] == 3

    daemon.kill9()
    heard = len(births)
    daemon.start()
    wait_for(lambda: len(births) > heard, "the rebirth after the restart")
    gauge("F 0")
    assert plant.expect("placement/pin", id="F")["bin"] == 2
    assert [each["id"] for each in plant.heard("placement/pin")] == ["marker", *"ABEF"]


@pytest.fixture
def tahu_node(cleanup):
    """`tahu_node(url)` starts npm's sparkplug-client, and gives a function that orders it."""
    node = require("node")
    if not (os.environ.get("CI") or (ROOT / "node_modules/sparkplug-client").exists()):
        pytest.skip("sparkplug-client is not installed: run npm ci")

    def start(url):
        command = [node, Path(__file__).with_name("edge_node.cjs"), url]
        edge = cleanup.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, text=True))
        cleanup.callback(edge.kill)
        return lambda **order: print(json.dumps(order), file=edge.stdin, flush=True)

    return start


def result(serial, deviation, count, named=False, **more):
    """An instance of a template. Outside a birth, it and its members have only aliases."""
    values = [
        ("Serial", "String", serial),
        ("Deviation", "Int16", deviation),
        ("Count", "UInt32", count),
    ]
    members = [
        {"alias": alias, "type": kind, "value": value} | ({"name": name} if named else {})
        for alias, (name, kind, value) in enumerate(values, 1)
    ]
    instance = {"templateRef": "Result", "isDefinition": False, "metrics": members}
    return (
        {"alias": 9, "type": "Template", "value": instance}
        | ({"name": "R"} if named else {})
        | more
    )


def test_sparkplug_templates_and_stored_parts_from_a_second_edge_node(
    tmp_path, servers, probe, tahu_node
):
    path = tmp_path / "shop.toml"
    path.write_text(line_with(pin=SPARKPLUG.replace('tag = "', 'tag = "R/')))
    daemon = servers.run(path)
    plant, births = probe(daemon.mqtt_url, line="shop"), []
    plant.client.message_callback_add("spBv1.0/Shop/DBIRTH/#", lambda *_: births.append(True))
    plant.client.subscribe("spBv1.0/Shop/DBIRTH/#")
    plant.place("pin", "marker", 12.0)
    others = [{"name": f"Area/{'x' * 80}/{n}", "type": "Double", "value": n} for n in range(3000)]
    order = tahu_node(daemon.mqtt_url)
    order(birth=[result("before", 0, 0, named=True), *others])
    wait_for(lambda: births, "the first birth")

    order(data=[result("A", -20, 1)], algorithm="GZIP")
    order(data=[result("B", 25, 2, properties={"Quality": {"type": "Int32", "value": 0}})])
    order(data=[result("S", 25, 40, isHistorical=True, timestamp=10**12), result("C", 0, 3)])
    plant.expect("refused", code="bad_quality", id="B")
    plant.expect("placement/pin", id="C")

    daemon.kill9()
    heard = len(births)
    daemon.start()
    wait_for(lambda: len(births) > heard, "the rebirth after the restart")
    order(data=[result("D", -15, 4)], algorithm="DEFLATE")
    plant.expect("placement/pin", id="D")
    placed = [(each["id"], each["bin"]) for each in plant.heard("placement/pin")[1:]]
    assert placed == [("A", 1), ("S", 3), ("C", 2), ("D", 1)]


def test_a_space_in_a_topic_is_named_by_check_and_by_the_line(tmp_path, cleanup):
    path = tmp_path / "shop.toml"
    path.write_text(line_with(pin=SPARKPLUG.replace("Edge", "Edge Node 1")))
    assert "has a space in it" in " ".join(
        CliRunner().invoke(app, ["check", str(path)]).output.split()
    )
    daemon = Daemon(tmp_path / "daemon", path)
    cleanup.callback(daemon.close)
    daemon.start(wait=False)
    wait_for(lambda: "Edge Node 1/#', which has a space in it" in daemon.log, "the reason")


def test_listen_asks_a_node_for_its_names_and_proposes_its_table(tmp_path, mosquitto, edge_node):
    path = tmp_path / "shop.toml"
    path.write_text(line_with())
    with Connection(Broker.from_url(mosquitto.url)) as listener:
        listener.subscribe(["spBv1.0/+/DBIRTH/#"], qos=1)
        edge_node(mosquitto.url)
        next(listener.messages(60))
    arguments = ["listen", str(path), "spBv1.0/Shop/+/Edge/#", "--mqtt", mosquitto.url]
    arguments += ["--component", "pin", "--rebirth", "--count", "3", "--seconds", "60"]
    result = CliRunner().invoke(app, arguments)
    table = re.search(r"\[components\.pin\.gauge\]\n(.*?)\n\n", result.output, re.S)[1]
    assert tomllib.loads(table) == tomllib.loads(SPARKPLUG)
