"""The shapes that several routes share. Those shared with MQTT are in line/protocol/answers.py."""

from pydantic import BaseModel, ConfigDict, Field

from binmate.line.line import Line
from binmate.line.protocol.refusals import RefusalCode
from binmate.runtime.health import HealthCode, State


class View(BaseModel):
    """The base of every answer. A field that a topic gains is passed on before it is described."""

    model_config = ConfigDict(extra="allow")


class Fault(View):
    """Why a request failed."""

    error: str
    code: RefusalCode | HealthCode | None = Field(
        None, description="Why the line refused a change, or why it is not being served."
    )


class Status(View):
    """Whether a line is being served."""

    line: str
    state: State
    reason: str = Field(description="Why it is not online.")
    code: HealthCode = Field(description="The same, for programs.")
    revision: str = Field(description="It changes whenever the line's layout does.")


class BinSizes(View):
    """What an adaptive bin holds just now, by the parts' first size."""

    mean: float
    low: float
    high: float


def adaptive_bin_sizes(line: Line) -> dict[str, list[BinSizes | None]]:
    """For each adaptive rack, the sizes in each of its bins. An empty bin has None."""
    found: dict[str, list[BinSizes | None]] = {}
    for name, rack in line.racks.items():
        if rack.spec.is_adaptive:
            found[name] = [
                BinSizes(mean=each.mean[0], low=each.low[0], high=each.high[0]) if each else None
                for each in (bin.contents for bin in rack.bins)
            ]
    return found
