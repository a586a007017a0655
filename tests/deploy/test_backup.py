"""The backup and the restore of docs/deploy.md, on a running line."""

import os
import re
import subprocess

from support.deployment import DEPLOY, Deployment
from support.playing import CLUTCH
from support.waiting import require, wait_for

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
    require("redis-cli")
    daemon, backup = run_daemon(CLUTCH), tmp_path / "books.rdb"
    gauge = probe(daemon.mqtt_url)
    placed = gauge.place("hub", "H-1", 55.3)
    subprocess.run([DEPLOY / "systemd/backup", daemon.data_dir, backup], check=True)
    gauge.place("hub", "H-2", 55.3)
    hubs_received(gauge, 2)

    restore = [RESTORE, backup, daemon.data_dir / "store"]
    assert b"the store is running" in subprocess.run(restore, capture_output=True).stderr
    daemon.stop()
    subprocess.run(restore, check=True)
    accept_the_loss(daemon)

    gauge = probe(daemon.mqtt_url)
    hubs_received(gauge, 1)
    assert gauge.place("hub", "H-1", 55.3) == placed
    gauge.place("hub", "H-3", 55.3)
    hubs_received(gauge, 2)


def test_the_store_of_the_stack(tmp_path, cleanup, run_daemon, probe, mosquitto):
    deployment, backup = Deployment(tmp_path), tmp_path / "books.rdb"
    store = cleanup.enter_context(deployment.redis())
    env = {k: v for k, v in deployment.environment("binmate").items() if "MQTT" not in k}
    daemon = run_daemon(CLUTCH, mqtt=mosquitto.url, redis=store.url, env=env)
    gauge = probe(mosquitto.url)
    gauge.place("hub", "H-1", 55.3)
    copy = [require("redis-cli"), "-p", str(store.port), "--user", "admin", "--rdb", backup]
    admin = os.environ | {"REDISCLI_AUTH": deployment.secret("redis-admin")}
    subprocess.run(copy, env=admin, check=True)
    gauge.place("hub", "H-2", 55.3)
    hubs_received(gauge, 2)

    daemon.stop()
    store.stop()
    subprocess.run([RESTORE, backup, deployment.mounts("redis")["/data"]], check=True)
    store.start()
    accept_the_loss(daemon)
    hubs_received(gauge, 1)


def test_a_file_that_is_no_backup_changes_nothing(tmp_path):
    (tmp_path / "appendonlydir").mkdir()
    ended = subprocess.run([RESTORE, CLUTCH, tmp_path], capture_output=True, text=True)
    assert ended.returncode == 1
    assert "is not a backup" in ended.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["appendonlydir"]
