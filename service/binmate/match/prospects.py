"""What to expect of chosen assemblies, and how much better any choice could have been."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats, Ints
from binmate.match.job import Recipe
from binmate.product.condition import Condition
from binmate.product.terms import Call, Constant, GroupSums, Size, SizeRow, Summary
from binmate.solve.probability.process_model import ProcessModel
from binmate.solve.probability.sampling import DRAWS, unit_noise
from binmate.solve.search.judge import drawn_chances

SIZES_AT_ONCE = 1 << 18


def pass_probabilities(
    recipe: Recipe, processes: Mapping[str, ProcessModel], picks: Ints
) -> Floats:
    """The chance that each assembly passes, given the errors of the gauges that read the lots."""
    product, stock, chances = recipe.product, recipe.scorer.stock, np.ones(picks.shape[1])
    if not any(process.doubt.any() for process in processes.values()):
        return chances
    noise = iter(unit_noise(DRAWS, len(product.size_names)).T)
    truths = []  # For each position, a true size is a middle plus a width times a draw.
    for position, chosen, first in zip(product.positions, picks, stock.firsts, strict=True):
        name, unit = position.component, np.transpose([next(noise) for _ in position.sizes])
        middles, reaches = (
            each[: unit.shape[1], chosen].T for each in (stock.means, stock.reaches)
        )
        errors = np.zeros(middles.shape)
        if name in processes:
            is_read = ((chosen >= first) & ~recipe.grader.is_bought[chosen])[:, None]
            middles = np.where(is_read, processes[name].likeliest(middles), middles)
            errors = is_read * processes[name].doubt / np.sqrt(product.components[name].quantity)
        truths.append((middles[:, None], errors[:, None], reaches[:, None], unit))
    step = max(1, SIZES_AT_ONCE // (DRAWS * len(product.size_names)))
    for some in (slice(start, start + step) for start in range(0, len(chances), step)):
        draws = [m[some] + e[some] * u + r[some] * (2 * ndtr(u) - 1) for m, e, r, u in truths]
        chances[some] = drawn_chances(product, draws)
    return chances


def fit_bounds(recipe: Recipe, assemblies: int) -> dict[str, float]:
    """For each fit on the weakest group of a pack, a value that no choice of parts can better.

    It holds for the worst of so many assemblies.
    """
    structure, bounds = recipe.search.structure, {}
    by_fit: dict[str, list[int]] = {}
    for index, condition in enumerate(recipe.product.conditions):
        if condition.fit and not condition.is_two_sided:
            by_fit.setdefault(condition.fit, []).append(index)
    numbers = {name: number for number, name in enumerate(recipe.product.size_names)}
    for fit, indexes in by_fit.items():
        conditions = [recipe.product.conditions[index] for index in indexes]
        form = next(form for form in structure.forms if indexes[0] in form.conditions)
        sizes = [numbers[name] for condition in conditions for name in condition.sizes]
        places, features = structure.position_of[sizes], set(structure.feature_of[sizes])
        names = {recipe.product.positions[place].component for place in places}
        is_plain = len(names) == len(features) == 1 and len(set(places)) == len(places)
        if form.trend is None or not is_plain or not names <= set(recipe.names):
            continue
        sign = form.trend[0, 0] * (1 if np.isfinite(conditions[0].limits[0]) else -1)
        if group := _group_size(conditions, wants_large=sign > 0):
            options = recipe.options[names.pop()]
            held = sign * options.means[options.counts > 0, features.pop()]
            weakest = _weakest(np.sort(held)[::-1][: assemblies * len(sizes)].reshape(-1, group))
            even = np.full(len(conditions[0].sizes), sign * weakest / group)
            bounds[fit] = float(conditions[0].of(even))
    return bounds


def _group_size(conditions: Sequence[Condition], *, wants_large: bool) -> int | None:
    """How many parts a group has, if the fit depends on the total of its weakest group alone."""
    term = conditions[0].form
    while isinstance(term, Call):  # Constants, such as a voltage, may scale it.
        if len(others := [each for each in term.arguments if not isinstance(each, Constant)]) != 1:
            return None
        (term,) = others
    match term:
        case Size():
            return 1
        case Summary(np.sum | np.mean, SizeRow(indexes)):
            return len(indexes)
        case Summary(function, row) if function is (np.min if wants_large else np.max):
            if isinstance(row, GroupSums) and isinstance(row.row, SizeRow):
                return row.group
            return 1 if isinstance(row, SizeRow) else None
    return None


def _weakest(best: Floats) -> float:
    """The most that the weakest group can total. The sizes descend, shaped (groups, group size)."""
    (groups, size), sizes = best.shape, best.ravel()
    if size == 2:  # Putting the largest with the smallest, and so on, is best.
        return float((sizes + sizes[::-1]).min())
    # The k largest parts lie in k groups at most, and the other groups must do with the next.
    totals, k = np.append(0, sizes.cumsum()), np.arange(groups)
    without_largest = (totals[k + (groups - k) * size] - totals[k]) / (groups - k)
    bound = without_largest.min()
    # The k smallest lie in some number of groups, which can at best be filled up with the largest.
    for count in range(1, min(groups, 64) + 1):
        sharing = np.arange(-(-count // size), count + 1)
        with_smallest = (totals[-1] - totals[-1 - count] + totals[sharing * size - count]) / sharing
        bound = min(bound, with_smallest.max())
    return float(bound)
