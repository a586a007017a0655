"""A Sentinel group and a Cluster on local nodes, with passwords, and with TLS if asked."""

import redis
from redis.crc import key_slot

from binmate.credentials import Login, Tls
from binmate.endpoint import Endpoint
from binmate.store.client import StoreAddress
from support.processes import RedisServer
from support.waiting import free_port, wait_for

PASSWORD, SENTINEL_PASSWORD = "store-s3cret", "sentinel-s3cret"
DEAD_AFTER_MS = 3000


class SentinelProcess(RedisServer):
    def configuration(self, settings):
        return f"bind 127.0.0.1\nport {self.port}\n{settings}"

    def command(self):
        return [*super().command(), "--sentinel"]


class Nodes:
    """`url` and `env` get a client in. `stores` are the nodes that can hold the line."""

    def __init__(self, directory, cleanup, certificates=None):
        self._directory, self._cleanup, self._certificates = directory, cleanup, certificates
        self.scheme = "rediss" if certificates else "redis"
        self.env = {"BINMATE_REDIS_PASSWORD": PASSWORD}
        if certificates:
            self.env |= certificates.variables("BINMATE_REDIS")
        self.stores = []

    def ask(self, node, *command):
        files = self._certificates
        tls = files and Tls(str(files.ca), str(files.client), str(files.client_key))
        password = SENTINEL_PASSWORD if isinstance(node, SentinelProcess) else PASSWORD
        address = StoreAddress((Endpoint("127.0.0.1", node.port),), Login(None, password), tls)
        with address.client(timeout=30, decode_responses=True) as client:
            return client.execute_command(*command)

    def settled_primary(self):
        """The one primary, once every running replica follows it and could take its place."""

        def settled():
            running = [node for node in self.stores if node.process]
            states = {node: self.ask(node, "INFO", "replication") for node in running}
            primaries = [node for node, state in states.items() if state["role"] == "master"]
            following = [s for s in states.values() if s.get("master_link_status") == "up"]
            if len(primaries) == 1 and len(following) == len(running) - 1:
                return self._agreed(primaries[0]) and primaries[0]
            return None

        return wait_for(settled, "replicas to follow", timeout=120, ignoring=redis.RedisError)

    def _start(self, kind, settings):
        port = free_port()
        tls = self._certificates.redis_settings(port) if self._certificates else ""
        return self._cleanup.enter_context(kind(self._directory / str(port), tls + settings, port))

    def _store(self, settings=""):
        shared = f"requirepass {PASSWORD}\nmasterauth {PASSWORD}\nrepl-diskless-sync-delay 0\n"
        return self._start(RedisServer, shared + settings)

    def _hosts(self, nodes):
        return ",".join(f"127.0.0.1:{node.port}" for node in nodes)


class SentinelGroup(Nodes):
    """A primary, its replica and three sentinels."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        primary = self._store()
        self.stores = [primary, self._store(f"replicaof 127.0.0.1 {primary.port}")]
        wait_for(lambda: self.ask(primary, "INFO", "replication").get("slave0"), "the replica")
        settings = f"""\
requirepass {SENTINEL_PASSWORD}
sentinel monitor books 127.0.0.1 {primary.port} 2
sentinel auth-pass books {PASSWORD}
sentinel down-after-milliseconds books {DEAD_AFTER_MS}
sentinel failover-timeout books 5000
"""
        self.sentinels = [self._start(SentinelProcess, settings) for _ in range(3)]
        self.url = f"{self.scheme}+sentinel://{self._hosts(self.sentinels)}/books"
        self.env["BINMATE_REDIS_SENTINEL_PASSWORD"] = SENTINEL_PASSWORD

    def _agreed(self, primary):
        views = [self.ask(s, "SENTINEL MASTER", "books") for s in self.sentinels if s.process]
        return all(
            (view["port"], view["num-slaves"], view["num-other-sentinels"]) == (primary.port, 1, 2)
            for view in views
        )


class Cluster(Nodes):
    """Three primaries. The last in the URL holds the line "clutch", and has a replica."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        buses = [free_port() for _ in range(4)]
        settings = f"""\
cluster-enabled yes
cluster-node-timeout {DEAD_AFTER_MS}
cluster-replica-validity-factor 0
tls-cluster {"yes" if self._certificates else "no"}
"""
        self.nodes = [self._store(f"{settings}cluster-port {bus}") for bus in buses]
        self.stores = primary, replica = self.nodes[2:]
        slot = key_slot(b"clutch")
        shares = [(0, slot - 1), (slot + 1, 16383), (slot, slot)]
        for epoch, (node, slots) in enumerate(zip(self.nodes, shares, strict=False), 1):
            self.ask(node, "CLUSTER", "SET-CONFIG-EPOCH", epoch)
            self.ask(node, "CLUSTER", "ADDSLOTSRANGE", *slots)
        for node, bus in zip(self.nodes[1:], buses[1:], strict=True):
            self.ask(self.nodes[0], "CLUSTER", "MEET", "127.0.0.1", node.port, bus)
        name = self.ask(primary, "CLUSTER", "MYID")
        wait_for(lambda: self.ask(replica, "CLUSTER", "REPLICATE", name), ignoring=redis.RedisError)
        self.url = f"{self.scheme}+cluster://{self._hosts(self.nodes[:3])}"

    def _agreed(self, primary):
        name = self.ask(primary, "CLUSTER", "MYID")
        return all(
            "cluster_state:ok" in self.ask(node, "CLUSTER", "INFO")
            and self.ask(node, "CLUSTER", "REPLICAS", name)
            for node in self.nodes
            if node.process
        )
