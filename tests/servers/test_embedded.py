"""The embedded servers, as real processes."""

import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
import redis

from binmate import limits
from binmate.credentials import Login
from binmate.embedded import EmbeddedServers
from binmate.embedded.broker import WINDOW, EmbeddedBroker
from binmate.embedded.store import EmbeddedStore
from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.store.client import StoreAddress
from support.daemon import embedded_process, is_gone, kill_all
from support.probe import Probe
from support.waiting import free_port, require, wait_for

pytestmark = pytest.mark.slow

HOLDER = """
import pathlib, signal, sys
from binmate.embedded import EmbeddedServers
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
with EmbeddedServers(pathlib.Path(sys.argv[1]), listen=sys.argv[2]) as servers:
    servers.store.client().set("part", "H-1")
    try:
        print("ready", flush=True)
        sys.stdin.read()
    except KeyboardInterrupt:
        print("interrupted", flush=True)
        sys.stdin.read()
"""


class Site:
    """A data directory, and a port for its broker."""

    def __init__(self, data_dir):
        self.data_dir, self.listen = data_dir, f"127.0.0.1:{free_port()}"

    def servers(self, **options):
        return EmbeddedServers(self.data_dir, listen=self.listen, **options)

    def processes(self):
        return list(filter(None, (embedded_process(self.data_dir, n) for n in ("broker", "store"))))

    def journal(self):
        return next(self.data_dir.glob("store/appendonlydir/*.incr.aof"))


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / 'a "data" dir ü')
    yield site
    kill_all(site.processes())


@pytest.fixture
def holder(site):
    """Another process that runs the site's servers."""
    command = [sys.executable, "-c", HOLDER, site.data_dir, site.listen]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        assert process.stdout.readline() == "ready\n"
        yield process
        process.kill()


def test_a_variable_names_an_installed_program(site, monkeypatch, tmp_path):
    broker = tmp_path / "installed-nats"
    shutil.copy(EmbeddedBroker(tmp_path, site.listen).command()[0], broker)
    monkeypatch.setenv("BINMATE_BROKER_PROGRAM", str(broker))
    monkeypatch.setenv("BINMATE_STORE_PROGRAM", require("redis-server"))
    with site.servers():
        programs = [Path(each.cmdline()[0]).name for each in site.processes()]
    assert programs == ["installed-nats", "redis-server"]
    monkeypatch.setenv("BINMATE_STORE_PROGRAM", "no-such-server")
    with pytest.raises(ServerError, match="BINMATE_STORE_PROGRAM names 'no-such"), site.servers():
        pass


def test_data_outlasts_a_stop_and_nothing_is_left_running(site):
    with site.servers() as servers, Probe(servers.broker) as probe:
        servers.store.client().set("part", "H-1")
        probe.send("stock", {"bins": 3}, retain=True)
        processes = site.processes()
    assert [process.is_running() for process in processes] == [False, False]
    with site.servers() as servers, Probe(servers.broker) as probe:
        assert servers.store.client().get("part") == b"H-1"
        assert probe.expect("stock") == {"bins": 3}


def test_killed_servers_come_back_at_their_address_with_all_that_they_took(site):
    with site.servers() as servers:
        store = servers.store.client()
        store.set("part", "H-1")
        Probe(servers.broker, listen=["reading/+"], client_id="away").close()
        with Probe(servers.broker, listen=[]) as gauge:
            for number in range(3 * WINDOW):
                gauge.send("reading/hub", number, wait=number == 3 * WINDOW - 1)
        kill_all(site.processes())
        assert wait_for(lambda: store.get("part"), ignoring=redis.RedisError) == b"H-1"
        wait_for(lambda: servers.broker.check() is None, ignoring=ServerError)
        with Probe(servers.broker, listen=[], client_id="away") as back:
            wait_for(lambda: set(back.heard("reading/hub")) == set(range(3 * WINDOW)))


def test_a_server_that_hangs_is_replaced(site, monkeypatch):
    monkeypatch.setattr("binmate.embedded.servers.CHECK_SECONDS", 0.1)
    monkeypatch.setattr("binmate.embedded.servers.FAILED_CHECKS", 1)
    with site.servers(mqtt="plant") as servers:
        store = servers.store.client()
        store.set("part", "H-1")
        (hung,) = site.processes()
        hung.suspend()
        wait_for(lambda: is_gone(hung))
        assert wait_for(lambda: store.get("part"), ignoring=redis.RedisError) == b"H-1"


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux")
def test_servers_that_could_not_write_are_replaced_and_the_disk_is_named(site, caplog):
    with site.servers() as servers, Probe(servers.broker) as probe:
        store, processes = servers.store.client(), site.processes()
        store.set("part", "H-1")
        for process in processes:
            process.rlimit(psutil.RLIMIT_FSIZE, (50_000, 50_000))
        probe.send("stock", bytes(60_000), wait=False)
        with pytest.raises(redis.ConnectionError):
            store.set("large", bytes(60_000))
        wait_for(lambda: all(map(is_gone, processes)), "both servers to be replaced")
        assert wait_for(lambda: store.get("part"), ignoring=redis.RedisError) == b"H-1"
        wait_for(lambda: probe.subscribed and not servers.disk.fault())
        probe.send("stock", {"bins": 3})
        probe.expect("stock", bins=3)
    for name in ("broker", "store"):
        assert f"{name} could not write to the disk that holds {site.data_dir}" in caplog.text


