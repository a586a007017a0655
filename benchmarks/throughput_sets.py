"""The processor time that a clutch set costs the daemon and its planner, in two checkouts.

Both daemons run at the same time on the same line file, each with servers and a simulated floor
of its own, so that a busy machine slows them alike.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import psutil

from binmate.product.parse import load_line_file
from binmate_sim.play.player import Player

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.daemon import Daemon  # noqa: E402  (the tests' own servers)
from support.processes import Mosquitto, RedisServer  # noqa: E402

WARM_UP_SETS = 80  # By then the rack holds its working stock.


class SetCost(NamedTuple):
    """Milliseconds of processor time for one set."""

    daemon: float
    planner: float

    def __str__(self) -> str:
        return f"{sum(self):.1f} ms (daemon {self.daemon:.1f}, planner {self.planner:.1f})"


def processor_seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def side_by_side(other: Path, directory: Path, sets: int, rate: float) -> tuple[SetCost, SetCost]:
    """The cost in this checkout and in `other`, on the latter's clutch, at `rate` sets a second."""
    line = other / "config" / "clutch.toml"
    with ExitStack() as stack, ThreadPoolExecutor(2) as threads:
        ours = _start(stack, ROOT, line, directory / "ours")
        theirs = _start(stack, other, line, directory / "theirs")
        first, second = threads.map(lambda each: _measure(*each, sets, rate), (ours, theirs))
        return first, second


def _start(stack: ExitStack, checkout: Path, line: Path, directory: Path) -> tuple[Daemon, Player]:
    broker = stack.enter_context(Mosquitto(directory / "broker"))
    store = stack.enter_context(RedisServer(directory / "store"))
    env = {"PYTHONPATH": (checkout / "service").absolute()}
    daemon = Daemon(directory, line, mqtt=broker.url, redis=store.url, env=env)
    stack.enter_context(daemon)
    return daemon, stack.enter_context(Player(load_line_file(line), broker.url, seed=1))


def _measure(daemon: Daemon, player: Player, sets: int, rate: float) -> SetCost:
    player.run(WARM_UP_SETS, rate=4 * rate)
    process = psutil.Process(daemon.process.pid)
    groups = [[process], process.children()]
    before = [processor_seconds(group) for group in groups]
    player.run(sets, rate=rate)
    spent = [processor_seconds(group) - then for group, then in zip(groups, before, strict=True)]
    player.audit()
    return SetCost(*(1000 * seconds / sets for seconds in spent))
