"""Replaces a part that was dropped, and keeps the parts that the operator already has in hand."""

from collections.abc import Callable, Iterator, Mapping

from binmate.line.bench.stations import Station, Stations
from binmate.line.protocol.commands import Drop
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.reasons import Reason, StationReason, WithdrawalReason
from binmate.line.protocol.refusals import Refused
from binmate.line.stock.rack import Rack
from binmate.product.spelling import suggestion

# A replacement may lower the pass probability by this much. Beyond it, a new assembly is better.
ALLOWANCE = 0.05


def drop(
    command: Drop,
    racks: Mapping[str, Rack],
    stations: Stations,
    work_of: Callable[[list[Pick], Reason], Work],
    least_chance: float,
) -> Station:
    """Take the dropped part out of the books, and instruct its station anew.

    `work_of` assesses a set of picks. If no part in stock will do, the instruction is withdrawn.
    """
    station = stations.holder(command.instruction)
    if station is None or not isinstance(work := station.told, Work) or work.action != "mate":
        raise Refused(f"{command.instruction} is not an open assembly", "not_open")
    dropped = _pick_at(work, command.position)
    rack, part = racks[dropped.component], _which_part(dropped, command.part)
    if part is None:
        rack.take(dropped.bin, 1, "adjusted")
    else:
        rack.record_fates(rack.pull(part, dropped.bin), "removed")
    reason = StationReason.REPLACEMENT(position=dropped.position)
    choices = [
        work_of([other if pick is dropped else pick for pick in work.picks], reason)
        for other in _other_picks(rack, work, dropped)
    ]
    best = max(choices, key=lambda each: each.pass_probability or 0.0, default=None)
    promised = work.pass_probability or 0.0
    least = max(promised - ALLOWANCE, promised / 2, least_chance)
    if best is None or (best.pass_probability or 0.0) < least:
        stations.withdraw(station, WithdrawalReason.DROPPED(position=dropped.position))
    else:
        stations.replace(station, best, dropped.position)
    return station


def _pick_at(work: Work, position: str) -> Pick:
    for pick in work.picks:
        if pick.position == position:
            return pick
    hint = suggestion(position, [pick.position for pick in work.picks])
    raise Refused(f"the instruction has no position {position!r}{hint}", "unknown_position")


def _which_part(pick: Pick, named: str | None) -> str | None:
    """The dropped part's id, or None for a loose part."""
    if not pick.parts or named in pick.parts:
        return named if pick.parts else None
    if named is None and len(pick.parts) == 1:
        return pick.parts[0]
    raise Refused(f"part must be one of {', '.join(pick.parts):.200}", "unknown_part")


def _other_picks(rack: Rack, work: Work, dropped: Pick) -> Iterator[Pick]:
    """The picks that could take the dropped one's place, its own bin first."""
    # All the parts of one pick come from one bin, and the rest of this pick is still in hand.
    others = range(len(rack.bins)) if dropped.quantity == 1 else ()
    for index in dict.fromkeys([dropped.bin, *others]):
        own = [p for p in work.picks if (p.component, p.bin) == (rack.name, index)]
        kept = [pick for pick in own if pick is not dropped]
        needed = dropped.quantity + sum(pick.quantity for pick in kept)
        if rack.free(index, own=sum(pick.quantity for pick in own)) < needed:
            continue
        parts = rack.pick(dropped.position, index, needed).parts
        for part in (part for pick in kept for part in pick.parts):
            parts.remove(part)
        empties = rack.bins[index].count == needed
        yield Pick(rack.name, dropped.position, index, dropped.quantity, parts, empties)
