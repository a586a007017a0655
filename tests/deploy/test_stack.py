"""The deployment's Mosquitto and Redis files, on the real servers."""

import json
import re
import stat
import subprocess
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest
import redis

from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.store.client import StoreAddress
from support.deployment import COMPOSE, DEPLOY, Deployment, swap
from support.playing import CLUTCH, playing
from support.postgres import Postgres
from support.secured import Certificates
from support.waiting import free_port, wait_for

INBOUND = ["reading/hub", "station/main/confirm", "station/main/pick", "command/recount"]

pytestmark = pytest.mark.slow


@pytest.fixture
def stack(tmp_path, cleanup, run_daemon):
    deployment = Deployment(tmp_path)
    broker = cleanup.enter_context(deployment.mosquitto())
    store = cleanup.enter_context(deployment.redis())

    def login(server, user):
        password = deployment.secret(f"{server.scheme}-{user}")
        return server.url.replace("//", f"//{user}:{password}@")

    def run(**more):
        env = deployment.environment("binmate")
        env |= {"BINMATE_MQTT": broker.url, "BINMATE_REDIS": store.url, **more}
        return run_daemon(CLUTCH, env=env)

    return SimpleNamespace(deployment=deployment, broker=broker, store=store, login=login, run=run)


def test_a_line_runs_through_a_crash_of_each_server(stack, monkeypatch):
    daemon = stack.run()
    for name, value in stack.deployment.environment("simulator").items():
        monkeypatch.setenv(name, value)
    with playing(stack.broker.url) as go_on:
        for server in (stack.store, stack.broker):
            go_on()
            server.kill9()
            server.start()
        go_on()
    with StoreAddress.from_url(stack.login(stack.store, "admin")).client() as admin:
        assert admin.acl_log() == []  # binmate needed nothing that its user lacks
    assert "appendfsync" not in daemon.log


def test_the_history_has_a_login_for_the_daemon_and_one_that_reads_for_grafana(
    stack, cleanup, monkeypatch
):
    postgres = cleanup.enter_context(Postgres())
    script = (DEPLOY / "postgres/logins.sql").read_text()
    postgres.require_passwords(stack.deployment.outside("postgres", script))
    url = f"postgresql://127.0.0.1:{postgres.port}/history"
    daemon = stack.run(BINMATE_HISTORY=url)
    for name, value in stack.deployment.environment("simulator").items():
        monkeypatch.setenv(name, value)
    with playing(stack.broker.url) as go_on:
        go_on()
    token = {"Authorization": f"Bearer {stack.deployment.secret('http-token')}"}
    assert daemon.get("/api/lines/clutch/assemblies", headers=token).json()["total"]

    login = {"user": "reader", "password": stack.deployment.secret("history-reader")}
    reader = cleanup.enter_context(psycopg.connect(url, autocommit=True, **login))
    dashboard = json.loads((DEPLOY / "grafana/dashboards/history.json").read_text())
    assert reader.execute(dashboard["templating"]["list"][0]["query"]).fetchall() == [("clutch",)]
    rows = {}
    for panel in dashboard["panels"]:
        query = panel["targets"][0]["rawSql"].replace("${line:sqlstring}", "'clutch'")
        query = query.replace("$__timeFilter(at)", "at > now() - interval '1 hour'")
        rows[panel["title"]] = reader.execute(query).fetchall()
    assert rows["Built"][0][1] == "main" and rows["Gaps"] == []
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        reader.execute("DELETE FROM events")
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(url, user="binmate", password=login["password"])


def test_devices_can_do_their_job(stack, probe):
    stack.run()
    gauge, station, supervisor, mes = (
        probe(stack.login(stack.broker, user)) for user in ("gauge", "station", "supervisor", "mes")
    )
    for number in range(12):
        for component, size in (("hub", 55.291), ("roller_a", 22.86), ("roller_b", 22.86)):
            gauge.place(component, f"P-{number}", size)
        gauge.place("cage", f"P-{number}", 101.6)
    instruction = station.expect("station/main/instruction", action="mate")
    pick = instruction["picks"][0]
    seen = {"instruction": instruction["id"], "component": pick["component"], "bin": pick["bin"]}
    station.send("station/main/pick", {"id": "k-1"} | seen)
    assert station.expect("station/main/verdict", id="k-1")["ok"]
    station.expect("light/hub")
    gauge.expect("light/hub")
    station.send("station/main/confirm", {"instruction": instruction["id"], "result": "passed"})
    supervisor.expect("stock", assemblies={"done": 0, "passed": 1, "failed": 0})
    mes.expect("assembly", id=instruction["id"])
    assert station.heard("assembly") == gauge.heard("assembly") == []
    supervisor.send("command/reload", {"id": "c-1"})
    assert supervisor.expect("response/reload", id="c-1")["ok"]


