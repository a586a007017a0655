"""What a station is told: mate these, set this aside, or wait."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from binmate.line.messages import Json

WaitCause = Literal["starved", "blocked", "gathering"]


class Pick(NamedTuple):
    component: str
    position: str
    bin: int  # counted from 0
    quantity: int
    parts: list[str]  # their ids, where they are known

    def body(self) -> Json:
        first = self.parts[0] if self.parts else None
        return self._asdict() | {"bin": self.bin + 1, "part": first}


@dataclass(frozen=True)
class Work:
    """An instruction that has parts to take."""

    action: Literal["mate", "set_aside"]
    reason: str
    picks: list[Pick]
    pass_probability: float | None = None
    fits: dict[str, Json] = field(default_factory=dict)  # predicted value and sigma of each

    def body(self) -> Json:
        body = {
            "action": self.action,
            "reason": self.reason,
            "picks": [p.body() for p in self.picks],
        }
        if self.action == "set_aside":
            return body
        return body | {"pass_probability": self.pass_probability, "fits": self.fits}

    @classmethod
    def from_body(cls, body: Json) -> "Work":
        picks = [
            Pick(p["component"], p["position"], p["bin"] - 1, p["quantity"], p["parts"])
            for p in body["picks"]
        ]
        chance, fits = body.get("pass_probability"), body.get("fits", {})
        return cls(body["action"], body["reason"], picks, chance, fits)


@dataclass(frozen=True)
class Wait:
    cause: WaitCause
    reason: str

    def body(self) -> Json:
        return {"action": "wait", "cause": self.cause, "reason": self.reason}
