"""Every policy on the same parts for each seed, spread over the processor's cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from typing import Any

from binmate.trial.habits import Habits
from binmate.trial.score import Score
from binmate_sim.compare.policies import Policy

# The workers share an array with the parent, which holds how many sets each run has done.
# The parent sets its last entry to call the runs off.
CALLED_OFF = -1
_sets_done: Any = None


def run_policies(
    policies: Sequence[Policy],
    sets: int,
    seeds: Sequence[int],
    habits: Habits,
    progress: Callable[[float], None],
) -> dict[str, list[Score]]:
    """The scores of each policy that applies. `progress` is told the share that is done."""
    slow_first = sorted(policies, key=lambda policy: not policy.is_binmate)
    runs = [(policy, seed) for policy in slow_first if not policy.obstacle for seed in seeds]
    weights = [10 if policy.is_binmate else 1 for policy, _ in runs]
    context = multiprocessing.get_context("spawn")
    done = context.RawArray("q", len(runs) + 1)
    workers = min(len(runs), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, context, _start_worker, (done,)) as pool:
        try:
            futures = [
                pool.submit(_run, index, policy, sets, seed, habits)
                for index, (policy, seed) in enumerate(runs)
            ]
            pending = set(futures)
            while pending:
                finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                weighted = sum(weight * done[index] for index, weight in enumerate(weights))
                progress(weighted / (sum(weights) * sets))
        finally:
            done[CALLED_OFF] = 1
            pool.shutdown(cancel_futures=True)
    scores: dict[str, list[Score]] = {}
    for (policy, _), future in zip(runs, futures, strict=True):
        scores.setdefault(policy.name, []).append(future.result())
    return scores


def _start_worker(done: Any) -> None:
    global _sets_done
    _sets_done = done
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # At Ctrl-C the parent calls the runs off.


def _run(index: int, policy: Policy, sets: int, seed: int, habits: Habits) -> Score:
    def progress(done: int) -> None:
        _sets_done[index] = done
        if _sets_done[CALLED_OFF]:
            raise InterruptedError

    return policy.run(sets, seed, habits, progress)
