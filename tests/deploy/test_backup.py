"""The backup and the restore of docs/deploy.md, on a running line."""

import os
import re
import subprocess

import pytest
import redis

from support.deployment import DEPLOY, Deployment
from support.playing import CLUTCH
from support.waiting import require, wait_for

pytestmark = pytest.mark.slow


RESTORE = DEPLOY / "redis/restore"


def hubs_received(client, count):
    wait_for(lambda: (client.last("stock") or {}) and hubs(client) == count, f"{count} hubs")


def hubs(client):
    return client.last("stock")["components"]["hub"]["received"]


def accept_the_loss(daemon):
    """The broker still shows the newer stock, so the daemon holds the line until it is told."""
    daemon.start(wait=False)
    token = wait_for(lambda: re.search(r"--accept-books (\w+)", daemon.log), "the token")[1]
    assert not daemon.is_ready()
    daemon.stop()
    daemon.env["BINMATE_ACCEPT_BOOKS"] = token
    daemon.start()


def test_the_embedded_store(tmp_path, run_daemon, probe):
    daemon, backup = run_daemon(CLUTCH), tmp_path / "books.rdb"
    gauge = probe(daemon.mqtt_url)
    placed = gauge.place("hub", "H-1", 55.3)
    daemon.run_beside("backup", backup)
    gauge.place("hub", "H-2", 55.3)
    hubs_received(gauge, 2)

    daemon.stop()
    daemon.run_beside("restore", backup)
    accept_the_loss(daemon)

    gauge = probe(daemon.mqtt_url)
    hubs_received(gauge, 1)
    assert gauge.place("hub", "H-1", 55.3) == placed
    gauge.place("hub", "H-3", 55.3)
    hubs_received(gauge, 2)
    lost_from_the_books = daemon.get("/api/lines/clutch/parts/hub?id=H-2").json()
    assert [gap["cause"] for gap in lost_from_the_books["gaps"]] == ["restored"]


@pytest.mark.parametrize("is_snapshot", [False, True])
def test_the_store_of_the_stack(is_snapshot, tmp_path, cleanup, run_daemon, probe, mosquitto):
    deployment, backup = Deployment(tmp_path), tmp_path / "books.rdb"
    store = cleanup.enter_context(deployment.redis())
    env = {k: v for k, v in deployment.environment("binmate").items() if "MQTT" not in k}
    daemon = run_daemon(CLUTCH, mqtt=mosquitto.url, redis=store.url, env=env)
    gauge = probe(mosquitto.url)
    gauge.place("hub", "H-1", 55.3)
    copy = [require("redis-cli"), "-p", str(store.port), "--user", "admin", "--rdb", backup]
    admin = os.environ | {"REDISCLI_AUTH": deployment.secret("redis-admin")}
    own_login = store.url.replace("//", f"//binmate:{deployment.secret('redis-binmate')}@")
    if is_snapshot:
        subprocess.run(copy, env=admin, check=True)
    else:
        daemon.run_beside("backup", backup, "--redis", own_login)
    gauge.place("hub", "H-2", 55.3)
    hubs_received(gauge, 2)

    daemon.stop()
    if is_snapshot:
        store.stop()
        subprocess.run([RESTORE, backup, deployment.mounts("redis")["/data"]], check=True)
        store.start()
    else:
        daemon.run_beside("restore", backup, "--redis", own_login)
    accept_the_loss(daemon)
    hubs_received(gauge, 1)


def test_a_file_that_is_no_whole_backup_changes_nothing(tmp_path, redis_server):
    whole, cut, store = tmp_path / "whole.rdb", tmp_path / "cut.rdb", tmp_path / "restored"
    (store / "appendonlydir").mkdir(parents=True)
    with redis.Redis.from_url(redis_server.url) as client:
        client.mset({f"key-{number}": number for number in range(100)})
    subprocess.run([require("redis-cli"), "-p", str(redis_server.port), "--rdb", whole], check=True)
    content = whole.read_bytes()
    for bad, cause in (
        (CLUTCH.read_bytes(), "is not a Redis snapshot"),
        (content[: len(content) // 2], "cut short"),
        (content[:-1], "cut short"),
    ):
        cut.write_bytes(bad)
        ended = subprocess.run([RESTORE, cut, store], capture_output=True, text=True)
        assert ended.returncode == 1
        assert cause in ended.stderr
        assert [path.name for path in store.iterdir()] == ["appendonlydir"]
