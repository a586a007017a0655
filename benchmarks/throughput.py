"""Speed and memory of `binmate run`, beside a bare paho echo in the same run.

    python benchmarks/throughput.py [--quick] [--only burst,latency] [--against CHECKOUT]

It needs mosquitto, its clients and redis-server, and exits with 1 if a figure is out of bounds.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from statistics import median, quantiles
from typing import NamedTuple

import psutil
from redis import Redis
from throughput_drive import Driver
from throughput_sets import processor_seconds, side_by_side

from binmate.history.copier import PAUSE_SECONDS
from binmate.product.parse import load_line_file

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.daemon import Daemon  # noqa: E402  (the tests' own servers)
from support.processes import Mosquitto, RedisServer  # noqa: E402

PACE = 200  # readings a second
SETS_PER_SECOND = 5
# The paper's clutch. With no operator to empty the bins, they are deep enough for every part.
LINE = """\
line = "clutch"
[components.hub]
nominal = 55.291
tolerance = 0.25
{rack}
[components.roller_a]
nominal = 22.86
tolerance = 0.3
{rack}
[components.roller_b]
nominal = 22.86
tolerance = 0.25
{rack}
[components.cage]
nominal = 101.6
tolerance = 0.4
{rack}
[fits.angle]
formula = "degrees(acos((hub + (roller_a + roller_b) / 2) / (cage - (roller_a + roller_b) / 2)))"
nominal = 7.0124
tolerance = 0.5
""".format(rack="bins = 9\ncapacity = 1000000")


class Size(NamedTuple):
    """How long each measurement is."""

    burst: int
    rounds: int
    paced_seconds: int
    readings: int  # in all, for the memory
    idle_seconds: int
    sets: int


FULL = Size(burst=20_000, rounds=5, paced_seconds=10, readings=500_000, idle_seconds=20, sets=300)
QUICK = Size(burst=10_000, rounds=3, paced_seconds=3, readings=100_000, idle_seconds=6, sets=75)


def start_echo(stack: ExitStack, *arguments: str) -> psutil.Process:
    script = Path(__file__).with_name("throughput_echo.py")
    echo = subprocess.Popen([sys.executable, script, *arguments], stdout=subprocess.PIPE)
    stack.enter_context(echo)
    stack.callback(echo.kill)
    echo.stdout.readline()
    return psutil.Process(echo.pid)


class Bench:
    """A daemon and two echoes on one broker and store, with a driver for each."""

    def __init__(self, stack: ExitStack, directory: Path, size: Size, window: int) -> None:
        self.path, self.directory, self.size = directory / "clutch.toml", directory, size
        self.path.write_text(LINE)
        line_file = load_line_file(self.path)
        settings = f"max_inflight_messages {window}"
        broker = stack.enter_context(Mosquitto(directory / "broker", settings))
        store = stack.enter_context(RedisServer(directory / "store"))
        self.urls = {"mqtt": broker.url, "redis": store.url}
        self.store = stack.enter_context(Redis.from_url(store.url))
        self.daemon = stack.enter_context(Daemon(directory / "daemon", self.path, **self.urls))
        self.echo_process = start_echo(stack, str(broker.port), "echo")
        start_echo(stack, str(broker.port), "writing-echo", store.url)
        self.echo = Driver(broker.port, "echo", line_file, directory)
        self.writing_echo = Driver(broker.port, "writing-echo", line_file, directory)
        self.binmate = Driver(broker.port, "clutch", line_file, directory)
        self.missed = False

    def report(self, text: str, met: bool | None = None) -> None:
        self.missed |= met is False
        print(text + {None: "", True: "  [met]", False: "  [MISSED]"}[met], flush=True)

    def fill_to(self, readings: int) -> None:
        while (missing := readings - self.binmate.sent) > 0:
            self.binmate.burst(min(self.size.burst, missing))

    def processes(self) -> list[psutil.Process]:
        daemon = psutil.Process(self.daemon.process.pid)
        return [daemon, *self.daemon.planners()]

    def megabytes(self) -> float:
        return sum(process.memory_info().rss for process in self.processes()) / 1e6

    def metric(self, name: str) -> float:
        metrics = self.daemon.get("/metrics").text
        return sum(map(float, re.findall(rf"^binmate_{name}\S* (\S+)", metrics, re.MULTILINE)))

    def plans(self) -> float:
        return self.metric("planner_runs_total")

    def settle(self) -> None:
        """The history is copied after a burst, and that must not slow what is measured next."""
        time.sleep(2 * PAUSE_SECONDS)
        while self.metric("history_backlog_events"):
            time.sleep(PAUSE_SECONDS)

    def restart(self, end: Callable[[], object]) -> float:
        end()
        started = time.monotonic()
        self.daemon.start()
        return time.monotonic() - started


def burst(bench: Bench) -> None:
    size, plans = bench.size, bench.plans()
    groups = [bench.processes()[:1], [bench.echo_process]]
    before = [processor_seconds(group) for group in groups]
    pairs = []
    for _ in range(size.rounds):
        pace = bench.binmate.burst(size.burst)
        bench.settle()
        pairs.append((pace, bench.echo.burst(size.burst)))
    ours, echo = map(median, zip(*pairs, strict=True))
    ratios = sorted(one / other for one, other in pairs)
    bench.report(
        f"burst of {size.burst:,}: {ours:,.0f}/s, echo {echo:,.0f}/s, ratio {median(ratios):.2f} "
        f"({ratios[0]:.2f} to {ratios[-1]:.2f}), {bench.plans() - plans:.0f} plans meanwhile",
        median(ratios) >= 0.7,
    )
    ours, echo = (
        1e6 * (processor_seconds(group) - then) / (size.burst * size.rounds)
        for group, then in zip(groups, before, strict=True)
    )
    bench.report(f"processor time for a reading and its history: {ours:.0f} µs, echo {echo:.0f} µs")


def latency(bench: Bench) -> None:
    """The echo that writes shows how much of the wait is the disk's."""
    drivers, plans = (bench.binmate, bench.echo, bench.writing_echo), bench.plans()
    seconds = [[] for _ in drivers]
    for _ in range(bench.size.rounds):
        for driver, answers in zip(drivers, seconds, strict=True):
            answers += driver.paced(PACE * bench.size.paced_seconds, PACE)
    (p50, p99), (echo_p50, echo_p99), (writing_p50, writing_p99) = map(p50_and_p99, seconds)
    bench.report(
        f"at {PACE}/s: p50 {p50:.2f} ms, p99 {p99:.2f} ms; echo {echo_p50:.2f}, {echo_p99:.2f} ms; "
        f"p99 ratio {p99 / echo_p99:.2f}, {bench.plans() - plans:.0f} plans meanwhile",
        p99 <= 3 * echo_p99,
    )
    bench.report(
        f"an echo that writes to the store first: p50 {writing_p50:.2f} ms, "
        f"p99 {writing_p99:.2f} ms; p99 ratio {writing_p99 / echo_p99:.2f}"
    )


