"""What whole lines cost one daemon, with gauges and operators at work, and what its own servers do.

python benchmarks/throughput_lines.py [--lines 20] [--rate 1] [--seconds 60]
"""

import argparse
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import psutil
from redis import Redis
from throughput_drive import Driver

from binmate.product.parse import load_line_file
from binmate_sim.play.player import Player

ROOT = Path(__file__).parents[1]
CLUTCH = ROOT / "config" / "clutch.toml"
sys.path.insert(0, str(ROOT / "tests"))

from support.daemon import Daemon  # noqa: E402  (the tests' own servers)
from support.processes import Mosquitto, RedisServer  # noqa: E402

WARM_UP_SETS = 80  # until the racks hold their working stock
OWN_BURST = 3000


def shares(groups: dict[str, list[psutil.Process]], seconds: float) -> str:
    def used() -> list[float]:
        return [sum(sum(each.cpu_times()[:2]) for each in group) for group in groups.values()]

    before = used()
    time.sleep(seconds)
    spent = zip(groups, before, used(), strict=True)
    return ", ".join(f"{name} {(now - then) / seconds:.1%}" for name, then, now in spent)


def many_lines(stack: ExitStack, directory: Path, lines: int, rate: float, seconds: float) -> None:
    paths = [directory / f"line-{number}.toml" for number in range(lines)]
    for path in paths:
        path.write_text(CLUTCH.read_text().replace('line = "clutch"', f'line = "{path.stem}"'))
    broker = stack.enter_context(Mosquitto(directory / "broker"))
    store = stack.enter_context(RedisServer(directory / "store"))
    daemon = stack.enter_context(
        Daemon(directory / "many", *paths, mqtt=broker.url, redis=store.url)
    )
    players = [
        stack.enter_context(Player(load_line_file(path), broker.url, seed=seed))
        for seed, path in enumerate(paths)
    ]
    threads = stack.enter_context(ThreadPoolExecutor(lines))
    list(threads.map(lambda player: player.run(WARM_UP_SETS), players))
    process = psutil.Process(daemon.process.pid)
    groups = {
        "daemon": [process],
        "planners": daemon.planners(),
        "broker": [psutil.Process(broker.process.pid)],
        "store": [psutil.Process(store.process.pid)],
    }

    def commits() -> int:
        with Redis.from_url(store.url) as client:
            return client.info("commandstats")["cmdstat_hmget"]["calls"]  # one in each commit

    playing = [threads.submit(player.run, rate=rate) for player in players]
    sets, committed = sum(player.sets for player in players), commits()
    print(f"{lines} lines at work, of one core: {shares(groups, seconds)}")
    sets, committed = sum(player.sets for player in players) - sets, commits() - committed
    print(f"in all {sets / seconds:.1f} sets/s and {committed / seconds:.0f} commits/s")
    for player in players:
        player.stop()
    for player, run in zip(players, playing, strict=True):
        run.result()
        player.audit()
    sizes = [each.memory_info().rss / 1e6 for each in (process, *groups["planners"])]
    print(f"memory: daemon {sizes[0]:.0f} MB, {len(sizes) - 1} planners {sum(sizes[1:]):.0f} MB")
    time.sleep(15)
    print(f"{lines} lines idle, of one core: {shares(groups, 20)}")


def own_servers(directory: Path) -> None:
    with Daemon(directory / "own", CLUTCH) as daemon:
        port = int(daemon.mqtt_url.rpartition(":")[2])
        driver = Driver(port, "clutch", load_line_file(CLUTCH), directory)
        rate = median(driver.burst(OWN_BURST) for _ in range(3))
        answer = 1000 * median(driver.paced(500, 50))
    print(f"own servers: a burst of {OWN_BURST:,} at {rate:,.0f}/s; at 50/s, p50 {answer:.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--lines", type=int, default=20)
    parser.add_argument("--rate", type=float, default=1, help="sets a second on each line")
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory:
        with ExitStack() as stack:
            many_lines(stack, Path(directory), **vars(arguments))
        own_servers(Path(directory))


if __name__ == "__main__":
    main()
