"""Matching a batch part by part."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from binmate.arrays import Ints
from binmate.match.batch import Batch, checked_batch, chosen_products
from binmate.match.dealing import Dealer
from binmate.match.drawers import Drawers
from binmate.match.exact import EveryAssembly, most_pairs
from binmate.match.job import Job, Recipe
from binmate.match.one_by_one import OneByOne
from binmate.match.prospects import fit_bounds, pass_probabilities
from binmate.product.linefile import LineFile
from binmate.solve.probability.process_model import ProcessModel

FEW_POSITIONS = 4  # Up to so many, dealing alone usually reaches the most, and is the quickest.
FEW_ASSEMBLIES = 12  # Up to so many, the best fits are proved even when all the parts are used.
MOST_PROVED = 200  # assemblies whose best fits are worth a linear programme


@dataclass(frozen=True)
class Assembly:
    """The parts of one assembly. A position that stays empty is in neither mapping."""

    parts: dict[str, list[str]]  # for each position with listed parts, `quantity` ids
    grades: dict[str, int]  # for each position chosen by grade, its bin, counted from 0
    fits: dict[str, float]  # at the measured sizes and the middle of each grade
    pass_probability: float  # below 1 only through a gauge's error
    variant: str | None = None


@dataclass(frozen=True)
class PartsMatch:
    """The assemblies made from a batch, and what is left of it."""

    assemblies: list[Assembly]
    bound: int  # no matching has more assemblies
    surplus: dict[str, list[str]]  # every part that is in no assembly
    out_of_tolerance: dict[str, list[str]]  # those of the surplus that could not be used
    grades_needed: dict[str, list[int]]  # parts per grade
    fit_bounds: dict[str, float] = field(default_factory=dict)  # the best that a fit's worst can be
    assumed_errors: dict[str, float] = field(default_factory=dict)  # gauge_sigma, where not given

    @property
    def expected_good(self) -> float:
        """How many of the assemblies should pass, allowing for the gauges' errors."""
        return sum(assembly.pass_probability for assembly in self.assemblies)


def match_parts(
    line_file: LineFile,
    batch: Batch,
    seed: int | None = None,
    *,
    assemblies: int | None = None,
    buy: bool = False,
    mix: Mapping[str, float] | None = None,
) -> PartsMatch:
    """The most assemblies that meet every condition at the measured sizes, or the best so many.

    With `buy`, listed graded parts are used first, and the fewest others are bought. `mix` has the
    share of each variant. The default seed is the line file's. Raises MatchError if the batch does
    not suit the file.
    """
    products, shares = chosen_products(line_file.products, mix, assemblies)
    if line_file.variant_from and mix is None:
        shares = None
    read = checked_batch(line_file.components, products, batch)
    job = Job(products, shares, read.lots, assemblies, buy)
    random = np.random.default_rng(line_file.planner.seed if seed is None else seed)
    rows, picks, bound = _chosen(job, random, assemblies or job.most)
    if any(read.specs[name].quantity > 1 for name in read.lots):  # Other sets might do better.
        bound = job.most

    # If only some were asked for, the best come first. Else they come as their parts were listed.
    order = np.arange(len(rows))
    if assemblies is None and job.width:
        firsts = [job.recipes[row[0]].names[:1] for row in rows]
        listed = [
            job.piles[n[0]].parts[row[1], 0] if len(n) else 0
            for n, row in zip(firsts, rows, strict=True)
        ]
        order = np.argsort(listed, kind="stable")
    processes = {name: ProcessModel(read.specs[name], lot.sizes) for name, lot in read.lots.items()}
    built = _assemblies(job, read.lots, processes, rows[order, 0], [picks[each] for each in order])

    used = {name: set[str]() for name in batch}
    needed = {
        name: [0] * spec.bin_count
        for name, spec in read.specs.items()
        if name not in read.lots or (buy and name in job.drawers)
    }
    owners = {p.name: p.component for product in products for p in product.positions}
    for assembly in built:
        for place, ids in assembly.parts.items():
            used[owners[place]].update(ids)
        for place, grade in assembly.grades.items():
            needed[owners[place]][grade] += read.specs[owners[place]].quantity
    surplus = {
        n: [each for each in lot.ids if each not in used[n]] for n, lot in read.listed.items()
    }
    bounds = fit_bounds(job.recipes[0], len(built)) if built and len(products) == 1 else {}
    return PartsMatch(built, bound, surplus, read.out_of_tolerance, needed, bounds, read.assumed)


def _chosen(job: Job, random: np.random.Generator, wanted: int) -> tuple[Ints, list[Ints], int]:
    """The rows, best first; their options at all positions; and a count that none can exceed."""
    if not job.most:
        return job.none, [], 0
    dealer = Dealer(job, random)
    if not job.width:  # All the parts come from drawers.
        rows, bound = job.mix.sequence[:, None], job.most
    elif job.width > 1 or len(job.recipes) > 1:
        rows, bound = _best_rows(job, dealer, random)
    else:  # With one measured part, there are no mates to choose.
        (pile,) = job.piles.values()
        rows = np.column_stack([np.zeros(len(pile), dtype=np.intp), np.arange(len(pile))])
        bound = len(rows := job.good(rows, job.most))
    if job.drawers:
        rows, picks, _ = Drawers(job).shared(rows, dealer)
    else:
        picks = list(_completed(job, rows))
    best = job.mix.best(rows[:, 0], job.rate(rows).costs, min(wanted, job.mix.count(rows[:, 0])))
    return rows[best], [picks[each] for each in best], bound


