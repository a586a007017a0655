"""Fixtures for tests on real servers. Whatever they start is ended with the test."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count

import pytest
from hypothesis.internal.conjecture import providers

from support.containers import containers
from support.daemon import Daemon
from support.probe import Probe
from support.processes import Mosquitto, RedisServer

# A test that uses one of these fixtures, directly or through another, is marked slow.
SLOW_FIXTURES = {"browser", "mosquitto", "postgres", "redis_server", "run_daemon", "shared_daemon"}

# A developer's own settings must not point a test at the plant's servers.
for name in [name for name in os.environ if name.startswith("BINMATE_")]:
    del os.environ[name]

# Hypothesis also draws the numbers and texts that it finds in whichever modules have been loaded.
# A seed would then give other cases after any edit, or beside other tests.
# It has no setting to stop that.
providers._get_local_constants = lambda: providers._local_constants


def pytest_addoption(parser):
    parser.addoption(
        "--containers",
        action="store_true",
        help="also run the end-to-end tests on Mosquitto and Redis in Docker containers",
    )


def pytest_generate_tests(metafunc):
    if "server_kind" in metafunc.fixturenames:
        extra = ["containers"] if metafunc.config.getoption("--containers") else []
        metafunc.parametrize("server_kind", ["embedded", "external", *extra])


@pytest.hookimpl(tryfirst=True)  # The marks must be there before `-m` selects by them.
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames) and not item.get_closest_marker("quick"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def cleanup():
    """An ExitStack that is closed when the test ends."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def redis_server(tmp_path):
    with RedisServer(tmp_path / "redis") as server:
        yield server


@pytest.fixture
def run_daemon(tmp_path, cleanup):
    """`run_daemon(*line_files, mqtt=, redis=, args=, env=, wait=True)` gives a started Daemon."""
    numbers = count(1)

    def run(*line_files, wait=True, **options):
        daemon = Daemon(tmp_path / f"daemon-{next(numbers)}", *line_files, **options)
        cleanup.callback(daemon.close)
        return daemon.start(wait)

    return run


@pytest.fixture
def probe(cleanup):
    """`probe(url, line="clutch")` gives a connected Probe."""
    return lambda *arguments, **options: cleanup.enter_context(Probe(*arguments, **options))


@dataclass
class Servers:
    """`run(*line_files)` gives a ready Daemon on these servers; clients use its `mqtt_url`."""

    kind: str
    run_daemon: object
    mqtt_url: str | None = None  # None where the daemon starts its own
    redis_url: str | None = None
    mosquitto: Mosquitto | None = None  # only of the "external" kind
    redis: RedisServer | None = None

    def run(self, *line_files, **options):
        return self.run_daemon(*line_files, mqtt=self.mqtt_url, redis=self.redis_url, **options)


@pytest.fixture
def servers(server_kind, request, run_daemon, tmp_path, cleanup):
    """Runs a test on the embedded servers, and again on Mosquitto with Redis."""
    if server_kind == "embedded":
        return Servers(server_kind, run_daemon)
    if server_kind == "containers":
        return Servers(server_kind, run_daemon, *cleanup.enter_context(containers(tmp_path)))
    broker, store = map(request.getfixturevalue, ("mosquitto", "redis_server"))
    return Servers(server_kind, run_daemon, broker.url, store.url, broker, store)
