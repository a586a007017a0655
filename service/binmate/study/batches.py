"""Stage II: simulated batches, as a gauge would read them."""

import numpy as np

from binmate.match.batch import Batch, Lot, with_gauge_sigmas
from binmate.product.linefile import LineFile


def make_batch(line_file: LineFile, sets: int, seed: int) -> Batch:
    """Normal sizes for each gauged component. Matching drops those that are out of tolerance."""
    rng = np.random.default_rng(seed)
    batch = {}
    for name in line_file.gauged:
        features = line_file.components[name].measured.values()
        means = [feature.process_mean for feature in features]
        sigmas = [np.hypot(feature.process_sigma, feature.gauge_sigma) for feature in features]
        count = sets * line_file.product.parts_per_assembly(name)
        sizes = rng.normal(means, sigmas, (count, len(means)))
        batch[name] = Lot([str(number) for number in range(count)], sizes)
    return batch


def as_drawn(line_file: LineFile) -> LineFile:
    """The line file with the gauges' errors that `make_batch` draws, so that none is assumed."""
    components = {}
    for name, spec in line_file.components.items():
        features = {key.partition("[")[0]: feature for key, feature in spec.measured.items()}
        unstated = [key for key, feature in features.items() if not feature.is_gauge_sigma_given]
        components[name] = with_gauge_sigmas(spec, dict.fromkeys(unstated, 0.0))
    return line_file.changed(components=components)
