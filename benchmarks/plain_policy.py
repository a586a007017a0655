"""A plain policy to hold binmate's against: build the likeliest assembly at once."""

import numpy as np

from binmate.product.rebinning import with_binning
from binmate.solve.search import Aim, AssemblySearch, Options
from binmate_sim.compare.baselines import Baseline

LEAST_CHANCE = 0.5  # It builds only what is more likely to pass than to fail.


class PlainPolicy(Baseline):
    """It knows each lane's front part and each bin's limits, and does not look ahead.

    Adaptive bins get equal-area limits. When nothing is likely to pass and a lane or all the
    slots are full, the part that has waited longest there is set aside.
    """

    def __init__(self, line_file, seed, habits):
        if any(spec.is_adaptive for spec in line_file.components.values()):
            line_file = with_binning(line_file, "equal_area")
        super().__init__(line_file, seed, habits)
        self._search = AssemblySearch(line_file.product)
        self._aim = Aim.at_middle(len(line_file.product.conditions), centring=0.001)
        self._trays = {
            name: _tray_sizes(spec)
            for name, spec in line_file.components.items()
            if not spec.knows_parts
        }

    def bin_for(self, part, counts):
        """Any free slot takes any good part."""
        spec = self._line_file.components[part.component]
        index = spec.size_bin(part.reading)
        is_slot = index is not None and spec.storage == "slots"
        return int(np.argmin(counts)) if is_slot else index

    def choose(self):
        offered = {
            name: [i for i, parts in enumerate(rack.bins) if len(parts) >= rack.component.quantity]
            for name, rack in self._racks.items()
        }
        if not all(offered.values()):
            return None
        options = {name: self._options(name, bins) for name, bins in offered.items()}
        found = self._search.best(options, self._aim)
        if len(found.rows) and found.chances[0] >= LEAST_CHANCE:
            positions = zip(self._line_file.product.positions, found.rows[0], strict=True)
            return tuple(offered[position.component][option] for position, option in positions)
        self._make_room()
        return None

    def _options(self, name, bins):
        rack = self._racks[name]
        spec = rack.component
        if spec.knows_parts:
            readings = np.array([rack.bins[index][0].reading for index in bins])
            means, sigmas = _true_sizes(spec, readings, np.zeros_like(readings))
            counts = np.ones(len(bins), dtype=int)
        else:
            means, sigmas = (each[bins] for each in self._trays[name])
            counts = np.array([len(rack.bins[index]) // spec.quantity for index in bins])
        none = np.full(len(bins), -1)
        return Options(means, sigmas, 4 * sigmas, np.zeros(len(bins)), counts, none)

    def _make_room(self):
        for rack in self._racks.values():
            spec = rack.component
            full = [i for i, parts in enumerate(rack.bins) if len(parts) >= spec.bin_capacity]
            if spec.knows_parts and len(full) >= (spec.bin_count if spec.storage == "slots" else 1):
                index = min(full, key=lambda i: int(rack.bins[i][0].id.rpartition("-")[2]))
                part = rack.bins[index][0].id
                rack.take({"bin": index + 1, "quantity": 1, "part": part}, "set_aside")


def _tray_sizes(spec):
    """The mean and sigma of the true sizes in each bin, from a large sample of the process."""
    if spec.supply == "graded":
        ranges = np.array(spec.bin_ranges)
        return ranges.mean(axis=2), np.ptp(ranges, axis=2) / 12**0.5
    features = spec.measured.values()
    process = [f.process_mean for f in features], [f.reading_sigma for f in features]
    readings = np.random.default_rng(0).normal(*process, (500 * spec.bin_count, len(features)))
    indexes = np.array([spec.size_bin(tuple(reading)) for reading in readings])
    binned = [readings[indexes == index] for index in range(spec.bin_count)]
    means, sigmas = ([moment(each, axis=0) for each in binned] for moment in (np.mean, np.std))
    return _true_sizes(spec, np.array(means), np.array(sigmas))


def _true_sizes(spec, means, sigmas):
    """What readings with these means and sigmas say of the true sizes, given the gauge's error."""
    features = spec.measured.values()
    centre = np.array([feature.process_mean for feature in features])
    error = np.array([feature.gauge_sigma for feature in features])
    trust = np.array([(f.process_sigma / f.reading_sigma) ** 2 for f in features])
    return centre + trust * (means - centre), np.sqrt((trust * sigmas) ** 2 + trust * error**2)
