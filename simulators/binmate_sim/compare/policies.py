"""The policies that are compared, or why one does not apply to a line."""

from collections.abc import Callable
from dataclasses import dataclass

from binmate.product.linefile import LineFile, Method
from binmate.trial.parts import Parts
from binmate.trial.run import run_trial
from binmate.trial.score import Score
from binmate_sim.compare.baselines import FixedChart, RandomMating
from binmate_sim.compare.nominal import Chart, NominalProcess, whole_sets


@dataclass(frozen=True)
class Policy:
    """With neither a chart nor a method, parts are mated at random."""

    name: str
    title: str
    chart: Chart | None = None
    method: Method | None = None
    obstacle: str | None = None  # why it does not apply

    def run(
        self,
        line_file: LineFile,
        sets: int,
        seed: int,
        parts: Parts,
        progress: Callable[[int], None],
    ) -> Score:
        if self.method:
            return run_trial(_with_method(line_file, self.method), sets, seed, parts, progress)
        if self.chart:
            return FixedChart(line_file, seed, self.chart).run(sets, parts, progress)
        return RandomMating(line_file, seed).run(sets, parts, progress)


@dataclass(frozen=True)
class Limit:
    good_per_1000: float
    basis: str


def policies_and_limit(line_file: LineFile) -> tuple[list[Policy], Limit]:
    components = line_file.components.values()
    slots = any(spec.storage == "slots" for spec in components)
    unsorted = "slots are not sorted by size" if slots else None
    unequal = None
    if len({spec.bin_count for spec in components}) > 1:
        unequal = "it needs as many bins for each component"
    known = "it needs loose bins" if any(spec.knows_parts for spec in components) else None

    permutation = split = None
    limit = Limit(1000 * whole_sets(line_file), "every set whose parts are in tolerance")
    if not slots:
        nominal = NominalProcess(line_file)
        split = nominal.split_chart()
        permutation = None if unequal else nominal.permutation_chart()
        if not known:
            basis = "the best split of the bins between all combinations"
            if not nominal.chances.is_listable:
                basis = "the best split found; with too many combinations to list, it may be low"
            limit = Limit(1000 * split.good, basis)

    policies = [
        Policy("random", "Random mating"),
        Policy("chart", "Fixed chart", chart=permutation, obstacle=unsorted or unequal),
        Policy("split_chart", "Fixed split chart", chart=split, obstacle=unsorted),
        Policy("paper", "The paper's method", method="paper", obstacle=known or unequal),
        Policy("harmony", "binmate's default", method="harmony"),
    ]
    if line_file.planner.method == "exact":
        policies.append(Policy("exact", "binmate, exact", method="exact"))
    return policies, limit


def _with_method(line_file: LineFile, method: Method) -> LineFile:
    return line_file.changed(planner=line_file.planner.changed(method=method))