def _best_rows(job: Job, dealer: Dealer, random: np.random.Generator) -> tuple[Ints, int]:
    """First as many good assemblies as are wanted, and then the best fits for that many."""
    is_shared = any(len(set(recipe.names)) < len(recipe.names) for recipe in job.recipes)
    is_pairs = job.width <= 2 and not is_shared
    one_by_one, every, rows, bound = OneByOne(job, random), EveryAssembly(job), job.none, job.most
    if is_shared:
        rows = one_by_one.best()
    if len(rows) < job.wanted and (not is_shared or job.width <= FEW_POSITIONS):
        rows = job.better(rows, dealer.improved(dealer.aimed(dealer.filled(job.none, job.most))))
    is_improved = not is_shared and len(rows) == job.most
    if len(rows) < job.wanted and is_shared:
        rows = job.better(rows, one_by_one.most())
    if len(rows) < job.wanted and is_pairs and len(job.recipes) == 1:
        bound = len(rows := most_pairs(job, rows))
    elif len(rows) < job.wanted:
        rows = job.better(rows, dealer.improved(dealer.aimed(dealer.filled(rows, job.wanted))))
        rows = dealer.narrowed(rows)
        if len(rows) < job.wanted and every.can_list:
            rows, bound = every.most(rows)

    rows = job.good(rows, job.wanted)
    has_choice = is_pairs or job.wanted < job.most or len(rows) <= FEW_ASSEMBLIES
    if has_choice and 0 < len(rows) <= MOST_PROVED and every.can_list:
        return dealer.improved(every.best(rows)), bound
    rows = rows if is_improved else dealer.improved(rows)
    if len(rows) and (is_shared or job.wanted < min(job.most, MOST_PROVED)):
        rows = one_by_one.polished(rows)
    return rows, bound


def _completed(job: Job, rows: Ints) -> Iterator[Ints]:
    """Each row's options at all its positions, with the best grades."""
    picks: dict[int, Ints] = {}
    for recipe in job.recipes:
        own = np.flatnonzero(rows[:, 0] == recipe.variant)
        for chunk in recipe.grader.chunks(len(own)):
            whole = recipe.grader.completed(recipe.picks(rows[own[chunk]]))
            picks |= zip(own[chunk].tolist(), whole.T, strict=True)
    return (picks[number] for number in range(len(rows)))


def _assemblies(
    job: Job,
    lots: Batch,
    processes: Mapping[str, ProcessModel],
    variants: Ints,
    picks: Sequence[Ints],
) -> list[Assembly]:
    """The assemblies by the ids of their parts and the numbers of their grades."""
    built: dict[int, Assembly] = {}
    for recipe in job.recipes:
        if len(own := np.flatnonzero(variants == recipe.variant).tolist()):
            whole = np.transpose([picks[number] for number in own])
            values, fits = recipe.scorer.judge.values(whole).T, _fit_columns(recipe)
            chances = pass_probabilities(recipe, processes, whole).tolist()
            for number, row, chance in zip(own, values.tolist(), chances, strict=True):
                named = {name: row[column] for name, column in fits.items()}
                built[number] = Assembly({}, {}, named, chance, recipe.product.variant)

    cells: dict[str, list[tuple[Assembly, str, int]]] = {}
    for number, variant in enumerate(variants.tolist()):
        recipe = job.recipes[variant]
        options = (picks[number] - recipe.scorer.stock.firsts).tolist()
        for position, option in zip(recipe.product.positions, options, strict=True):
            if option >= 0:
                cells.setdefault(position.component, []).append(
                    (built[number], position.name, option)
                )
    for name, own_cells in cells.items():
        options, pile = (
            np.array([cell[2] for cell in own_cells]),
            (job.piles | job.drawers).get(name),
        )
        listed = 0 if pile is None else len(pile if name in job.piles else pile.kinds()[0])
        is_listed = options < listed
        if name in job.drawers:
            options[is_listed] = job.drawers[name].picks_of(options[is_listed])
        for (assembly, place, _), option, has_id in zip(
            own_cells, options.tolist(), is_listed, strict=True
        ):
            if pile is not None and has_id:
                assembly.parts[place] = lots[name].named(pile.parts[option])
            else:
                assembly.grades[place] = option - listed
    return [built[number] for number in range(len(variants))]


def _fit_columns(recipe: Recipe) -> dict[str, int]:
    conditions = enumerate(recipe.product.conditions)
    return {condition.name: column for column, condition in conditions if not condition.is_rule}
