"""A gauge's latest readings, and where they show each of its processes to stand."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from binmate.arrays import Floats
from binmate.line.journal import Journal
from binmate.line.quality.levels import latest_level
from binmate.line.saved.state import READINGS, READINGS_PER_PAGE, SavedReadings, State
from binmate.product.component import Component, Sizes
from binmate.product.feature import Feature
from binmate.solve.probability.capability import cpk

PAGES = 16
FEWEST, TRUSTED, RECENT = 10, 30, 200  # readings: to say anything, for a spread, and for a Cpk
WORTH_SAYING = 0.3  # A smaller drift than this, in sigmas, is not reported.


@dataclass(frozen=True)
class Standing:
    """One process, as its latest readings show it."""

    count: int
    mean: float
    sigma: float
    cpk: float | None
    drift: float  # how far the mean is above the line file's, in the line file's sigmas
    shift: float  # what to add to the process to end the drift; 0 unless it has drifted
    since: int  # the readings since the drift began

    @property
    def has_drifted(self) -> bool:
        """Whether the mean is further from the line file's than chance explains."""
        return self.shift != 0


def standing(feature: Feature, readings: Floats) -> Standing | None:
    """None until there are enough readings to tell, and for marks, which have no process."""
    if feature.marks:
        return None
    lower, upper = feature.limits
    span = upper - lower
    readings = readings[(readings > lower - span) & (readings < upper + span)]  # drop wild ones
    if len(readings) < FEWEST:
        return None
    # The moving range gives the spread from part to part, which a drift does not inflate.
    least = feature.process_sigma / (4 if len(readings) >= TRUSTED else 1)
    spread = max(float(np.abs(np.diff(readings)).mean()) / 1.128, least)
    level = latest_level(readings - feature.process_mean, spread)
    has_drifted = level.is_off and abs(level.mean) > WORTH_SAYING * spread
    shift, since = (-level.mean, level.since) if has_drifted else (0.0, 0)
    recent = readings[-RECENT:]
    mean, sigma = float(recent.mean()), float(recent.std(ddof=1))
    capability = cpk(mean, sigma, feature.limits) if sigma > 1e-9 * span else None
    drift = level.mean / feature.process_sigma
    return Standing(len(recent), mean, sigma, capability, drift, shift, since)


class RecentReadings:
    """The last 400 readings or so of one component. They are stored in pages."""

    def __init__(self, component: str, spec: Component, journal: Journal, saved: State) -> None:
        self._component, self._spec, self._journal = component, spec, journal
        pages = sorted((p for _, p in READINGS.under(saved, component)), key=lambda p: p["page"])
        self._pages = deque((_copy(page) for page in pages), PAGES)
        self._standings: dict[str, Standing | None] | None = None

    def __len__(self) -> int:
        return sum(len(page["readings"]) for page in self._pages)

    def add(self, sizes: Sizes, tags: Mapping[str, str]) -> None:
        """Note a reading. Its tags say which places a short row lacks."""
        pages = self._pages
        if not pages or len(pages[-1]["readings"]) >= READINGS_PER_PAGE:
            pages.append({"page": pages[-1]["page"] + 1 if pages else 0, "readings": []})
        pages[-1]["readings"].append(self._present(sizes, tags))
        self._changed(pages[-1])

    def take_back(self, sizes: Sizes, tags: Mapping[str, str]) -> None:
        """Forget the latest reading that had these sizes."""
        reading = self._present(sizes, tags)
        for page in reversed(self._pages):
            for index in reversed(range(len(page["readings"]))):
                if page["readings"][index] == reading:
                    del page["readings"][index]
                    return self._changed(page)
        return None

    def measured(self) -> Floats:
        """The readings, shaped (parts, sizes), oldest first. A place that a part lacks is NaN."""
        readings = [each for page in self._pages for each in page["readings"]]
        return np.array(readings, dtype=np.float64).reshape(-1, len(self._spec.measured))

    def readings(self) -> Floats:
        """The same, with the nominal size in each place that a part lacks."""
        measured = self.measured()
        nominal = [feature.nominal_size for feature in self._spec.measured.values()]
        return np.where(np.isnan(measured), nominal, measured)

    def standings(self) -> dict[str, Standing | None]:
        """Where the process of each size stands."""
        if self._standings is None:
            columns = zip(self._spec.measured.items(), self.measured().T, strict=True)
            self._standings = {name: standing(feature, read) for (name, feature), read in columns}
        return self._standings

    def row(self, feature: str) -> tuple[Feature, Floats]:
        """A feature, and each part's mean over all the places of its row."""
        measured = self._spec.measured
        names = [name for name in measured if name.partition("[")[0] == feature]
        columns = self.measured()[:, [name in names for name in measured]]
        return measured[names[0]], np.nanmean(columns, axis=1)

    def row_standing(self, feature: str) -> Standing | None:
        """Where all the places of one feature stand together."""
        standings = self.standings()
        return standings[feature] if feature in standings else standing(*self.row(feature))

    def stands_out(self, size: str) -> bool:
        """Whether one place of a row has moved away from the others."""
        own = self.measured()[:, list(self._spec.measured).index(size)]
        feature, means = self.row(size.partition("[")[0])
        apart = standing(feature, own - means + feature.process_mean)
        return apart is not None and apart.has_drifted

    def _present(self, sizes: Sizes, tags: Mapping[str, str]) -> Sequence[float | None]:
        if not self._spec.varying_rows:
            return list(sizes)
        absent, named = self._spec.absent_sizes(tags), zip(self._spec.measured, sizes, strict=False)
        return [None if name in absent else size for name, size in named]

    def _changed(self, page: SavedReadings) -> None:
        self._standings = None
        place = self._component, str(page["page"] % PAGES)
        self._journal.save(READINGS, *place, value=partial(_copy, page))


def _copy(page: SavedReadings) -> SavedReadings:
    return {"page": page["page"], "readings": list(page["readings"])}
