"""What to expect of assemblies whose parts are chosen."""

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats, Ints
from binmate.match.batch import Batch
from binmate.match.judge import Judge
from binmate.solve.probability.chances import named
from binmate.solve.probability.sampling import DRAWS, unit_noise
from binmate.solve.probability.sizes import batch_sizes

SIZES_AT_ONCE = 1 << 18


def outlook(judge: Judge, batch: Batch, rows: Ints) -> tuple[dict[str, Floats], Floats]:
    """Each assembly's fit values, and its pass probability given the gauges' errors.

    `rows` has a pick or a grade for every position, or -1 where the position stays empty.
    """
    line_file = judge.line_file
    noise = iter(unit_noise(DRAWS, len(line_file.product.size_names)).T)
    models = {n: batch_sizes(line_file.components[n], [batch[n].sizes]) for n in judge.piles}
    stated = []
    truths = []  # For each position, a true size is a middle plus a width times a draw.
    for position, chosen in zip(line_file.product.positions, rows.T, strict=True):
        name, is_filled = position.component, (chosen >= 0)[:, None]
        unit = np.transpose([next(noise) for _ in position.sizes])
        if name in judge.piles:
            sizes, model = judge.piles[name].sizes[chosen], models[name]
            middle = model.process.likeliest(sizes)
            width = model.process.doubt / np.sqrt(line_file.components[name].quantity)
        else:
            sizes = middle = judge.grades[name].means[chosen]
            width, unit = judge.grades[name].reaches[chosen], 2 * ndtr(unit) - 1
        stated.append(sizes * is_filled)
        truths.append((middle * is_filled, width * is_filled, unit))
    chances = np.ones(len(rows))
    if any(model.process.doubt.any() for model in models.values()):
        step = max(1, SIZES_AT_ONCE // (DRAWS * len(line_file.product.size_names)))
        for first in range(0, len(rows), step):
            some = slice(first, first + step), None
            draws = [middle[some] + width[some] * unit for middle, width, unit in truths]
            chances[some[0]] = line_file.product.passes(named(line_file.product, draws)).mean(
                axis=1
            )
    return line_file.product.fit_values(named(line_file.product, stated)), chances
