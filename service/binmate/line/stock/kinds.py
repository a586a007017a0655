"""Which type of rack serves each kind of storage and supply."""

from collections.abc import Mapping

from binmate.line.protocol.refusals import Refused
from binmate.line.saved.state import State
from binmate.line.stock.lanes import LaneRack, SlotRack
from binmate.line.stock.rack import Rack
from binmate.line.stock.trays import GradedRack, TrayRack
from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion

KINDS: dict[tuple[str, str], type[Rack]] = {
    ("loose", "gauged"): TrayRack,
    ("loose", "graded"): GradedRack,
    ("fifo", "gauged"): LaneRack,
    ("slots", "gauged"): SlotRack,
}


def open_rack(line_file: LineFile, name: str, saved: State) -> Rack:
    """A component's rack, holding what the state says."""
    spec = line_file.components[name]
    return KINDS[spec.storage, spec.supply](line_file, name, saved)


def rack_named(racks: Mapping[str, Rack], name: str) -> Rack:
    """The rack that a message names. Raises Refused if there is none."""
    if name not in racks:
        hint = suggestion(name, list(racks))
        raise Refused(f"the line has no component {name!r}{hint}", "unknown_component")
    return racks[name]
