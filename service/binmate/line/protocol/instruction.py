"""What a station is told: mate these, set this aside, gauge these again, or wait."""
# mypy: no-extra-checks

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from binmate.line.protocol.answers import (
    Action,
    PickBody,
    Predicted,
    Source,
    WaitCause,
    WaitInstruction,
    WorkBody,
    explained,
)
from binmate.line.protocol.reasons import HoldReason, Reason


class Pick(NamedTuple):
    """What to take from one bin."""

    component: str
    position: str
    bin: int  # counted from 0
    quantity: int
    parts: list[str]  # their ids, where they are known
    empties: bool = False  # the pick should leave its bin empty

    def body(self) -> PickBody:
        """The pick as an instruction's payload has it."""
        return {
            "component": self.component,
            "position": self.position,
            "bin": self.bin + 1,
            "quantity": self.quantity,
            "parts": self.parts,
            "part": self.parts[0] if self.parts else None,
            "empties": self.empties,
        }

    @classmethod
    def from_body(cls, body: PickBody) -> Self:
        """The pick that a payload describes."""
        place = body["component"], body["position"], body["bin"] - 1
        return cls(*place, body["quantity"], body["parts"], body.get("empties", False))


@dataclass(frozen=True)
class Work:
    """An instruction that has parts to take. Only an assembly has the optional fields."""

    action: Action
    reason: Reason
    picks: list[Pick]
    pass_probability: float | None = None
    fits: dict[str, Predicted] = field(default_factory=dict)
    source: Source | None = None
    fit_probability: float | None = None  # the pass probability if every pick is right
    variant: str | None = None
    order: str | None = None

    def with_picks(self, picks: list[Pick]) -> Self:
        """The same work with other picks. Its chance is not worked out again."""
        return replace(self, picks=picks)

    @property
    def clears_hold(self) -> bool:
        """Whether it takes parts out of the rack because a lot is on hold."""
        return any(self.reason.code == reason.code for reason in HoldReason)

    def body(self) -> WorkBody:
        """The work as payloads and events have it."""
        picks = [pick.body() for pick in self.picks]
        body: WorkBody = {"action": self.action, **explained(self.reason), "picks": picks}
        if self.pass_probability is not None:
            body["pass_probability"], body["fits"] = self.pass_probability, self.fits
        if self.fit_probability is not None:
            body["fit_probability"] = self.fit_probability
        if self.variant:
            body["variant"] = self.variant
        if self.order:
            body["order"] = self.order
        if self.source:
            body["source"] = self.source
        return body

    @classmethod
    def from_body(cls, body: WorkBody) -> Self:
        """The work that a payload describes."""
        return cls(
            body["action"],
            Reason(body["reason"], body.get("code", ""), body.get("arguments", {})),
            [Pick.from_body(pick) for pick in body["picks"]],
            body.get("pass_probability"),
            body.get("fits", {}),
            body.get("source"),
            fit_probability=body.get("fit_probability"),
            variant=body.get("variant"),
            order=body.get("order"),
        )


@dataclass(frozen=True)
class Wait:
    """There is nothing to do just now."""

    cause: WaitCause
    reason: Reason
    progress: float | None = None  # from 0 to 1, where the wait has a known end

    def body(self) -> WaitInstruction:
        """The wait as its station gets it."""
        body: WaitInstruction = {
            "id": None,
            "action": "wait",
            "cause": self.cause,
            **explained(self.reason),
        }
        if self.progress is not None:
            body["progress"] = self.progress
        return body
