"""Matching a batch by bins: any part of a bin may be taken, so the counts are expectations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.match.batch import Batch, MatchError, checked_batch, chosen_products, cut_bins
from binmate.match.mix import Mix
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.product.product import Product
from binmate.product.settings import Method
from binmate.solve.planning.bin_plan import BatchPlan, BinPlanner
from binmate.solve.probability.sizes import batch_sizes, learn_sizes


@dataclass(frozen=True)
class BinsMatch:
    """A batch sorted into bins, and a plan of which bins to mate."""

    plan: BatchPlan
    bound: float  # the plan's, or where that is unknown, how many assemblies there are parts for
    bins: dict[str, list[list[str]]]  # each bin's ids
    sizes: dict[str, list[Floats]]  # and their sizes, shaped (parts, features)
    surplus: dict[str, list[int]]  # how many parts stay in each bin
    out_of_tolerance: dict[str, list[str]]  # these are in no bin
    grades_needed: dict[str, list[int]]  # parts per grade
    variants: list[str | None] = field(default_factory=list)  # of each combination of the plan
    assumed_errors: dict[str, float] = field(default_factory=dict)  # gauge_sigma, where not given


def match_bins(
    line_file: LineFile,
    batch: Batch,
    method: Method | None = None,
    seed: int | None = None,
    *,
    assemblies: int | None = None,
    mix: Mapping[str, float] | None = None,
) -> BinsMatch:
    """Cut the batch into bins and plan which to mate. The defaults are the line file's.

    With `assemblies`, only the likeliest so many are planned. `mix` has each variant's share.
    """
    settings = line_file.planner
    method, seed = method or settings.method, settings.seed if seed is None else seed
    products, shares = chosen_products(line_file.products, mix, assemblies)
    read = checked_batch(line_file.components, products, batch)
    _check_bins(products, method)
    specs = {**line_file.components, **read.specs}
    cut = {name: cut_bins(specs[name], lot.sizes) for name, lot in read.listed.items()}
    sizes = {name: [lot.sizes[parts] for parts in cut[name]] for name, lot in read.listed.items()}
    picks = {n: np.array([len(parts) for parts in cut[n]]) // specs[n].quantity for n in read.lots}
    held = {name: int(each.sum()) for name, each in picks.items()}
    wanted = Mix.of(products, shares, [sum(held.values())] * len(products), held)
    most = min(len(wanted), assemblies or len(wanted))
    models = {name: batch_sizes(specs[name], sizes[name]) for name in read.lots}
    for name, spec in read.specs.items():
        if name not in read.lots:  # There are enough of each grade to build the whole batch.
            models[name] = learn_sizes(spec)
            picks[name] = np.full(spec.bin_count, max(1, most) * spec.position_count)
    planner = BinPlanner(products, models, picks, settings.min_pass_probability)

    def solve(quotas: Ints) -> tuple[BatchPlan, Ints]:
        plan = planner.plan(quotas, method, seed)
        return plan, plan.variants.repeat(plan.quantities)

    plan = wanted.most(most, solve)
    used = _used(specs, products, plan)
    return BinsMatch(
        plan,
        float(most) if plan.bound is None or len(products) > 1 else plan.bound,
        {name: [lot.named(parts) for parts in cut[name]] for name, lot in read.listed.items()},
        sizes,
        {name: (list(map(len, bins)) - used[name]).tolist() for name, bins in cut.items()},
        read.out_of_tolerance,
        {name: used[name].tolist() for name in read.specs if name not in read.lots},
        [products[variant].variant for variant in plan.variants],
        read.assumed,
    )


def _check_bins(products: Sequence[Product], method: Method) -> None:
    for product in products:
        for name, tag in (rule[0] for rule in product.same_tags):
            raise MatchError(
                f"a rule compares {name}.{tag}, which bins do not keep apart: "
                "match by parts instead"
            )
        for name in product.takes:
            raise MatchError(
                f"each {name} suits only some variants, which bins do not keep apart: "
                "match by parts instead"
            )
        for name, spec in product.components.items():
            if not spec.has_bins:
                raise MatchError(
                    f"components.{name}.bins is missing: to match by bins, give bins or edges"
                )
    if method == "paper":
        if len(products) > 1:
            raise MatchError("the method paper plans one product: name one variant with --mix")
        if len({spec.bin_count for spec in products[0].components.values()}) > 1:
            raise MatchError("the method paper needs as many bins for each component")


def _used(
    specs: Mapping[str, Component], products: Sequence[Product], plan: BatchPlan
) -> dict[str, Ints]:
    """The parts that a plan takes from each bin."""
    used = {name: np.zeros(spec.bin_count, dtype=np.intp) for name, spec in specs.items()}
    for variant, bins, quantity in zip(
        plan.variants, plan.combinations, plan.quantities, strict=True
    ):
        for position, chosen in zip(products[variant].positions, bins, strict=False):
            if chosen >= 0:
                used[position.component][chosen] += quantity * specs[position.component].quantity
    return used
