"""Wires servers, lines, planners and HTTP together, and runs them until a signal comes."""

import gc
import logging
import os
import queue
import signal
import sys
import time
from collections.abc import Collection, Sequence
from contextlib import ExitStack, suppress
from itertools import cycle

from binmate.cli.daemon import http
from binmate.embedded import EmbeddedServers
from binmate.endpoint import Endpoint, ServerError
from binmate.history.database import Database
from binmate.runtime.planner.process import PlannerProcess
from binmate.runtime.readers import Readers
from binmate.runtime.runner import Runner
from binmate.runtime.source import LineSource, UnusableLineFile
from binmate.web.served_line import ServedLine

log = logging.getLogger(__name__)

MOST_PLANNERS = 4  # Each is a process with SciPy loaded, so further lines share them.
SERVER_WAIT_SECONDS = 2.0  # The servers may be starting at the same moment as the daemon.
STOP_SECONDS = 8.0
# Each time that a line's thread wakes, it may wait this long for another, such as the copier.
SWITCH_SECONDS = 0.0005
# Python looks for garbage after every 700 new objects, which is many times in one batch of
# readings. These thresholds let a batch pass, and keep full collections nearly as frequent.
GARBAGE_THRESHOLDS = (10_000, 3, 3)


def serve(
    sources: Sequence[LineSource],
    servers: EmbeddedServers,
    database: Database,
    endpoint: Endpoint,
    accepted_losses: Collection[str],
    replicas: int,
) -> None:
    """Run the lines until SIGINT or SIGTERM.

    Raises ServerError if the daemon cannot start, and UnusableLineFile if no line can.
    """
    signals = _catch_signals()
    with ExitStack() as stack:
        readers = Readers()
        stack.callback(readers.stop)
        readers.start()
        listener = stack.enter_context(http.listen(endpoint))
        count = min(len(sources), os.cpu_count() or 1, MOST_PLANNERS)
        planners = [PlannerProcess() for _ in range(count)]
        for planner in planners:
            stack.callback(planner.stop)
            planner.warm_up()

        stack.enter_context(servers)
        _wait_for_servers(servers)
        broker, store = servers.broker, servers.store
        log.info("broker %s, store %s, pages http://%s/", broker, store, endpoint)
        log.info("history %s", database)
        stack.callback(database.close)

        runners = [
            Runner(
                source, broker, store, database, planner, accepted_losses, replicas, servers.disk
            )
            for source, planner in zip(sources, cycle(planners))
        ]
        lines = {runner.name: ServedLine(runner, readers) for runner in runners}
        stack.enter_context(http.serving(listener, endpoint.host, lines))
        sys.setswitchinterval(SWITCH_SECONDS)
        gc.freeze()  # Otherwise each full collection walks every module, and delays an answer.
        gc.set_threshold(*GARBAGE_THRESHOLDS)
        for runner in runners:
            runner.start()
        stack.callback(_stop, runners)
        _obey_signals(runners, signals)
    log.info("stopped")


def _catch_signals() -> queue.SimpleQueue[int]:
    signals: queue.SimpleQueue[int] = queue.SimpleQueue()  # Its put() is safe in a handler.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda number, _: signals.put(number))
    return signals


def _wait_for_servers(servers: EmbeddedServers) -> None:
    deadline = time.monotonic() + SERVER_WAIT_SECONDS
    while True:
        try:
            servers.broker.check()
            return servers.store.check()
        except ServerError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)


def _obey_signals(runners: list[Runner], signals: queue.SimpleQueue[int]) -> None:
    while not all(runner.cannot_start for runner in runners):
        with suppress(queue.Empty):
            if signals.get(timeout=0.5) in (signal.SIGINT, signal.SIGTERM):
                return
            for runner in runners:
                runner.reload()
    raise UnusableLineFile("no line can start, for the reason logged above")


def _stop(runners: list[Runner]) -> None:
    for runner in runners:
        runner.stop()
    deadline = time.monotonic() + STOP_SECONDS
    for runner in runners:
        runner.join(max(0.0, deadline - time.monotonic()))
