"""Sends readings with mosquitto_pub and times their placements with mosquitto_sub.

A driver written with paho would be slower than what it measures.
"""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from random import Random
from typing import IO

from binmate.product.linefile import LineFile

PATIENCE_SECONDS = 300


class Driver:
    """Plays the gauges of one line. `sent` counts its readings."""

    def __init__(self, port: int, line: str, line_file: LineFile, directory: Path) -> None:
        self._common = ["-h", "127.0.0.1", "-p", str(port), "-q", "1", "--nodelay"]
        self._prefix, self._heard = f"binmate/{line}", directory / "placements"
        self._parts = [
            (n, spec.nominal, spec.tolerance) for n, spec in line_file.components.items()
        ]
        self.sent, self._rng = 0, Random(1)

    def burst(self, readings: int) -> float:
        """Readings per second, from the first one sent to the last placement heard."""
        each = -(-readings // len(self._parts))
        readings = each * len(self._parts)
        texts = ["".join(self._reading(n)[1] for _ in range(each)) for n in range(len(self._parts))]
        with self._running(readings) as gauges:
            started = time.time()
            for start in range(0, max(map(len, texts)), 16384):
                for gauge, text in zip(gauges, texts, strict=True):
                    gauge.write(text[start : start + 16384])
                    gauge.flush()
        return readings / (max(self._placed(readings).values()) - started)

    def paced(self, readings: int, rate: float) -> list[float]:
        """The seconds from each reading to its placement."""
        sent = {}
        with self._running(readings) as gauges:
            started = time.monotonic()
            for number in range(readings):
                part, text = self._reading(number % len(gauges))
                time.sleep(max(0.0, started + number / rate - time.monotonic()))
                sent[part] = time.time()
                print(text, end="", file=gauges[number % len(gauges)], flush=True)
        return [at - sent[part] for part, at in self._placed(readings).items()]

    def _reading(self, gauge: int) -> tuple[str, str]:
        _, nominal, tolerance = self._parts[gauge]
        self.sent += 1
        part, size = f"P-{self.sent}", self._rng.gauss(nominal, tolerance / 3)
        return part, f'{{"id": "{part}", "value": {size:.4f}}}\n'

    @contextmanager
    def _running(self, readings: int) -> Iterator[list[IO[str]]]:
        """One mosquitto_pub for each component. The block ends once every answer is in."""
        listen = ["-t", f"{self._prefix}/placement/+", "-F", "%U %p", "-C", str(readings)]
        with ExitStack() as stack:
            heard = stack.enter_context(self._heard.open("w"))
            listener = self._start(stack, "mosquitto_sub", listen, stdout=heard)
            topics = [f"{self._prefix}/reading/{name}" for name, *_ in self._parts]
            gauges = [
                self._start(stack, "mosquitto_pub", ["-l", "-t", topic], stdin=subprocess.PIPE)
                for topic in topics
            ]
            time.sleep(0.5)  # neither program says when it is connected
            yield [gauge.stdin for gauge in gauges]
            listener.wait(PATIENCE_SECONDS)

    def _start(self, stack: ExitStack, program: str, arguments: list[str], **pipes):
        process = subprocess.Popen([program, *self._common, *arguments], text=True, **pipes)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    def _placed(self, readings: int) -> dict[str, float]:
        rows = (row.split(" ", 1) for row in self._heard.read_text().splitlines())
        placed = {json.loads(payload)["id"]: float(at) for at, payload in rows}
        if len(placed) != readings:
            raise SystemExit(f"only {len(placed)} of {readings} readings were answered")
        return placed
