"""A gauge's latest readings, which describe its process as it is now."""

from collections import deque
from itertools import chain, islice

import numpy as np

from binmate.arrays import Floats
from binmate.line.quality.drift import Standing, standing
from binmate.line.saved.state import READINGS, READINGS_PER_PAGE, State, StateChanges
from binmate.product.component import Component, Sizes

PAGES = 16


class RecentReadings:
    """They are stored a page at a time. A crash loses the last few, which harms no statistic."""

    def __init__(self, component: str, spec: Component, saved: State) -> None:
        self._component, self._features = component, spec.measured
        pages = sorted((p for _, p in READINGS.under(saved, component)), key=lambda p: p["page"])
        stored = (tuple(sizes) for page in pages for sizes in page["readings"])
        self._readings: deque[Sizes] = deque(stored, PAGES * READINGS_PER_PAGE)
        self._next_page = pages[-1]["page"] + 1 if pages else 0
        self._standings: dict[str, Standing | None] | None = None
        self._unsaved = 0

    def __len__(self) -> int:
        return len(self._readings)

    def add(self, sizes: Sizes) -> None:
        """Note a reading."""
        self._readings.append(sizes)
        self._standings = None
        self._unsaved += 1

    def take_back(self, sizes: Sizes) -> None:
        """Forget the last reading, if it had these sizes."""
        if self._readings and self._readings[-1] == sizes:
            self._readings.pop()
            self._standings = None
            self._unsaved = max(0, self._unsaved - 1)

    def readings(self) -> Floats:
        """A copy, shaped (parts, features), oldest first."""
        sizes = np.fromiter(chain.from_iterable(self._readings), float)
        return sizes.reshape(-1, len(self._features))

    def standings(self) -> dict[str, Standing | None]:
        """Where each feature's process stands."""
        if self._standings is None:
            columns = zip(self._features.items(), self.readings().T, strict=True)
            self._standings = {name: standing(feature, read) for (name, feature), read in columns}
        return self._standings

    def save(self, changes: StateChanges) -> None:
        """Store each page that has filled since the last call."""
        self._unsaved = min(self._unsaved, len(self._readings))
        while self._unsaved >= READINGS_PER_PAGE:
            start, page = len(self._readings) - self._unsaved, self._next_page
            readings = list(map(list, islice(self._readings, start, start + READINGS_PER_PAGE)))
            place = self._component, str(page % PAGES)
            READINGS.write(changes, *place, value={"page": page, "readings": readings})
            self._unsaved -= READINGS_PER_PAGE
            self._next_page += 1
