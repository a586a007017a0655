"""One scrape: asks every line at once, and writes what they said in Prometheus's text format."""

import time
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from weakref import WeakKeyDictionary

from prometheus_client import Metric, generate_latest

from binmate.metrics.families import COUNTERS, GAUGES, HISTOGRAMS, Sample
from binmate.metrics.production import ProductionSampler
from binmate.metrics.service import service_samples
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.runner import Runner

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
PREFIX = "binmate_"
# How long a scrape waits for all lines together. By default, Prometheus gives up after 10 seconds.
PATIENCE_SECONDS = 2.0

_samplers: WeakKeyDictionary[Runner, ProductionSampler] = WeakKeyDictionary()


def render(runners: Mapping[str, Runner]) -> bytes:
    """The metrics of these lines. This blocks for up to PATIENCE_SECONDS.

    A line that another daemon runs, or that does not answer, gives only its service samples.
    """
    deadline = time.monotonic() + PATIENCE_SECONDS
    threads = ThreadPoolExecutor(len(runners) or 1, "metrics")
    asked = {
        name: threads.submit(runner.ask, _sampler(runner).samples)
        for name, runner in runners.items()
    }
    threads.shutdown(wait=False)
    page = _Page()
    for name, runner in runners.items():
        production = _answer(asked[name], deadline)
        responsive = Sample("line_responsive", {}, bool(production))
        page.add(name, [*production, responsive, *service_samples(runner)])
    return generate_latest(page)


def _sampler(runner: Runner) -> ProductionSampler:
    return _samplers.setdefault(runner, ProductionSampler(runner.counters.incidents))


def _answer(asked: Future[list[Sample]], deadline: float) -> list[Sample]:
    try:
        return asked.result(max(0.0, deadline - time.monotonic()))
    except (NotRunning, TimeoutError):
        return []


class _Page:
    """The samples of one scrape, grouped by metric, as prometheus_client wants them."""

    def __init__(self) -> None:
        kinds = {"counter": COUNTERS, "gauge": GAUGES, "histogram": HISTOGRAMS}
        self._families = {
            name: Metric(PREFIX + name.removesuffix("_total"), text, kind)
            for kind, texts in kinds.items()
            for name, text in texts.items()
        }

    def add(self, line: str, samples: list[Sample]) -> None:
        for name, labels, value in samples:
            # A histogram's samples add _bucket, _count or _sum to its name.
            family = self._families.get(name) or self._families[name.rpartition("_")[0]]
            if value is not None:
                family.add_sample(PREFIX + name, {"line": line} | labels, float(value))

    def collect(self) -> list[Metric]:
        return list(self._families.values())
