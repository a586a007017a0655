"""The policies that are compared, and the limit that they are held against."""

from collections.abc import Callable
from dataclasses import dataclass

from binmate.product.linefile import LineFile
from binmate.product.rebinning import with_binning
from binmate.product.settings import Method
from binmate.solve.planning.outlook import outlook
from binmate.trial.habits import Habits
from binmate.trial.score import Score
from binmate.trial.simulation import run_trial
from binmate_sim.compare import plain_racks
from binmate_sim.compare.baselines import FixedChart, RandomMating
from binmate_sim.compare.charts import WallChart, permutation_chart, split_chart

MOST_CHARTED_POSITIONS = 8
ONE_PRODUCT = "it knows nothing of variants"
MIXED_TAGS = "fixed loose bins would mix the tags that a rule keeps equal"


@dataclass(frozen=True)
class Policy:
    """One way to run a line: by binmate, by a chart on the wall, or else at random."""

    name: str
    title: str
    line_file: LineFile
    is_binmate: bool = False
    chart: WallChart | None = None
    obstacle: str | None = None  # Why the policy does not apply to this line.

    def run(self, sets: int, seed: int, habits: Habits, progress: Callable[[int], None]) -> Score:
        """Play so many sets from an empty rack."""
        if self.is_binmate:
            return run_trial(self.line_file, sets, seed, habits, progress=progress)
        if self.chart:
            return FixedChart(self.line_file, seed, habits, self.chart).run(sets, progress)
        return RandomMating(self.line_file, seed, habits).run(sets, progress)


@dataclass(frozen=True)
class Limit:
    """The figures to hold the policies against.

    `good_per_1000` is the limit of a fixed chart where that is known, and `basis` says so.
    """

    good_per_1000: float
    basis: str
    in_tolerance_per_1000: float  # No policy can do better than this.


def policies_and_limit(line_file: LineFile) -> tuple[list[Policy], Limit]:
    """Every policy for a line, from the plainest to binmate's own, and the line's limit."""
    is_adaptive = any(spec.is_adaptive for spec in line_file.components.values())
    fixed = with_binning(line_file, "equal_area") if is_adaptive else line_file
    at_random = Policy("random", "Random mating", line_file, obstacle=ONE_PRODUCT)
    policies = [
        at_random
        if line_file.variants
        else Policy("random", "Random mating", plain_racks.unsorted(line_file)),
        *_chart_policies(fixed),
        _binmate("paper", "The paper's method", fixed, "paper", _paper_obstacle(fixed)),
        *_default_policies(line_file, fixed),
    ]
    if line_file.planner.method == "exact":
        policies.append(_binmate("exact", "binmate, exact", line_file, "exact"))
    return policies, _limit(line_file)


def _chart_policies(line_file: LineFile) -> list[Policy]:
    obstacle, permutation, split = _chart_obstacle(line_file), None, None
    if not obstacle:
        line_file = plain_racks.loose(line_file)
        split = split_chart(line_file)
        permutation = None if _unequal_bins(line_file) else permutation_chart(line_file)
    either = obstacle or _unequal_bins(line_file)
    return [
        Policy("chart", "Fixed chart", line_file, chart=permutation, obstacle=either),
        Policy("split_chart", "Fixed split chart", line_file, chart=split, obstacle=obstacle),
    ]


def _default_policies(line_file: LineFile, fixed: LineFile) -> list[Policy]:
    """binmate on the line's own rack, and beside it on the same rack with the other binning."""
    if fixed is not line_file:
        obstacle = MIXED_TAGS if fixed.rack_faults() else None
        return [
            _binmate("equal_area", "binmate, equal-area bins", fixed, obstacle=obstacle),
            _binmate("harmony", "binmate's default", line_file),
        ]
    policies = [_binmate("harmony", "binmate's default", line_file)]
    if (adaptive := with_binning(line_file, "adaptive")) is not line_file:
        policies.append(_binmate("adaptive", "binmate, adaptive bins", adaptive))
    return policies


def _binmate(
    name: str,
    title: str,
    line_file: LineFile,
    method: Method = "harmony",
    obstacle: str | None = None,
) -> Policy:
    planned = line_file.changed(planner=line_file.planner.changed(method=method))
    return Policy(name, title, planned, is_binmate=True, obstacle=obstacle)


def _chart_obstacle(line_file: LineFile) -> str | None:
    if line_file.variants:
        return ONE_PRODUCT
    if any(spec.storage == "slots" for spec in line_file.components.values()):
        return "slots are not sorted by size"
    if line_file.product.same_tags:
        return "a chart knows nothing of tags"
    if any(position.optional for position in line_file.product.positions):
        return "a chart fills every position"
    if len(line_file.product.positions) > MOST_CHARTED_POSITIONS:
        return f"it is drawn up for at most {MOST_CHARTED_POSITIONS} positions"
    return None


def _paper_obstacle(line_file: LineFile) -> str | None:
    if line_file.variants:
        return ONE_PRODUCT
    if any(spec.knows_parts for spec in line_file.components.values()):
        return "it needs loose bins"
    return MIXED_TAGS if line_file.product.same_tags else _unequal_bins(line_file)


def _unequal_bins(line_file: LineFile) -> str | None:
    counts = {spec.bin_count for spec in line_file.components.values()}
    return "it needs as many bins for each component" if len(counts) > 1 else None


def _limit(line_file: LineFile) -> Limit:
    expected = outlook(line_file)
    in_tolerance = round(1000 * expected.in_tolerance, 1)
    if expected.is_rough:
        return Limit(in_tolerance, "every set whose parts are in tolerance", in_tolerance)
    by_chart = round(1000 * expected.limit, 1)
    return Limit(by_chart, "the best that a fixed chart of these bins can do", in_tolerance)
