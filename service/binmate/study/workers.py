"""Runs the study's independent jobs side by side, and counts them for a progress bar."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # It takes a stage, its jobs done and its total.


class Workers:
    """A pool of so many processes, which tells `progress` of each job that is done."""

    def __init__(self, count: int, progress: Progress | None) -> None:
        self._count = count
        self._progress = progress or (lambda stage, done, total: None)
        self._done: Counter[str] = Counter()

    def run(
        self, stage: str, job: Callable[..., Result], arguments: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        """The job's result for each tuple of arguments, in their order."""
        total = self._done[stage] + len(arguments)
        self._progress(stage, self._done[stage], total)
        # Unlike multiprocessing, joblib starts workers without running the caller's script again.
        parallel = Parallel(self._count, return_as="generator", batch_size=1, max_nbytes=None)
        results = []
        for result in parallel(delayed(job)(*each) for each in arguments):
            results.append(result)
            self._done[stage] += 1
            self._progress(stage, self._done[stage], total)
        return results
