"""What lies on a station's bench: the picks that are made, a serial, and parts to put back.

It is the line's and not a screen's, so it is the same on every screen and after a restart.
"""
# mypy: no-extra-checks

from copy import deepcopy
from dataclasses import dataclass, field
from typing import cast

from binmate.line.protocol.answers import BenchState, PutBack, Verdict
from binmate.line.protocol.instruction import Pick
from binmate.line.saved.state import SavedWorkbench, Stall

WHOLE_PICK = ""  # stands among a position's scanned parts when its bin was seen
UNSETTLED = 10  # so many wrong picks are kept, and so many lists of parts to put back


@dataclass
class Workbench:
    """The first six fields belong to the open instruction. The others outlast a withdrawal."""

    serial: str | None = None
    in_hand: dict[str, int] = field(default_factory=dict)  # by position, as the operator says
    verified: dict[str, list[str]] = field(default_factory=dict)  # by position, what was scanned
    left: list[str] = field(default_factory=list)  # the positions whose bins did not empty
    found_empty: list[str] = field(default_factory=list)  # positions, by another station
    stall: Stall | None = None  # set while the assembly waits for a delivery
    wrong: list[Verdict] = field(default_factory=list)  # wrong picks that are not yet put right
    put_back: list[PutBack] = field(default_factory=list)

    @property
    def has_picked(self) -> bool:
        """Whether any part is known to have been taken."""
        return bool(self.verified) or any(self.in_hand.values())

    def is_verified(self, pick: Pick) -> bool:
        """Whether the pick's bin was seen, or all its parts were scanned."""
        seen = self.verified.get(pick.position, [])
        return WHOLE_PICK in seen or len(seen) >= max(pick.quantity, 1)

    def is_made(self, pick: Pick) -> bool:
        """Whether the pick is verified or ticked off."""
        return self.is_verified(pick) or self.in_hand.get(pick.position, 0) >= max(pick.quantity, 1)

    def verify(self, pick: Pick, part: str | None) -> None:
        """A right pick was seen, which puts right the wrong ones that were made in its place."""
        seen = {*self.verified.get(pick.position, []), part or WHOLE_PICK}
        self.verified[pick.position] = sorted(seen)
        self.wrong = [each for each in self.wrong if each.get("position") != pick.position]

    def reopen(self, position: str, held: Pick | None) -> None:
        """A pick must be made again, but for what is `held` of it."""
        self.in_hand[position] = held.quantity if held else 0
        self.left = [each for each in self.left if each != position]
        self.found_empty = [each for each in self.found_empty if each != position]
        seen = self.verified.pop(position, [])
        if kept := [part for part in (held.parts if held else []) if part in seen]:
            self.verified[position] = kept

    def add_wrong(self, verdict: Verdict) -> None:
        """The same wrong pick is put right once, however often it was seen."""
        others = [each for each in self.wrong if each.get("arguments") != verdict.get("arguments")]
        self.wrong = [*others, verdict][-UNSETTLED:]

    def add_put_back(self, parts: PutBack) -> None:
        """The operator is shown these after any that are already waiting."""
        self.put_back = [*self.put_back, parts][-UNSETTLED:]

    def settle(self, id: str) -> set[tuple[str, int]]:
        """The operator has put back a wrong pick, or an instruction's parts.

        Returns the component and bin of the wrong pick, if it is known where that came from.
        """
        named = [each.get("arguments", {}) for each in self.wrong if each["id"] == id]
        self.wrong = [each for each in self.wrong if each["id"] != id]
        self.put_back = [each for each in self.put_back if each["id"] != id]
        return {
            (str(each["component"]), number - 1)
            for each in named
            if isinstance(number := each.get("bin"), int)
        }

    def state(self, instruction: str | None) -> BenchState:
        """A copy for the screens of the station that has this open instruction."""
        return {
            "serial": self.serial,
            "in_hand": dict(self.in_hand),
            "left": list(self.left),
            "found_empty": list(self.found_empty),
            "wrong": list(self.wrong),
            "put_back": list(self.put_back),
            "stalled": instruction if self.stall else None,
        }

    def cleared(self) -> "Workbench":
        """The bench once its instruction has ended unbuilt."""
        return Workbench(wrong=self.wrong, put_back=self.put_back)

    def saved(self) -> SavedWorkbench:
        """A copy of the fields that are not empty. The station saves `verified` itself."""
        fields = {key: value for key, value in vars(self).items() if value and key != "verified"}
        return cast("SavedWorkbench", deepcopy(fields))
