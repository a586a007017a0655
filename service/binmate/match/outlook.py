"""What to expect of assemblies whose parts are chosen."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats, Ints
from binmate.match.batch import Batch
from binmate.match.judge import Judge
from binmate.probability.chances import named
from binmate.probability.sampling import DRAWS, unit_noise
from binmate.probability.sizes import batch_sizes


def outlook(
    judge: Judge, batch: Batch, sizes: Sequence[Floats], grades: Mapping[str, Ints]
) -> tuple[dict[str, Floats], Floats]:
    """Each assembly's fit values, and its pass probability given the gauges' errors."""
    line_file, read = judge.line_file, dict(zip(judge.positions, sizes, strict=True))
    noise = iter(unit_noise(DRAWS, len(line_file.size_names)).T)
    stated, in_doubt = [], False
    truths = []  # for each position: a true size is a middle, plus a width times a draw
    for position in line_file.positions:
        spec = line_file.components[position.component]
        normal = np.transpose([next(noise) for _ in position.sizes])
        if position in read:
            model = batch_sizes(spec, [batch[position.component].sizes])
            stated.append(read[position])
            widths = np.broadcast_to(model.doubt / np.sqrt(spec.quantity), stated[-1].shape)
            truths.append((model.likeliest(stated[-1]), widths, normal))
            in_doubt |= bool(model.doubt.any())
        else:
            ranges = np.array(spec.bin_ranges)[grades[position.name]]
            stated.append(ranges.mean(axis=2))
            truths.append((stated[-1], np.ptp(ranges, axis=2), ndtr(normal) - 0.5))
    chances = np.ones(len(sizes[0]))
    for rows in judge.chunks(len(chances), DRAWS) if in_doubt else ():
        draws = [middle[rows, None] + width[rows, None] * unit for middle, width, unit in truths]
        chances[rows] = line_file.passes(named(line_file, draws)).mean(axis=1)
    return line_file.fit_values(named(line_file, stated)), chances
