"""What passes between a line and its planner. Both can be pickled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from binmate.arrays import Floats, Ints
from binmate.product.settings import Method
from binmate.solve.planning.offers import Offers
from binmate.solve.search import Aim


class Wanted(NamedTuple):
    """What the racks offer one variant, at today's prices."""

    offers: Mapping[str, Offers]
    aim: Aim
    tightness: float  # from 0 to 1, how hard it is to find parts for it


@dataclass(frozen=True)
class PlanRequest:
    """A line's stock, and what is to be built from it."""

    coming: Sequence[str | None]  # the variant of each of the next assemblies
    wanted: Mapping[str | None, Wanted]
    held: Mapping[str, Ints]  # for each component, the picks in each of its offers
    readings: Mapping[str, Floats]  # the latest of each component, shaped (parts, features)
    sets_received: float


class Planned(NamedTuple):
    """One assembly of a plan, or several alike. A position that stays empty has -1."""

    variant: str | None
    bins: tuple[int, ...]  # counted from 0
    keys: tuple[int, ...]  # those of its offers
    chance: float
    quantity: int = 1


@dataclass(frozen=True)
class Plan:
    """The assemblies to build next."""

    method: Method
    assemblies: Sequence[Planned] = ()
    gap: float | None = None  # The share by which it may fall short of the best plan.
    yield_limit: float | None = None  # The best first-pass yield of a fixed chart of the bins.
    is_binding: bool = False  # It is built from again and again, and is left only to make room.


def no_plan(method: Method) -> Plan:
    """What a line has until its planner first answers."""
    return Plan(method, is_binding=method == "paper")
