"""A daemon with a simulated floor at work, and the faults that can befall it."""

import json
import re
import shutil
import time
from contextlib import contextmanager
from pathlib import Path
from random import Random

import httpx
import psutil
import redis
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from binmate.embedded.store import EmbeddedStore
from binmate.mqtt.connection import Broker
from binmate.product.parse import load_line_file
from support import format_1
from support.daemon import Daemon, kill_all
from support.fallible import FallibleFloor
from support.probe import Probe
from support.processes import GuardedMosquitto, RedisServer
from support.proxy import Proxy
from support.small_disk import SmallDisk
from support.waiting import free_port, wait_for

LINE = "racks"
ADDITIONS = Path(__file__).parents[1] / "faults/additions.toml"
ALL_RIGHTS = "user binmate\ntopic readwrite #\n"
ANY_SERVERS = (
    *("kill_daemon", "stop_daemon", "pause_daemon", "kill_planner", "reload"),
    *("kill_store", "kill_broker", "kill_everything", "restore_backup"),
    *("lose_session", "wipe_broker", "send_ignored_traffic"),
)
PLANT_SERVERS = (
    *("restart_broker", "hang_broker", "deny_publishing", "cut_reply"),
    *("fill_store", "make_store_read_only", "hang_store"),
)


class Shop:
    """It starts on a store of format 1, and then adds adaptive bins, rows and variants to it.

    `faults` names the methods that can strike it. Each returns once its cause is gone, and
    `audit()` then holds the books to the rack. `kind` is "embedded" or "external". With a
    `postgres`, the history is kept there.
    """

    def __init__(self, directory, cleanup, kind="external", seed=1, env=None, postgres=None):
        self.line_file, self._backup = directory / f"{LINE}.toml", directory / "books.zip"
        self.mosquitto = self.store = self._disk = None
        self.faults, self._rng = list(ANY_SERVERS), Random(seed)
        shutil.copy(format_1.RACKS / "line.toml", self.line_file)
        prepare = self._prepare_embedded if kind == "embedded" else self._prepare_external
        self.daemon, self._postgres = prepare(directory, cleanup, env or {}), postgres
        if postgres:
            self.daemon.env["BINMATE_HISTORY"] = postgres.new_database()
            self.faults += ["kill_database", "stall_database"]
        cleanup.callback(self.daemon.close)
        self.daemon.start()
        url = self.daemon.mqtt_url
        self.probe = cleanup.enter_context(Probe(url, LINE, ["status", "plan", "response/reload"]))
        assert self._stock() == format_1.PUBLISHED["stock"]
        self.line_file.write_text(self.line_file.read_text() + ADDITIONS.read_text())
        token = re.search(r"--resort (\w+)", self._send_reload()["error"])[1]
        assert self._send_reload(resort=token)["ok"]
        line_file = load_line_file(self.line_file)
        # A change that came over MQTT can take a moment to show over HTTP.
        wait_for(lambda: self._stock()["components"].keys() == line_file.components.keys())
        self._first_cursor = self.daemon.get(f"/api/lines/{LINE}/events").json()["next"]
        floor = FallibleFloor(line_file, url, self._stock(), seed)
        self.floor = cleanup.enter_context(floor)
        self.work()

    def work(self, sets=20):
        self.floor.work(sets)
        self.daemon.wait_ready()
        self.status_becomes("online")

    def audit(self):
        with self.floor.paused():
            self.floor.audit(self.daemon.wait_ready())
        assert "fault in binmate" not in self.daemon.log

    def audit_history(self):
        with self.floor.paused():
            self.floor.audit_history(self.daemon.wait_ready(), self._first_cursor)

    def status_becomes(self, state):
        wait_for(lambda: (self.probe.last("status") or {}).get("state") == state, f"status {state}")

    def kill_daemon(self):
        self.daemon.kill9()
        self.status_becomes("offline")
        self.daemon.start(wait=False)

    def stop_daemon(self):
        assert self.daemon.stop() == 0
        self.daemon.start(wait=False)

    def pause_daemon(self):
        process = psutil.Process(self.daemon.process.pid)
        process.suspend()
        time.sleep(0.5)
        process.resume()

    def kill_planner(self):
        kill_all(wait_for(self.daemon.planners, "a planner"))

    def reload(self):
        assert self._send_reload()["ok"]

    def kill_store(self):
        if not self.store:
            return kill_all([wait_for(lambda: self.daemon.embedded("store"))])
        with self._outage("store"):
            self.store.kill9()
        return self.store.start()

    def kill_broker(self):
        if not self.mosquitto:
            return kill_all([wait_for(lambda: self.daemon.embedded("broker"))])
        self.mosquitto.kill9()
        wait_for(lambda: not self.daemon.is_ready(), "/readyz to fail")
        return self.mosquitto.start()

    def kill_everything(self):
        self.daemon.close()
        for server in filter(None, (self.store, self.mosquitto, self._postgres)):
            server.kill9()
            server.start()
        self._start_daemon()

    def restore_backup(self):
        """The floor works on after the backup, so the rack has to be counted afterwards."""
        with self.floor.paused():
            self.floor.audit(self.daemon)
            self.daemon.run_beside("backup", self._backup, *self._if_external("--redis", "url"))
            snapshot = self.floor.snapshot()
        self.work(2)
        with self.floor.paused():
            self.floor.audit(self.daemon)
            assert self.daemon.stop() == 0
            if self.store:
                self.store.stop()
            where = self._if_external("--store-dir", "directory")
            self.daemon.run_beside("restore", self._backup, *where)
            if self.store:
                self.store.start()
            self._start_daemon()
            self._readyz_says("--accept-books")
            token = re.search(r"--accept-books (\w+)", self.daemon.get("/readyz").text)[1]
            self.daemon.stop()
            self.daemon.env["BINMATE_ACCEPT_BOOKS"] = token
            self.daemon.start()
            self.floor.recount(snapshot)
            self.floor.audit(self.daemon)
        if self.mosquitto:  # or a kill would bring back the mark of the books before the restore
            self.mosquitto.save()

    def lose_session(self):
        """Another client connects under the line's name, and asks for a clean session."""
        losses, broker = self._lost_sessions(), Broker.from_url(self.daemon.mqtt_url)
        intruder = Client(CallbackAPIVersion.VERSION2, f"binmate-{LINE}", clean_session=True)
        intruder.connect(broker.host, broker.port)
        wait_for(lambda: intruder.loop(0.1) or intruder.is_connected())
        intruder.disconnect()
        wait_for(lambda: self._lost_sessions() > losses, "the warning of a lost session")

    def wipe_broker(self):
        """The broker comes back with no sessions and no retained messages."""
        losses = self._lost_sessions()
        if self.mosquitto:
            self.mosquitto.kill9()
            (self.mosquitto.directory / "mosquitto.db").unlink(missing_ok=True)
            self.mosquitto.start()
        else:
            self.daemon.close()
            shutil.rmtree(self.daemon.data_dir / "broker")
            self._start_daemon()
        wait_for(lambda: self._lost_sessions() > losses, "the warning of a lost session")

    def send_ignored_traffic(self):
        """A gateway reports a size again and again, while no part is at its gauge."""
        for _ in range(300):
            sample = {"id": "Cell.Sleeve", "v": 20.0, "q": True, "t": int(time.time() * 1000)}
            self.probe.client.publish("plant/kepware", json.dumps({"values": [sample]}))
            time.sleep(0.003)

    def fill_disk(self):
        self._disk.fill()
        self._readyz_says("is full")
        self._disk.make_room()

    def restart_broker(self):
        self.mosquitto.restart()

    def hang_broker(self):
        process = psutil.Process(self.mosquitto.process.pid)
        process.suspend()
        self._readyz_says("broker_silent")
        process.resume()

    def deny_publishing(self):
        self.mosquitto.allow("user binmate\ntopic read #\n")
        self._readyz_says("broker_denies")
        self.mosquitto.allow(ALL_RIGHTS)

    def cut_reply(self):
        """Twice, so that the retry is cut too, and the daemon cannot know what was committed."""
        cuts = self._proxy.cuts
        self._proxy.lose_reply(b"binmate:{%s}:events" % LINE.encode(), times=2)
        wait_for(lambda: self._proxy.cuts == cuts + 2, "two lost replies")

    def fill_store(self):
        with self._outage("is full"):
            self._admin.config_set("maxmemory", 1)
        self._admin.config_set("maxmemory", 0)

    def make_store_read_only(self):
        with self._outage("read-only"):
            self._admin.replicaof("127.0.0.1", free_port())
        self._admin.replicaof("no", "one")

    def hang_store(self):
        """The commit that timed out is carried out afterwards, unknown to the daemon."""
        process = psutil.Process(self.store.process.pid)
        with self._outage("in time"):
            process.suspend()
        process.resume()

    def kill_database(self):
        self._postgres.kill9()
        self._work_without_history()
        self._postgres.start()

    def stall_database(self):
        with self._postgres.stalled():
            self._work_without_history()

    def _work_without_history(self):
        self.work(3)
        wait_for(lambda: "history_behind" in self.daemon.get("/readyz").text, "the warning")

    def _prepare_embedded(self, directory, cleanup, env):
        try:
            self._disk = cleanup.enter_context(SmallDisk(directory / "disk", megabytes=400))
            self.faults.append("fill_disk")
        except PermissionError as cause:
            print(f"the disk is never filled, because {cause}")
        daemon = Daemon(directory / "daemon", self.line_file, env=env, disk=self._disk)
        store = EmbeddedStore(directory)
        try:
            store.start()
            format_1.fill(store.address.client(LINE), format_1.RACKS)
        finally:
            store.stop()
        shutil.copytree(store.directory, daemon.data_dir / store.name)
        return daemon

    def _prepare_external(self, directory, cleanup, env):
        self.faults += PLANT_SERVERS
        self.mosquitto = cleanup.enter_context(GuardedMosquitto(directory / "mosquitto"))
        self.mosquitto.allow(ALL_RIGHTS)
        self.store = cleanup.enter_context(
            RedisServer(directory / "redis", "repl-diskless-sync-delay 0")
        )
        format_1.fill(redis.Redis.from_url(self.store.url), format_1.RACKS)
        self._proxy = cleanup.enter_context(Proxy(self.store))
        self._admin = cleanup.enter_context(redis.Redis.from_url(self.store.url))
        servers = {"mqtt": self.mosquitto.url, "redis": self._proxy.url}
        env = env | {"BINMATE_MQTT_USERNAME": "binmate"}
        return Daemon(directory / "daemon", self.line_file, env=env, **servers)

    def _start_daemon(self):
        if self.store:
            wait_for(self._admin.ping, ignoring=redis.RedisError)
        self.daemon.start(wait=False)

    def _if_external(self, flag, attribute):
        return [flag, getattr(self.store, attribute)] if self.store else []

    def _stock(self):
        return self.daemon.get(f"/api/lines/{LINE}/stock").json()

    def _lost_sessions(self):
        return self.daemon.log.count("had lost this line's session")

    def _send_reload(self, **arguments):
        command_id = f"reload-{self._rng.random()}"
        wait_for(lambda: self.probe.subscribed, "the probe to reconnect")
        self.probe.send("command/reload", {"id": command_id, **arguments})
        return self.probe.expect("response/reload", id=command_id)

    def _readyz_says(self, words):
        def says():
            answer = self.daemon.get("/readyz")
            return answer.status_code == 503 and words in answer.text

        wait_for(says, f"/readyz to say {words!r}", 120, ignoring=httpx.TransportError)

    @contextmanager
    def _outage(self, reason):
        """What the block does must show in `status` and /readyz."""
        yield
        self.status_becomes("offline")
        self._readyz_says(reason)
        assert self.daemon.get("/healthz").status_code == 200
