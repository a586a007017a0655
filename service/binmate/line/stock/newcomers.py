"""How many parts reach a rack between an instruction and its picks."""

from binmate.line.policy import tuning


class Newcomers:
    """Learns from the parts that arrive while instructions are open, afresh after each restart.

    An operator picks some time before confirming, so this count can only be too high.
    """

    def __init__(self, per_assembly: int) -> None:
        self._per_assembly = per_assembly
        self._promised = 0.0  # the parts of the latest instructions
        self._arrivals = 0.0  # the arrivals during each one's wait, added up

    @property
    def expected(self) -> float:
        """The parts to expect before the next instruction's picks."""
        usual = tuning.NEWCOMER_SETS * self._per_assembly
        caution = tuning.NEWCOMER_CAUTION * self._per_assembly
        return min(usual, (self._arrivals + caution * usual) / (self._promised + caution))

    def note_promise(self, quantity: int) -> None:
        """So many parts have been named in an instruction."""
        kept = (1 - 1 / tuning.NEWCOMER_MEMORY) ** (quantity / self._per_assembly)
        self._promised = kept * self._promised + quantity
        self._arrivals *= kept

    def note_arrival(self, promised: int) -> None:
        """A part has been stored while so many others were waiting to be picked."""
        self._arrivals += promised
