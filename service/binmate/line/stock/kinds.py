"""Which type of rack serves each kind of storage and supply."""

from collections.abc import Mapping

from binmate.line.journal import Journal
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.state import State
from binmate.line.stock.lanes import LaneRack
from binmate.line.stock.rack import ChooseBin, Rack
from binmate.line.stock.trays import GradedRack, TrayRack
from binmate.product.component import Component
from binmate.product.spelling import suggestion

KINDS: dict[tuple[str, str], type[Rack]] = {
    ("loose", "gauged"): TrayRack,
    ("loose", "graded"): GradedRack,
    ("fifo", "gauged"): LaneRack,
    ("slots", "gauged"): LaneRack,
}


def open_rack(
    name: str, spec: Component, journal: Journal, saved: State, choose_bin: ChooseBin
) -> Rack:
    """A component's rack, holding what the state says."""
    return KINDS[spec.storage, spec.supply](name, spec, journal, saved, choose_bin)


def rack_named(racks: Mapping[str, Rack], name: str) -> Rack:
    """The rack that a message names. Raises Refused if there is none."""
    if name not in racks:
        hint = suggestion(name, list(racks))
        raise Refused(f"the line has no component {name!r}{hint}", "unknown_component")
    return racks[name]