def p50_and_p99(seconds: list[float]) -> list[float]:
    return [1000 * quantiles(seconds, n=100)[n] for n in (49, 98)]


def trips(bench: Bench) -> None:
    """Readings come slowly here, so that each is committed alone."""
    readings = 300

    def totals() -> list[int]:
        facts = bench.store.info("everything")
        names = ("total_writes_processed", "total_net_input_bytes", "aof_current_size")
        return [facts[name] for name in names]

    for name, driver in (("binmate", bench.binmate), ("the echo that writes", bench.writing_echo)):
        before = totals()
        driver.paced(readings, 100)
        replies, sent, written = (
            (now - then) / readings for then, now in zip(before, totals(), strict=True)
        )
        bench.report(
            f"a reading costs {name} {replies:.2f} trips to the store, {sent:.0f} bytes sent "
            f"and {written:.0f} written to disk"
        )


def memory(bench: Bench) -> None:
    bench.fill_to(50_000)
    small, earlier = bench.megabytes(), bench.binmate.sent
    bench.fill_to(max(bench.size.readings, 2 * earlier))
    large, after = bench.megabytes(), f"after {bench.binmate.sent:,}"
    bench.report(
        f"daemon and planner: {small:.0f} MB after {earlier:,} readings, {large:.0f} MB {after}",
        large < 400 and large <= 1.1 * small,
    )
    bench.report(f"the store: {bench.store.info('memory')['used_memory'] / 1e6:.0f} MB {after}")


