"""Plans a batch in bins for a product with too many positions to search them one at a time.

The search for single assemblies proposes combinations, and a linear programme divides the stock
between them. Its prices make scarce bins dear, and the search is run again with those prices.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.linefile import LineFile
from binmate.solve.planning.limit import best_split
from binmate.solve.planning.stock import PerBin, left_after
from binmate.solve.probability.combinations import distinct
from binmate.solve.search import Aim, AssemblySearch, Found, Options

ROUNDS = 40
PROPOSALS = 8  # in each round
CENTRING = 0.001  # Among equally likely combinations, the best centred is taken.


def plan_by_prices(
    line_file: LineFile, draws: Mapping[str, Floats], stock: PerBin, seed: int
) -> tuple[Ints, Ints]:
    """Combinations and their quantities. `draws` are shaped (bins, draws, features)."""
    search, aim = (
        AssemblySearch(line_file.product),
        Aim.at_middle(len(line_file.product.conditions), CENTRING),
    )
    options = {name: _options(each) for name, each in draws.items()}
    quantity = {name: spec.quantity for name, spec in line_file.components.items()}
    least = line_file.planner.min_pass_probability

    def best(left: PerBin, prices: PerBin, count: int) -> Found:
        priced = {
            name: replace(
                each,
                costs=quantity[name] * prices[name],
                counts=left[name].astype(int) // quantity[name],
            )
            for name, each in options.items()
        }
        return search.best(priced, aim, count=count, seed=seed)

    rows = np.empty((0, len(line_file.product.positions)), dtype=np.intp)
    split = best_split(line_file.product, rows, np.empty(0), stock)
    for _ in range(ROUNDS):
        found = best(stock, split.worth, PROPOSALS)
        known, gains = len(rows), (found.scores > 0) & (found.chances >= least)
        if len(rows := distinct(np.concatenate([rows, found.rows[gains]]))) == known:
            break
        split = best_split(line_file.product, rows, search.assess(options, aim, rows).scores, stock)

    # What rounding leaves over is built from the likeliest combination down.
    counts = np.floor(split.quantities + 1e-7).astype(np.intp)
    left = left_after(line_file.product, stock, rows, counts)
    free = {name: np.zeros(len(each)) for name, each in stock.items()}
    while len((found := best(left, free, 1)).rows) and found.chances[0] >= least:
        after_one = left_after(line_file.product, left, found.rows, np.ones(1, dtype=np.intp))
        held, each = np.concatenate(list(left.values())), np.concatenate(list(after_one.values()))
        times = np.array([(held[held > each] // (held - each)[held > each]).min()], dtype=np.intp)
        left = left_after(line_file.product, left, found.rows, times)
        rows, counts = np.concatenate([rows, found.rows]), np.concatenate([counts, times])
    combinations, index = np.unique(rows[counts > 0], axis=0, return_inverse=True)
    return combinations, np.bincount(index.ravel(), counts[counts > 0]).astype(np.intp)


def _options(draws: Floats) -> Options:
    means, ones = draws.mean(axis=1), np.ones(len(draws), dtype=np.intp)
    reaches = np.abs(draws - means[:, None]).max(axis=1)
    is_exact = np.ptp(draws, axis=1) == 0
    sigmas = np.where(is_exact, 0, draws.std(axis=1))
    return Options(means, sigmas, np.where(is_exact, 0, reaches), np.zeros(len(draws)), ones, -ones)
