"""The line file's tables that say how the line runs, rather than what it makes."""

from datetime import time
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from binmate import limits
from binmate.product.table import DisplayName, Fault, Positive, Table

Method = Literal["harmony", "paper", "exact"]
Language = Literal["en", "de", "es", "zh"]


def _time_of_day(written: object) -> str:
    """A start as "06:00", from text such as "6:00" or from TOML's own 06:00:00."""
    try:
        return f"{time.fromisoformat(str(written).zfill(5)):%H:%M}"
    except ValueError:
        raise ValueError(f'must be a time of day such as "06:00", not {written!r:.40}') from None


ShiftStart = Annotated[str, BeforeValidator(_time_of_day)]


class PlannerSettings(Table):
    """How assemblies are planned and chosen."""

    method: Method = Field(default="harmony", description="The search that makes the plan.")
    aim: Literal["yield", "centre"] = Field(
        default="yield",
        description="The most good assemblies, or also the least variation, which needs stock.",
    )
    working_stock: Annotated[int, Field(ge=1, le=limits.CAPACITY)] | None = Field(
        default=None,
        description='With aim = "centre", the sets to hold. The default follows from the rack.',
    )
    regauge: bool = Field(
        default=True, description="Stations may be told to send doubtful bins back to the gauge."
    )
    order_window: Annotated[int, Field(ge=1, le=limits.OPEN_ORDERS)] = Field(
        default=1, description="So many of the first open orders may be built in any sequence."
    )
    seed: Annotated[int, Field(ge=0)] = Field(default=0, description="The seed of the search.")
    time_budget_seconds: Annotated[float, Field(gt=0, le=600)] = Field(
        default=1.0, description="A search stops once this much time has passed."
    )
    every_seconds: Positive = Field(
        default=5.0, description="Plan again after this long, if the stock has changed."
    )
    every_parts: Annotated[int, Field(ge=1)] = Field(
        default=160, description="Plan again once this many parts have come or gone."
    )
    min_pass_probability: Annotated[float, Field(ge=0, le=1)] = Field(
        default=0.0, description="Never instruct an assembly that is less likely to pass."
    )
    quiet_seconds: Positive = Field(
        default=60.0, description="After this long without a reading, stations wait less for mates."
    )

    def faults(self) -> list[Fault]:
        if self.working_stock is not None and self.aim != "centre":
            return [("working_stock", 'needs aim = "centre"')]
        return []


class Retention(Table):
    """How much the store remembers."""

    ids: Annotated[int, Field(ge=100)] = Field(
        default=200_000, description="How many ids of readings and commands are remembered."
    )
    events: Annotated[int, Field(ge=100)] = Field(
        default=100_000, description="How many events the store keeps once the history has them."
    )


class StationSettings(Table):
    """How one assembly station works."""

    display_name: DisplayName = None
    verify_picks: bool = Field(
        default=False, description="Every pick must be scanned or sensed before it is confirmed."
    )
    language: Language | None = Field(default=None, description="The language of its display.")
