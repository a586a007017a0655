"""A gauge's latest readings, which describe its process as it is now."""

from collections import deque
from itertools import chain

import numpy as np

from binmate.arrays import Floats
from binmate.line.messages import Json
from binmate.line.quality.drift import Standing, standing
from binmate.product.component import Component, Sizes

READINGS = 400
SAVE_EVERY = 25  # readings; the window is a statistic, so a crash may cost it these


class RecentReadings:
    def __init__(self, spec: Component, saved: Json) -> None:
        self._features = spec.measured
        self._readings: deque[Sizes] = deque(map(tuple, saved.get("readings", [])), READINGS)
        self._standings: dict[str, Standing | None] | None = None
        self._unsaved = 0

    def __len__(self) -> int:
        return len(self._readings)

    def add(self, sizes: Sizes) -> None:
        self._readings.append(sizes)
        self._standings = None
        self._unsaved += 1

    def readings(self) -> Floats:
        """A copy, shaped (parts, features), oldest first."""
        sizes = np.fromiter(chain.from_iterable(self._readings), float)
        return sizes.reshape(-1, len(self._features))

    def standings(self) -> dict[str, Standing | None]:
        """By feature."""
        if self._standings is None:
            columns = zip(self._features.items(), self.readings().T, strict=True)
            self._standings = {name: standing(feature, read) for (name, feature), read in columns}
        return self._standings

    def unsaved(self) -> Json | None:
        """What to store, once enough has changed since it was last stored."""
        if self._unsaved < SAVE_EVERY:
            return None
        self._unsaved = 0
        return {"readings": list(self._readings)}