@pytest.mark.parametrize(
    ("user", "allowed"),
    [
        ("gauge", ["reading/hub"]),
        ("station", ["station/main/confirm", "station/main/pick"]),
        ("supervisor", ["command/recount"]),
        ("simulator", INBOUND),
    ],
)
def test_devices_can_send_only_what_is_theirs(user, allowed, stack, probe):
    service, device = (probe(stack.login(stack.broker, name)) for name in ("binmate", user))
    topics = [*INBOUND, "station/main/instruction", "station/main/verdict", "placement/hub"]
    topics += ["light/hub", "notice", "stock", "status", "mark", "probe"]
    for topic in topics:
        device.send(topic, {})
    device.send(allowed[0], {"last": True})
    service.expect(allowed[0], last=True)
    assert [topic for topic in topics if service.heard(topic)] == allowed


@pytest.mark.parametrize(
    ("sender", "receiver", "topic"),
    [
        ("sparkplug", "binmate", "spBv1.0/plant/NBIRTH/cell4"),
        ("sparkplug", "binmate", "spBv1.0/plant/DDATA/cell4/gauge"),
        ("binmate", "sparkplug", "spBv1.0/plant/NCMD/cell4"),
    ],
)
def test_sparkplug_passes_between_a_gateway_and_the_daemon(sender, receiver, topic, stack, probe):
    sending, receiving = (probe(stack.login(stack.broker, user)) for user in (sender, receiver))
    heard = []
    receiving.client.message_callback_add(topic, lambda *_: heard.append(topic))
    receiving.client.subscribe(topic)
    wait_for(lambda: sending.client.publish(topic, b"") and heard, topic)


def test_only_mosquitto_can_read_its_passwords_and_rights(stack):
    files = re.findall(r"^(?:password|acl)_file (.*)", stack.broker.config.read_text(), re.M)
    files.append(stack.deployment.directory / "secrets/mosquitto-passwords")
    assert [stat.S_IMODE(Path(file).stat().st_mode) for file in files] == [0o600] * 3


def test_nobody_gets_in_without_a_password(stack):
    for kind, server in ((Broker, stack.broker), (StoreAddress, stack.store)):
        for login in ("", "binmate:binmate@", "default:x@"):
            with pytest.raises(ServerError, match="refused the login"):
                kind.from_url(server.url.replace("//", f"//{login}")).check()


def test_the_service_is_confined_in_the_store(stack):
    with StoreAddress.from_url(stack.login(stack.store, "binmate")).client() as client:
        for command in ("FLUSHALL", "SET other 1", "CONFIG SET appendfsync no"):
            with pytest.raises(redis.exceptions.NoPermissionError):
                client.execute_command(*command.split())


def test_a_queue_for_an_absent_daemon_is_long_and_outlasts_a_crash(stack, probe):
    service = stack.login(stack.broker, "binmate")
    probe(service, listen=["reading/+"], client_id="binmate-clutch").close()
    gauge = probe(stack.login(stack.broker, "gauge"), listen=[])
    for number in range(1500):
        gauge.send("reading/hub", number, wait=False)
    gauge.send("reading/cage", "the last")
    saved = stack.deployment.mounts("mosquitto")["/mosquitto/data"] / "mosquitto.db"
    wait_for(lambda: b"the last" in saved.read_bytes(), timeout=20, ignoring=FileNotFoundError)
    stack.broker.kill9()
    stack.broker.start()
    back = probe(service, listen=[], client_id="binmate-clutch")
    wait_for(lambda: back.heard("reading/hub") == list(range(1500)))


def test_the_tls_example(stack, monkeypatch):
    folder = stack.deployment.directory / "mosquitto/conf.d"
    certificates, port = Certificates(folder), free_port()
    text = stack.deployment.outside("mosquitto", (folder / "tls.conf.example").read_text())
    (folder / "tls.conf").write_text(swap(text, "listener 8883", f"listener {port} 127.0.0.1"))
    stack.broker.restart()
    for name, value in certificates.variables("BINMATE_MQTT").items():
        monkeypatch.setenv(name, value)
    gauge = Broker.from_url(
        f"mqtts://gauge:{stack.deployment.secret('mqtt-gauge')}@127.0.0.1:{port}"
    )
    wait_for(lambda: gauge.check() is None, ignoring=ServerError)
    with pytest.raises(ServerError, match="refused the login"):
        Broker.from_url(f"mqtts://127.0.0.1:{port}").check()


def test_the_health_check_of_the_store(stack):
    command = COMPOSE["services"]["redis"]["healthcheck"]["test"][1].replace("$$", "$")
    command = stack.deployment.outside("redis", command)
    command = command.replace("redis-cli", f"redis-cli -p {stack.store.port}")
    wait_for(lambda: subprocess.run(command, shell=True).returncode == 0)
    stack.store.stop()
    assert subprocess.run(command, shell=True).returncode != 0


def test_secrets_are_random_private_and_kept(tmp_path):
    one, other = Deployment(tmp_path / "one"), Deployment(tmp_path / "other")
    assert stat.S_IMODE((one.directory / "secrets").stat().st_mode) == 0o700
    assert all(one.secret(name) != other.secret(name) for name in COMPOSE["secrets"])
    kept, old = one.secret("mqtt-station"), one.secret("mqtt-gauge")
    (one.directory / "secrets/mqtt-gauge").unlink()
    said = one.make_secrets()
    assert one.secret("mqtt-station") == kept
    assert one.secret("mqtt-gauge") != old
    assert one.secret("mqtt-gauge") not in said
