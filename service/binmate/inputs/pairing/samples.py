"""Samples of a gateway's tags, and the moments at which they were taken."""

from dataclasses import dataclass
from typing import Any

from binmate.inputs.measurement import Flaw

SCAN_MS = 50  # A gateway stamps the tags of one PLC scan at most this far apart.
EPOCH_MS = 10**11  # A larger time stamp counts milliseconds since 1970, and can serve as an id.


@dataclass(frozen=True)
class Sample:
    """One value of one tag, with its time in milliseconds."""

    tag: str
    value: Any
    time: int | float
    flaw: Flaw | None = None


Scan = dict[str, Sample]  # samples that were taken at one moment, by tag


def scans(samples: list[Sample], previous_time: float | None) -> list[Scan]:
    """Group samples, which are in the order of time, by the moment at which they were taken.

    A sample joins the one before if it is very close to it, both in itself and beside the pause
    that went before. The second test keeps the steps of a fast line apart.
    """
    grouped: list[Scan] = []
    start = allowed = 0.0
    for sample in samples:
        if not grouped or sample.tag in grouped[-1] or sample.time - start > allowed:
            grouped.append({})
            start = sample.time
            pause = SCAN_MS * 10 if previous_time is None else abs(start - previous_time)
            allowed = min(SCAN_MS, pause / 10)
        grouped[-1][sample.tag] = sample
        previous_time = sample.time
    return grouped
