"""When a station is told to send bins back to the gauge.

The parts of a doubtful bin are worth less, by the assemblies that they are expected to fail.
Regauging wins that back, and costs the work of handling them.
"""

from collections.abc import Iterable

from binmate.line.policy.parameters import Parameters
from binmate.line.protocol.instruction import Work
from binmate.line.protocol.reasons import StationReason
from binmate.line.quality.quality import Quality

VISIT = 3  # Going to a bin is as much work as handling so many of its parts.


class Regauging:
    """Unless it `is_allowed`, only a failed master sends parts back."""

    def __init__(self, quality: Quality, parameters: Parameters, *, is_allowed: bool) -> None:
        self._quality, self._parameters, self._is_allowed = quality, parameters, is_allowed

    def work(self, open_work: Iterable[Work]) -> Work | None:
        """The instruction to gauge again what a failed master calls back, or else what is in doubt.

        It leaves out the bins that an open instruction takes from.
        """
        quality, racks = self._quality, self._quality.racks
        bins, reason = quality.recalled(), StationReason.MASTER_FAILED()
        if not bins and self._is_allowed:
            bins = {each for each in quality.doubts.doubtful() if self._gain(*each) > 0}
            reason = StationReason.IN_DOUBT()
        if bins:
            bins = bins - {(pick.component, pick.bin) for work in open_work for pick in work.picks}
        picks = [racks[n].pick(n, index, racks[n].bins[index].count) for n, index in sorted(bins)]
        return Work("regauge", reason, picks) if picks else None

    def is_needless(self, work: Work) -> bool:
        """Whether an order to regauge names a bin that is no longer in doubt."""
        return work.reason.code == StationReason.IN_DOUBT.code and not all(
            self._gain(pick.component, pick.bin) > 0 for pick in work.picks
        )

    def _gain(self, component: str, index: int) -> float:
        parts = self._quality.racks[component].bins[index].count
        loss = self._quality.doubts.loss(component, index)
        return loss - self._parameters.handling * (VISIT + parts)