def idle(bench: Bench) -> None:
    time.sleep(5)
    before = processor_seconds(bench.processes())
    time.sleep(bench.size.idle_seconds)
    share = (processor_seconds(bench.processes()) - before) / bench.size.idle_seconds
    bench.report(f"idle: {share:.1%} of one core", share < 0.02)


def start(bench: Bench) -> None:
    """A second daemon, on an empty store of its own, shows whether history slows a start."""
    with Daemon(bench.directory / "new", bench.path) as new:
        new.stop()
        started = time.monotonic()
        new.start()
        young = time.monotonic() - started
    old = bench.restart(bench.daemon.stop)
    bench.report(
        f"start to online: {young:.1f} s when new, {old:.1f} s after {bench.binmate.sent:,}",
        old <= 1.5 * young,
    )


def takeover(bench: Bench) -> None:
    seconds = bench.restart(bench.daemon.kill9)
    bench.report(f"alone, online again after kill -9: {seconds:.1f} s", seconds <= 10)
    standby = Daemon(bench.directory / "standby", bench.path, **bench.urls)
    try:
        standby.start(wait=False)
        while "is held by" not in standby.log:
            time.sleep(0.1)
        time.sleep(3)
        started = time.monotonic()
        bench.processes()[0].suspend()  # A death on this machine would be seen at once.
        standby.wait_ready()
        seconds = time.monotonic() - started
        bench.report(f"standby online after the holder hangs: {seconds:.1f} s", seconds <= 10)
    finally:
        standby.close()


MEASURES = {each.__name__: each for each in (burst, latency, trips, memory, idle, start, takeover)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="shorter and rougher measurements")
    parser.add_argument("--only", help=f"some of {','.join(MEASURES)},sets")
    parser.add_argument(
        "--against", type=Path, metavar="CHECKOUT", help="compare a set's processor time with it"
    )
    parser.add_argument("--window", type=int, default=20, help="Mosquitto's messages in flight")
    arguments = parser.parse_args()
    size = QUICK if arguments.quick else FULL
    wanted = set(arguments.only.split(",") if arguments.only else [*MEASURES, "sets"])
    if unknown := wanted - {*MEASURES, "sets"}:
        parser.error(f"there is no measure called {unknown.pop()}")
    if arguments.only and "sets" in wanted and not arguments.against:
        parser.error("sets needs --against")
    missed = False
    with tempfile.TemporaryDirectory() as directory:
        if measures := [measure for name, measure in MEASURES.items() if name in wanted]:
            with ExitStack() as stack:
                bench = Bench(stack, Path(directory), size, arguments.window)
                bench.fill_to(3000)
                for measure in measures:
                    bench.settle()
                    measure(bench)
                missed = bench.missed
        if arguments.against and "sets" in wanted:
            ours, theirs = side_by_side(
                arguments.against, Path(directory), size.sets, SETS_PER_SECOND
            )
            ratio = sum(ours) / sum(theirs)
            print(f"a clutch set: {ours} here, {theirs} in {arguments.against}, ratio {ratio:.2f}")
            missed |= ratio > 1
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
