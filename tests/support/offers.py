"""Products and stocks for tests of the search."""

import numpy as np

from binmate.product.parse import parse_line_file
from binmate.solve.search import Aim, Options


def product(text):
    return parse_line_file(f'line = "test"\n{text}', rack=False)


def offer(means, *, reach=0.0, sigma=None, costs=0.0, counts=1, behind=-1, **tags):
    """Options of these sizes. Unless `sigma` is given, each is spread evenly over its reach."""
    means = np.array(means, dtype=float)
    means = means[:, None] if means.ndim == 1 else means
    reaches = np.zeros(means.shape) + reach
    each = np.zeros(len(means), dtype=np.intp)
    return Options(
        means,
        reaches / np.sqrt(3) if sigma is None else np.zeros(means.shape) + sigma,
        reaches,
        each + np.array(costs, dtype=float),
        each + counts,
        each + behind,
        {name: np.array(codes) for name, codes in tags.items()},
    )


def aim(line_file, centring=0.02):
    return Aim.at_middle(len(line_file.product.conditions), centring)


def sizes_of(line_file, options, rows):
    """The mean sizes of these rows, under the formulas' names."""
    return {
        name: np.where(rows[..., p] < 0, 0, options[position.component].means[rows[..., p], f])
        for p, position in enumerate(line_file.product.positions)
        for f, name in enumerate(position.sizes)
    }


def can_be_taken(line_file, options, row):
    """Whether the row keeps the counts, the lanes' order and the `same` rules."""
    taken = []
    for position, option in zip(line_file.product.positions, row, strict=True):
        if option < 0:
            continue
        name, offered = position.component, options[position.component]
        if offered.behind[option] >= 0 and (name, offered.behind[option]) not in taken:
            return False
        taken.append((name, option))
        if taken.count((name, option)) > offered.counts[option]:
            return False
    for rule in line_file.product.same_tags:
        tags = {options[name].tags[tag][o] for name, tag in rule for n, o in taken if n == name}
        if len(tags) > 1 or -1 in tags:
            return False
    return True
