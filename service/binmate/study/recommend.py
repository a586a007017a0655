"""Which of the designs that were tried to build."""

from collections.abc import Sequence
from dataclasses import dataclass

from binmate.product.linefile import LineFile
from binmate.study.noise import OverSeeds, measured
from binmate.study.racks import AS_WRITTEN, KINDS, Tried


@dataclass(frozen=True)
class Recommendation:
    """The design to build, and its close rivals."""

    chosen: Tried
    as_good: list[Tried]  # The other designs that are level with the best.
    unproven: list[Tried]  # These are well behind it, but not beyond the noise.


def recommend(line_file: LineFile, tried: Sequence[Tried]) -> Recommendation:
    """The lowest cost per good assembly or, without prices, the highest yield.

    Between designs that are as good, the least change wins, and then the smallest rack.
    """
    merits: list[tuple[Tried, OverSeeds]] = [
        (each, measured(-cost for cost in each.cost_per_good.by_seed))
        for each in tried
        if each.cost_per_good
    ] or [(each, each.good) for each in tried]
    best = max((merit for _, merit in merits), key=lambda merit: merit.mean)
    level = [each for each, merit in merits if not best.is_ahead_of(merit)]
    stored = {line_file.components[name].storage for name in line_file.gauged}

    def upheaval(each: Tried) -> tuple[bool, bool, int]:
        kind = each.design.kind
        return kind != AS_WRITTEN, KINDS.get(kind) not in stored, each.design.places

    chosen, *others = sorted(level, key=upheaval)
    unproven = [each for each, merit in merits if best.is_ahead_of(merit) and not best.beats(merit)]
    return Recommendation(chosen, others, unproven)