def test_an_abandoned_session_stores_only_so_much(site, monkeypatch):
    monkeypatch.setattr("binmate.embedded.broker.QUEUE_BYTES", 500_000)
    with site.servers(redis="plant") as servers:
        Probe(servers.broker, client_id="abandoned").close()
        Probe(servers.broker, listen=["reading/+"], client_id="away").close()
        with Probe(servers.broker, listen=[]) as gauge:
            for _ in range(40):
                gauge.send("stock", bytes(100_000))
            gauge.send("reading/hub", {"id": "H-1"})
        with Probe(servers.broker, listen=[], client_id="away") as back:
            back.expect("reading/hub", id="H-1")
        with Probe(servers.broker, listen=[], client_id="abandoned") as back:
            back.expect("reading/hub", id="H-1")
            assert 0 < len(back.heard("stock")) <= 5


def test_only_the_server_without_a_url_is_started(site):
    with site.servers(mqtt="plant:1884") as servers:
        assert servers.broker == Broker("plant", 1884)
        assert [process.name() for process in site.processes()] == ["valkey-server"]
    shutil.rmtree(site.data_dir)
    with site.servers(mqtt="plant", redis="plant"):
        assert not site.data_dir.exists()


def test_a_second_daemon_is_turned_away(site, holder):
    with pytest.raises(ServerError, match=rf"in use by another binmate \(process {holder.pid}\)"):
        site.servers().__enter__()
    assert len(site.processes()) == 2


def test_servers_left_by_a_killed_daemon_are_taken_over_and_stopped(site, holder):
    left = site.processes()
    left[1].suspend()
    holder.kill()
    holder.wait()
    with site.servers() as servers:
        assert servers.store.client().get("part") == b"H-1"
        assert site.processes()[0] == left[0]
    assert all(map(is_gone, left))


@pytest.mark.parametrize("change", ["port", "login"])
def test_a_leftover_with_other_settings_is_replaced(change, site, holder, monkeypatch):
    left = site.processes()
    holder.kill()
    holder.wait()
    if change == "port":
        site.listen = f"127.0.0.1:{free_port()}"
    else:
        monkeypatch.setenv("BINMATE_MQTT_USERNAME", "plant")
        monkeypatch.setenv("BINMATE_MQTT_PASSWORD", "s3cret")
    with site.servers() as servers:
        servers.broker.check()
        assert is_gone(left[0])


def test_a_pid_file_that_names_another_process_is_ignored(site, holder, tmp_path):
    copy = Site(shutil.copytree(site.data_dir, tmp_path / "copy"))
    originals = site.processes()
    with copy.servers() as servers:
        assert servers.store.client().get("part") == b"H-1"
    assert not any(map(is_gone, originals))


def test_ctrl_c_reaches_only_the_daemon(site, holder):
    processes = site.processes()
    assert holder.pid not in [os.getpgid(process.pid) for process in processes]
    os.killpg(holder.pid, signal.SIGINT)
    assert holder.stdout.readline() == "interrupted\n"
    Broker.from_url(site.listen).check()
    holder.stdin.close()
    assert holder.wait(60) == 0
    assert all(map(is_gone, processes))


@pytest.mark.parametrize(
    "tail", [b"*3\r\n$3\r\nSET\r\n$4\r\npa", b"*1\r\n$5\r\nMULTI\r\n", b"*3\r\n$3" + bytes(70_000)]
)
def test_a_write_cut_short_by_a_power_cut_is_dropped(tail, site):
    for count in (1, 2, 3):
        with site.servers(mqtt="plant") as servers:
            assert servers.store.client().incr("starts") == count
        with site.journal().open("ab") as journal:
            journal.write(tail)


