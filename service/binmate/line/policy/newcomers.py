"""How many parts reach a rack between an instruction and its picks."""

from binmate.line.policy import tuning
from binmate.line.stock.rack import Rack


class Newcomers:
    """Learns from the parts that arrive while instructions are open, afresh after each restart.

    An operator picks some time before confirming, so this count can only be too high.
    """

    def __init__(self, rack: Rack, per_assembly: int) -> None:
        self._rack, self._per_assembly = rack, per_assembly
        self._seen = 0, 0
        self._promised = 0.0  # the parts of the latest instructions
        self._arrivals = 0.0  # the arrivals during each one's wait, added up

    @property
    def expected(self) -> float:
        """The parts to expect before the next instruction's picks."""
        usual = tuning.NEWCOMER_SETS * self._per_assembly
        caution = tuning.NEWCOMER_CAUTION * self._per_assembly
        return min(usual, (self._arrivals + caution * usual) / (self._promised + caution))

    def catch_up(self) -> None:
        """Take in the instructions and the arrivals since the last call."""
        seen = self._rack.promised_ever, self._rack.arrivals_before_picks
        quantity, arrivals = seen[0] - self._seen[0], seen[1] - self._seen[1]
        kept = (1 - 1 / tuning.NEWCOMER_MEMORY) ** (quantity / self._per_assembly)
        self._promised = kept * self._promised + quantity
        self._arrivals, self._seen = kept * self._arrivals + arrivals, seen
