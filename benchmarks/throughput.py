"""Speed and memory of `binmate run`, beside a bare paho echo in the same run.

    python benchmarks/throughput.py [--readings 500000] [--window 20]

It needs mosquitto, its clients and redis-server, and exits with 1 if a target is missed.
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

import psutil
from redis import Redis
from throughput_drive import Driver

from binmate.product.parse import load_line_file

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.daemon import Daemon  # noqa: E402  (the tests' own servers)
from support.processes import Mosquitto, RedisServer  # noqa: E402

BURST = 20_000
ROUNDS = 5
PACE, PACED_SECONDS = 200, 10
IDLE_SECONDS = 20


def start_echo(stack: ExitStack, *arguments: str) -> None:
    script = Path(__file__).with_name("throughput_echo.py")
    echo = subprocess.Popen([sys.executable, script, *arguments], stdout=subprocess.PIPE)
    stack.enter_context(echo)
    stack.callback(echo.kill)
    echo.stdout.readline()


class Bench:
    def __init__(self, stack: ExitStack, directory: Path, window: int) -> None:
        # With no operator to empty the bins, they are made deep enough to store every part.
        self.path, self.directory = directory / "clutch.toml", directory
        clutch = (ROOT / "config" / "clutch.toml").read_text()
        self.path.write_text(re.sub(r"capacity = \d+", "capacity = 1000000", clutch))
        line_file = load_line_file(self.path)
        settings = f"max_inflight_messages {window}"
        broker = stack.enter_context(Mosquitto(directory / "broker", settings))
        store = stack.enter_context(RedisServer(directory / "store"))
        self.urls = {"mqtt": broker.url, "redis": store.url}
        self.daemon = stack.enter_context(Daemon(directory / "daemon", self.path, **self.urls))
        start_echo(stack, str(broker.port), "echo")
        start_echo(stack, str(broker.port), "writing-echo", store.url)
        self.echo = Driver(broker.port, "echo", line_file, directory)
        self.writing_echo = Driver(broker.port, "writing-echo", line_file, directory)
        self.binmate = Driver(broker.port, "clutch", line_file, directory)
        self.readings, self.missed = 0, False

    def report(self, text: str, met: bool | None = None) -> None:
        self.missed |= met is False
        print(text + {None: "", True: "  [met]", False: "  [MISSED]"}[met], flush=True)

    def burst(self, readings: int = BURST) -> float:
        self.readings += readings
        return self.binmate.burst(readings)

    def fill_to(self, readings: int) -> None:
        while self.readings < readings:
            self.burst(min(BURST, readings - self.readings))

    def processes(self) -> list[psutil.Process]:
        daemon = psutil.Process(self.daemon.process.pid)
        return [daemon, *daemon.children()]

    def megabytes(self) -> float:
        return sum(process.memory_info().rss for process in self.processes()) / 1e6

    def plans(self) -> float:
        metrics = self.daemon.get("/metrics").text
        runs = re.findall(r"^binmate_planner_runs_total\S* (\S+)", metrics, re.MULTILINE)
        return sum(map(float, runs))

    def restart(self, end: Callable[[], object]) -> float:
        end()
        started = time.monotonic()
        self.daemon.start()
        return time.monotonic() - started


def rates(bench: Bench) -> None:
    plans = bench.plans()
    pairs = [(bench.burst(), bench.echo.burst(BURST)) for _ in range(ROUNDS)]
    ours, echo = map(median, zip(*pairs, strict=True))
    ratios = sorted(one / other for one, other in pairs)
    bench.report(
        f"burst of {BURST:,}: {ours:,.0f}/s, echo {echo:,.0f}/s, ratio {median(ratios):.2f} "
        f"({ratios[0]:.2f} to {ratios[-1]:.2f}), {bench.plans() - plans:.0f} plans meanwhile",
        median(ratios) >= 0.5,
    )


def latencies(bench: Bench) -> None:
    """The echo that writes shows what the disk adds. It is no part of the target."""
    drivers, plans = (bench.binmate, bench.echo, bench.writing_echo), bench.plans()
    seconds = [[] for _ in drivers]
    for _ in range(ROUNDS):
        for driver, answers in zip(drivers, seconds, strict=True):
            answers += driver.paced(PACE * PACED_SECONDS, PACE)
    bench.readings += len(seconds[0])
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


def idle(bench: Bench) -> None:
    def used() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in bench.processes())

    time.sleep(5)
    before = used()
    time.sleep(IDLE_SECONDS)
    share = (used() - before) / IDLE_SECONDS
    bench.report(f"idle: {share:.1%} of one core", share < 0.02)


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
        bench.processes()[0].suspend()  # a death on this machine would be seen at once
        standby.wait_ready()
        seconds = time.monotonic() - started
        bench.report(f"standby online after the holder hangs: {seconds:.1f} s", seconds <= 10)
    finally:
        standby.close()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--readings", type=int, default=500_000, help="in all, for memory")
    parser.add_argument("--window", type=int, default=20, help="Mosquitto's messages in flight")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bench = Bench(stack, directory, arguments.window)
        bench.fill_to(1000)
        young = median(bench.restart(bench.daemon.stop) for _ in range(3))
        bench.fill_to(50_000)
        small = bench.megabytes()
        rates(bench)
        latencies(bench)
        bench.fill_to(arguments.readings)
        large, after = bench.megabytes(), f"after {bench.readings:,}"
        bench.report(
            f"daemon and planner: {small:.0f} MB after 50,000 readings, {large:.0f} MB {after}",
            large < 400 and large <= 1.1 * small,
        )
        stored = Redis.from_url(bench.urls["redis"]).info("memory")["used_memory"] / 1e6
        bench.report(f"the store: {stored:.0f} MB {after}")
        idle(bench)
        old = median(bench.restart(bench.daemon.stop) for _ in range(3))
        bench.report(
            f"start to online: {young:.1f} s after 1,000 readings, {old:.1f} s {after}",
            old <= 1.5 * young,
        )
        takeover(bench)
    return int(bench.missed)


if __name__ == "__main__":
    sys.exit(main())
