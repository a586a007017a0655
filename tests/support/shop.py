"""A daemon with a simulated floor at work, and the faults that can befall it."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import redis

from binmate.product.parse import load_line_file
from binmate.trial.habits import Habits
from binmate_sim.play.player import Player
from support.daemon import kill_all
from support.probe import Probe
from support.proxy import Proxy
from support.waiting import free_port, wait_for

CLUTCH = Path(__file__).parents[2] / "config" / "clutch.toml"


def planners(daemon):
    found = []
    for child in psutil.Process(daemon.process.pid).children():
        with suppress(psutil.Error):
            found += [child] if "binmate.runtime.planner.child" in child.cmdline() else []
    return found


class Shop:
    """Each fault returns once its cause is gone. `audit()` then holds the books to the rack."""

    ANYWHERE = (
        *("kill_daemon", "kill_store", "kill_broker", "kill_everything"),
        *("kill_planner", "pause_daemon"),
    )
    EXTERNAL = (
        *("stop_daemon", "restart_broker", "cut_reply"),
        *("fill_store", "make_store_read_only", "hang_store"),
    )

    def __init__(self, run_daemon, cleanup, mosquitto=None, store=None, seed=1, **options):
        self.mosquitto, self.store = mosquitto, store
        if store:
            self.proxy = cleanup.enter_context(Proxy(store))
            self.admin = cleanup.enter_context(redis.Redis.from_url(store.url))
            options |= {"mqtt": mosquitto.url, "redis": self.proxy.url}
        self.daemon = run_daemon(CLUTCH, **options)
        url = self.daemon.mqtt_url
        self.probe = cleanup.enter_context(Probe(url, listen=["status", "plan"]))
        player = Player(
            load_line_file(CLUTCH), url, seed=seed, habits=Habits(repeat=0.05), patience=120
        )
        self.player = cleanup.enter_context(player)
        self._playing = cleanup.enter_context(ThreadPoolExecutor(1)).submit(player.run, rate=100)
        cleanup.callback(player.stop, patience=0)
        self.work(60)

    def work(self, sets=20):
        goal = self.player.sets + sets
        wait_for(lambda: self.player.sets >= goal or self._playing.done(), "more sets", 150)
        if self._playing.done():
            self._playing.result()
        self.daemon.wait_ready()
        self.status_becomes("online")

    def audit(self):
        self.work()
        self.player.stop()
        self._playing.result()
        self.player.audit()
        assert self.player.score().assemblies > 0
        assert "fault in binmate" not in self.daemon.log

    def status_becomes(self, state):
        wait_for(lambda: (self.probe.last("status") or {}).get("state") == state, f"status {state}")

    def kill_daemon(self):
        self.daemon.kill9()
        self.status_becomes("offline")
        self.daemon.start(wait=False)

    def stop_daemon(self):
        assert self.daemon.stop() == 0
        self.status_becomes("offline")
        self.daemon.start(wait=False)

    def kill_store(self):
        if not self.store:
            return kill_all([self.daemon.embedded("store")])
        with self._outage("store"):
            self.store.kill9()
        return self.store.start()

    def kill_broker(self):
        if not self.mosquitto:
            return kill_all([self.daemon.embedded("broker")])
        self.mosquitto.kill9()
        wait_for(lambda: not self.daemon.is_ready(), "/readyz to fail")
        return self.mosquitto.start()

    def restart_broker(self):
        self.mosquitto.restart()

    def kill_everything(self):
        self.daemon.close()
        for server in filter(None, (self.store, self.mosquitto)):
            server.kill9()
            server.start()
        if self.store:
            wait_for(self.admin.ping, ignoring=redis.RedisError)
        self.daemon.start(wait=False)

    def cut_reply(self):
        """Twice, so that the retry is cut too, and the daemon cannot know what was committed."""
        cuts = self.proxy.cuts
        self.proxy.lose_reply(b"binmate:{clutch}:events", times=2)
        wait_for(lambda: self.proxy.cuts == cuts + 2, "two lost replies")

    def fill_store(self):
        with self._outage("is full"):
            self.admin.config_set("maxmemory", 1)
        self.admin.config_set("maxmemory", 0)

    def make_store_read_only(self):
        with self._outage("read-only"):
            self.admin.replicaof("127.0.0.1", free_port())
        self.admin.replicaof("no", "one")

    def hang_store(self):
        """The commit that timed out is carried out afterwards, unknown to the daemon."""
        process = psutil.Process(self.store.process.pid)
        with self._outage("in time"):
            process.suspend()
        process.resume()

    def kill_planner(self):
        kill_all(wait_for(lambda: planners(self.daemon), "a planner"))

    def pause_daemon(self):
        process = psutil.Process(self.daemon.process.pid)
        process.suspend()
        time.sleep(0.5)
        process.resume()

    @contextmanager
    def _outage(self, reason):
        """What the block does must show in `status` and /readyz."""
        yield
        self.status_becomes("offline")
        wait_for(lambda: reason in self.daemon.get("/readyz").text, f"/readyz to say {reason!r}")
        assert not self.daemon.is_ready()
        assert self.daemon.get("/healthz").status_code == 200
