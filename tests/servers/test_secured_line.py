"""`binmate run` behind TLS and passwords, none of which may show anywhere."""

from urllib.parse import quote

import psutil
import pytest

from support.playing import CLUTCH, playing
from support.secured import (
    REDIS_PASSWORD,
    Certificates,
    secured_mosquitto,
    secured_redis,
)
from support.waiting import free_port, wait_for

PAGES = ("/", "/metrics", "/healthz", "/readyz", "/openapi.json")


def shown_by(daemon):
    family = [psutil.Process(daemon.process.pid)]
    commands = [" ".join(process.cmdline()) for process in family + family[0].children()]
    return "\n".join([daemon.log, *commands, *(daemon.get(page).text for page in PAGES)])


def test_a_line_runs_over_tls_and_shows_no_secret(
    tmp_path, cleanup, run_daemon, probe, monkeypatch
):
    certificates = Certificates(tmp_path / "tls")
    broker, mqtt_env = secured_mosquitto(tmp_path / "broker", certificates)
    store, redis_env = secured_redis(tmp_path / "store", certificates)
    for server in (broker, store):
        cleanup.enter_context(server)
    for name, value in mqtt_env.items():
        monkeypatch.setenv(name, value)
    in_url = store.url.replace("//", f"//binmate:{quote(REDIS_PASSWORD)}@")
    env = redis_env | {"BINMATE_REDIS": in_url, "BINMATE_HTTP_TOKEN": "token-s3cret-of-the-pages"}
    daemon = run_daemon(CLUTCH, mqtt=broker.url, env=env)
    listener, shown = probe(broker.url), []
    with playing(broker.url) as go_on:
        for server in (store, broker):
            go_on()
            server.stop()
            wait_for(lambda: not daemon.is_ready(), "the daemon to miss its server")
            shown.append(shown_by(daemon))
            server.start()
        go_on()
    shown += [shown_by(daemon), str(listener.heard("status"))]
    assert store.url in daemon.log
    assert "s3cret" not in "".join(shown)


def test_a_line_runs_on_the_embedded_broker_with_a_login(run_daemon, monkeypatch):
    monkeypatch.setenv("BINMATE_MQTT_USERNAME", "plant")
    monkeypatch.setenv("BINMATE_MQTT_PASSWORD", "broker-s3cret")
    daemon = run_daemon(CLUTCH)
    with playing(daemon.mqtt_url) as go_on:
        go_on(10)
    store_password = (daemon.data_dir / "store/server.conf").read_text().split("requirepass ")[1]
    shown = shown_by(daemon)
    assert "s3cret" not in shown
    assert store_password.split()[0] not in shown


@pytest.mark.parametrize("server", ["mqtt", "redis"])
def test_a_server_that_is_not_there_gets_one_line(server, mosquitto, redis_server, run_daemon):
    place = f"127.0.0.1:{free_port()}"
    urls = {"mqtt": mosquitto.url, "redis": redis_server.url}
    daemon = run_daemon(CLUTCH, wait=False, **urls | {server: f"{server}://ann:s3cret@{place}"})
    assert daemon.wait_exit() == 1
    (line,) = daemon.log.splitlines()
    assert line.endswith(f"at {server}://{place}: connection refused; is it running?")