def test_damaged_data_is_reported_and_left_as_it_is(site):
    with site.servers() as servers:
        servers.store.client().set("part", "H-1")
    damaged = site.journal().read_bytes().replace(b"*3", b"?3")
    site.journal().write_bytes(damaged)
    with pytest.raises(ServerError, match="store did not start: its data is damaged"):
        site.servers().__enter__()
    assert site.journal().read_bytes() == damaged
    assert site.processes() == []


def test_a_taken_port(site):
    with socket.create_server(("127.0.0.1", 0)) as other:
        site.listen = f"127.0.0.1:{other.getsockname()[1]}"
        with pytest.raises(ServerError, match=f"listen on {site.listen}: address already in use"):
            site.servers().__enter__()
    assert site.processes() == []


def test_the_store_moves_off_a_port_that_is_taken_while_the_broker_starts(site, monkeypatch):
    with site.servers() as servers:
        servers.store.client().set("part", "H-1")
    start_broker = EmbeddedBroker.start

    def take_the_port_and_start(broker):
        others.enter_context(socket.create_server(servers.store.nodes[0]))
        start_broker(broker)

    monkeypatch.setattr(EmbeddedBroker, "start", take_the_port_and_start)
    with ExitStack() as others, site.servers() as again:
        assert again.store.client().get("part") == b"H-1"


def test_a_store_that_has_served_keeps_the_port_that_its_clients_know(tmp_path):
    store = EmbeddedStore(tmp_path)
    store.start()
    store.stop()
    with socket.create_server(store.endpoint), ExitStack() as cleanup:
        cleanup.callback(store.stop)
        with pytest.raises(ServerError, match="address already in use"):
            store.start()


def test_a_data_directory_that_is_a_file(site):
    site.data_dir.touch()
    with pytest.raises(ServerError, match=r"cannot use .*: File exists"):
        site.servers().__enter__()


def test_a_payload_over_the_limit_is_passed_on_for_binmate_to_refuse(site):
    with site.servers() as servers, Probe(servers.broker) as probe:
        probe.send("reading/hub", b"x" * 8 * limits.PAYLOAD_BYTES)
        assert len(wait_for(lambda: probe.last("reading/hub"))) == 8 * limits.PAYLOAD_BYTES


@pytest.mark.parametrize("listen", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "line-pc:1"])
def test_the_broker_is_not_set_up_beyond_loopback_without_a_login(listen, tmp_path, monkeypatch):
    """Only its settings are made here: nothing is started, so nothing listens."""
    with pytest.raises(ServerError, match="would be open to the network"):
        EmbeddedBroker(tmp_path, listen)
    monkeypatch.setenv("BINMATE_MQTT_PASSWORD", "s3cret")
    with pytest.raises(ServerError, match="needs both"):
        EmbeddedBroker(tmp_path, listen)
    monkeypatch.setenv("BINMATE_MQTT_USERNAME", "plant")
    settings = EmbeddedBroker(tmp_path, listen).settings()
    assert f'listen: "{listen}"' in settings
    assert "no_auth_user" not in settings


@pytest.mark.parametrize("password", ['s3cret "$HOME" \\ ü}', "12345"])
def test_logins_are_wanted_and_kept_out_of_sight(password, site, monkeypatch):
    monkeypatch.setenv("BINMATE_MQTT_USERNAME", "plant")
    monkeypatch.setenv("BINMATE_MQTT_PASSWORD", password)
    with site.servers() as servers:
        host, port = servers.broker.host, servers.broker.port
        Broker(host, port, Login("plant", password)).check()
        for stranger in (
            Broker(host, port),
            Broker(host, port, Login("plant", "wrong")),
            StoreAddress(servers.store.nodes),
        ):
            with pytest.raises(ServerError, match="refused the login"):
                stranger.check()
        seen = [" ".join(process.cmdline()) for process in site.processes()]
        seen += [log.read_text() for log in site.data_dir.glob("*/server.log")]
        seen += [(site.data_dir / "broker/server.conf").read_text()]
        assert not any("s3cret" in text or servers.store.login.password in text for text in seen)
        assert stat.S_IMODE((site.data_dir / "store/server.conf").stat().st_mode) == 0o600


def test_all_listeners_are_on_loopback_and_that_of_nats_lets_no_client_in(site):
    with site.servers() as servers:
        listeners = [
            connection.laddr
            for process in site.processes()
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        ]
        assert {listener.ip for listener in listeners} == {"127.0.0.1"}
        known = (servers.broker.port, servers.store.nodes[0].port)
        (native,) = [listener for listener in listeners if listener.port not in known]
        for login in (b"{}", b'{"user": "local"}'):
            with socket.create_connection(native, 30) as link, link.makefile("rb") as replies:
                replies.readline()
                link.sendall(b"CONNECT " + login + b"\r\nPING\r\n")
                assert b"Authorization Violation" in replies.readline()
