"""Matching a batch by bins: any part of a bin may be taken, so the counts are expectations."""

from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats
from binmate.match.batch import Batch, MatchError, check_batch, measured, out_of_tolerance
from binmate.match.cutting import cut_bins
from binmate.product.linefile import LineFile
from binmate.product.settings import Method
from binmate.solve.planning.batch import BatchPlan, plan_batch
from binmate.solve.planning.stock import left_after
from binmate.solve.probability.sampling import DRAWS, resample
from binmate.solve.probability.sizes import learn_sizes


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


def match_bins(
    line_file: LineFile, batch: Batch, method: Method | None = None, seed: int | None = None
) -> BinsMatch:
    """Cut the batch into bins and plan which to mate. The defaults are the line file's."""
    method = method or line_file.planner.method
    seed = line_file.planner.seed if seed is None else seed
    check_batch(line_file, batch)
    _check_bins(line_file, method)
    lots = measured(line_file, batch)
    cut = {name: cut_bins(line_file.components[name], lot.sizes) for name, lot in lots.items()}
    sizes = {name: [lot.sizes[parts] for parts in cut[name]] for name, lot in lots.items()}
    most = min(
        sum(map(len, cut[name])) // line_file.product.parts_per_assembly(name) for name in lots
    )
    stock = {
        name: sizes[name] if name in lots else _ample_grades(line_file, name, most)
        for name in line_file.components
    }
    plan = plan_batch(line_file, stock, method, seed)

    held = {name: np.array([len(parts) for parts in bins], float) for name, bins in stock.items()}
    left = left_after(line_file.product, held, plan.combinations, plan.quantities)
    return BinsMatch(
        plan,
        float(most) if plan.bound is None else plan.bound,
        {name: [lot.named(parts) for parts in cut[name]] for name, lot in lots.items()},
        sizes,
        {name: left[name].astype(int).tolist() for name in lots},
        out_of_tolerance(line_file, batch),
        {n: (held[n] - left[n]).astype(int).tolist() for n in stock if n not in lots},
    )


def _check_bins(line_file: LineFile, method: Method) -> None:
    if line_file.product.same_tags:
        name, tag = line_file.product.same_tags[0][0]
        raise MatchError(
            f"a rule compares {name}.{tag}, which bins do not keep apart: match by parts instead"
        )
    for name, spec in line_file.components.items():
        if not spec.has_open_bins and not any(f.is_binned for f in spec.measured.values()):
            raise MatchError(
                f"components.{name}.bins is missing: to match by bins, give bins or edges"
            )
    if method == "paper" and len({spec.bin_count for spec in line_file.components.values()}) > 1:
        raise MatchError("the method paper needs as many bins for each component")


def _ample_grades(line_file: LineFile, name: str, assemblies: int) -> list[Floats]:
    """Enough parts of each grade to build the whole batch from it, spread evenly over it."""
    count = max(DRAWS, assemblies * line_file.product.parts_per_assembly(name))
    samples = learn_sizes(line_file.components[name]).samples
    return [resample(sample, None, count) for sample in samples]
