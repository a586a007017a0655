"""Redis Sentinel and Redis Cluster lose their primary while a line runs."""

import pytest
import redis

from binmate.endpoint import ServerError
from binmate.store.client import StoreAddress
from support.playing import CLUTCH, playing
from support.replicated import Cluster, SentinelGroup
from support.secured import Certificates
from support.waiting import wait_for


@pytest.mark.parametrize("kind", [SentinelGroup, Cluster])
def test_the_books_equal_the_rack_after_a_failover(kind, tmp_path, cleanup, mosquitto, run_daemon):
    nodes = kind(tmp_path, cleanup, Certificates(tmp_path / "tls"))
    first = nodes.settled_primary()
    daemon = run_daemon(CLUTCH, mqtt=mosquitto.url, redis=nodes.url, env=nodes.env)
    with playing(mosquitto.url) as go_on:
        go_on()
        first.kill9()
        go_on()
    (second,) = set(nodes.stores) - {first}
    assert nodes.ask(second, "INFO", "replication")["role"] == "master"
    assert "s3cret" not in daemon.log


def test_a_cluster_hands_over_and_back_while_a_line_runs(tmp_path, cleanup, mosquitto, run_daemon):
    cluster = Cluster(tmp_path, cleanup)
    cluster.settled_primary()
    run_daemon(CLUTCH, mqtt=mosquitto.url, redis=cluster.url, env=cluster.env)
    with playing(mosquitto.url) as go_on:
        for node in reversed(cluster.stores):
            go_on()
            cluster.ask(node, "CLUSTER", "FAILOVER")
            wait_for(lambda node=node: cluster.settled_primary() is node, "the hand-over")
        go_on()


def test_sentinels_hand_over_while_a_line_runs(tmp_path, cleanup, mosquitto, run_daemon):
    """The old primary goes on taking writes for some seconds, and these are then thrown away."""
    group = SentinelGroup(tmp_path, cleanup)
    first = group.settled_primary()
    run_daemon(CLUTCH, mqtt=mosquitto.url, redis=group.url, env=group.env, args=["--replicas", 1])
    with playing(mosquitto.url) as go_on:
        go_on()
        group.ask(group.sentinels[0], "SENTINEL", "FAILOVER", "books")
        wait_for(lambda: group.settled_primary() is not first, "the hand-over")
        go_on()


def test_finding_the_primary_of_a_group(tmp_path, cleanup, monkeypatch):
    group = SentinelGroup(tmp_path, cleanup)
    monkeypatch.setenv("BINMATE_REDIS_PASSWORD", group.env["BINMATE_REDIS_PASSWORD"])
    with pytest.raises(ServerError, match="a sentinel refused the login"):
        StoreAddress.from_url(group.url).check()
    for name, value in group.env.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ServerError, match="no sentinel names a working primary called 'booksx'"):
        StoreAddress.from_url(group.url + "x").check()
    group.sentinels[0].kill9()
    with StoreAddress.from_url(group.url).client() as client:
        assert wait_for(client.info, ignoring=redis.RedisError)["tcp_port"] == group.stores[0].port


def test_finding_the_primary_of_each_line_in_a_cluster(tmp_path, cleanup, monkeypatch):
    cluster = Cluster(tmp_path, cleanup)
    cluster.settled_primary()
    monkeypatch.setenv("BINMATE_REDIS_PASSWORD", cluster.env["BINMATE_REDIS_PASSWORD"])
    StoreAddress.from_url(cluster.url).check()
    ports = set()
    for line in ("clutch", *(f"line-{number}" for number in range(50))):
        with StoreAddress.from_url(cluster.url).client(line) as client:
            assert client.set(f"binmate:{{{line}}}:head", 1)
            ports.add(client.info()["tcp_port"])
    assert len(ports) == 3
    with pytest.raises(ServerError, match=r"node of a cluster: use redis\+cluster://"):
        StoreAddress.from_url(cluster.stores[0].url).check()


@pytest.mark.parametrize(
    ("scheme", "path", "cause"),
    [("redis+cluster", "", "cluster support disabled"), ("redis+sentinel", "/x", "no sentinel")],
)
def test_a_plain_server_under_another_scheme(scheme, path, cause, redis_server):
    with pytest.raises(ServerError, match=cause):
        StoreAddress.from_url(f"{scheme}://127.0.0.1:{redis_server.port}{path}").check()
