"""Routes that say where in the racks a lot is, and which lots are on hold."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from pydantic import Field

from binmate.line.holds import lot_of
from binmate.line.line import Line
from binmate.line.stock.bins import TaggedLot
from binmate.line.stock.rack import Rack
from binmate.product.spelling import suggestion
from binmate.web.served_line import LINE, LineInPath, faults
from binmate.web.views.shapes import View

router = APIRouter(tags=["State"], responses=faults(404, 422, 503))


class BinWithLot(View):
    """A bin in which a lot is, or may be."""

    component: str
    bin: int
    quantity: int = Field(description="How many of its parts have or may have the lot.")
    is_certain: bool = Field(description="All of those have it.")
    parts: list[str] = Field(description="Their ids. A loose bin lists none.")


class HoldView(View):
    """A lot that is on hold."""

    hold: str
    component: str
    tag: str
    value: str
    at: float = Field(description="When it was put on hold, in epoch seconds.")
    operator: str | None = Field(description="Null for those who may not read the history.")
    note: str | None
    bins: list[BinWithLot] = Field(description="Those that are still to be cleared.")


class LotView(View):
    """Where in the racks a lot is."""

    components: list[str] = Field(description="Those that have the tag, and were searched.")
    bins: list[BinWithLot]
    holds: list[HoldView] = Field(description="The holds on this lot.")


def _shows_badges(request: Request) -> bool:
    return bool(request.app.state.access.shows_badges(request.headers))


ShowsBadges = Annotated[bool, Depends(_shows_badges)]


@router.get(LINE + "/lot")
def lot(
    served: LineInPath,
    shows_badges: ShowsBadges,
    tag: Annotated[str, Query(description="A part's tag: lot, or cell.lot.")],
    value: Annotated[str, Query(pattern=r"\S", description="Its text, in upper or lower case.")],
) -> LotView:
    """The bins in which a lot is or may be. The same query finds its assemblies."""
    component, _, name = tag.rpartition(".")
    wanted = TaggedLot.of(name, value)

    def find(line: Line) -> LotView:
        racks = [
            rack
            for rack in line.racks.values()
            if name in rack.tag_names and component in ("", rack.name)
        ]
        if not racks:  # An empty answer to a misspelt tag would read as all clear.
            tags = [f"{n}.{each}" for n, rack in line.racks.items() for each in rack.tag_names]
            raise HTTPException(
                404, f"no part has the tag {tag!r:.60}{suggestion(tag[:100], tags)}"
            )
        names = [rack.name for rack in racks]
        return LotView(
            components=names,
            bins=[found for rack in racks for found in _bins(rack, wanted)],
            holds=[
                _hold(line, key, shows_badges)
                for key, hold in line.holds.all.items()
                if hold["component"] in names and lot_of(hold) == wanted
            ],
        )

    return served.runner.ask(find)


@router.get(LINE + "/holds")
def holds(served: LineInPath, shows_badges: ShowsBadges) -> list[HoldView]:
    """The lots that are on hold, the oldest first."""
    return served.runner.ask(lambda line: [_hold(line, n, shows_badges) for n in line.holds.all])


def _hold(line: Line, name: str, shows_badge: bool) -> HoldView:
    hold = line.holds.all[name]
    rack = line.racks.get(hold["component"])
    bins = _bins(rack, lot_of(hold)) if rack and rack.parts_on_hold() else []
    view = HoldView(hold=name, **hold, bins=bins)
    return view if shows_badge else view.model_copy(update={"operator": None})


def _bins(rack: Rack, lot: TaggedLot) -> list[BinWithLot]:
    return [
        BinWithLot(
            component=rack.name,
            bin=found.bin + 1,
            quantity=found.quantity,
            is_certain=found.is_certain,
            parts=found.parts,
        )
        for found in rack.bins_of(lot)
    ]
