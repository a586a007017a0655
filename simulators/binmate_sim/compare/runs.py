"""Every policy on the same parts for each seed, spread over the processor's cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from typing import Any

from binmate.product.linefile import LineFile
from binmate.trial.parts import Parts
from binmate.trial.score import Score
from binmate_sim.compare.policies import Policy

CALLED_OFF = -1
_sets_done: Any = None  # in a worker: memory that it shares with the parent, one count per run


def run_policies(
    line_file: LineFile,
    policies: Sequence[Policy],
    sets: int,
    seeds: Sequence[int],
    drift: Collection[str],
    progress: Callable[[float], None],
) -> dict[str, list[Score]]:
    """The scores of each policy that applies. `progress` is told the share that is done."""
    slow_first = sorted(policies, key=lambda policy: policy.method is None)
    runs = [(policy, seed) for policy in slow_first if not policy.obstacle for seed in seeds]
    weights = [10 if policy.method else 1 for policy, _ in runs]
    context = multiprocessing.get_context("spawn")
    done = context.RawArray("q", len(runs) + 1)  # the last place calls the runs off
    workers = min(len(runs), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, context, _start_worker, (done,)) as pool:
        try:
            futures = [
                pool.submit(_run, index, line_file, policy, sets, seed, drift)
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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent calls the runs off


def _run(
    index: int, line_file: LineFile, policy: Policy, sets: int, seed: int, drift: Collection[str]
) -> Score:
    def progress(done: int) -> None:
        _sets_done[index] = done
        if _sets_done[CALLED_OFF]:
            raise InterruptedError

    return policy.run(line_file, sets, seed, Parts(line_file, seed, drift=drift), progress)
