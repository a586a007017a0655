"""Remedies for a dropped part and an empty bin, worked out from the picks already made.

Whoever does what the station then says keeps the good picks, and leaves the rack as the books have
it. Until an assembly is confirmed, the books count the parts in hand as still in their bins.
"""

from collections.abc import Callable, Iterator, Mapping

from binmate.line.bench.stations import Station, Stations
from binmate.line.protocol.answers import Outcome
from binmate.line.protocol.commands import BinEmpty, Drop
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.reasons import Reason, StationReason, WithdrawalReason
from binmate.line.protocol.refusals import Refused
from binmate.line.stock.rack import Rack
from binmate.product.spelling import suggestion

# A replacement may lower the pass probability by this much. Beyond it, a new assembly is better.
ALLOWANCE = 0.05
# With more picks than this, it is less work to fetch a missing grade than to put the others back.
FEW_PICKS = 6

Short = dict[str, Pick]  # by position, what is in hand of each pick that lacks parts


class Remedies:
    """`work_of` assesses work whose picks have changed. `miscounted` hears of a short bin."""

    def __init__(
        self,
        racks: Mapping[str, Rack],
        stations: Stations,
        work_of: Callable[[Work, Reason], Work],
        miscounted: Callable[[str, int, int], None],
        least_chance: float,
    ) -> None:
        self._racks, self._stations, self._work_of = racks, stations, work_of
        self._miscounted, self._least_chance = miscounted, least_chance
        self._tried: dict[str, int] = {}  # by station, the version of the rack that it waits for

    def drop(self, command: Drop) -> Outcome:
        """Take the dropped part out of the books, and instruct its station anew."""
        station, work = self._open(command.instruction, "mate")
        pick = pick_at(work, command.position)
        rack, part = self._racks[pick.component], _which_part(pick, command.part)
        if part is None:
            rack.take(pick.bin, 1, "adjusted")
        else:
            rack.record_fates(rack.pull(part, pick.bin), "removed")
        others = [each for each in pick.parts if each != part]
        short = {pick.position: pick._replace(quantity=pick.quantity - 1, parts=others)}
        if not self._replace(
            station, work, short, StationReason.REPLACEMENT(position=pick.position)
        ):
            # A station that ticks off nothing may have no screen, and could not end a wait.
            reason = WithdrawalReason.DROPPED(position=pick.position)
            self._give_up(station, work, short, reason, may_wait=station.bench.has_picked)
        return {"instruction": station.instruction()["id"]}

    def bin_empty(self, command: BinEmpty) -> Outcome:
        """Write off what a bin lacks, and find other parts for the picks that it could not give."""
        station, work = self._open(command.instruction, "mate", "set_aside")
        pick = pick_at(work, command.position)
        own = [
            each for each in work.picks if (each.component, each.bin) == (pick.component, pick.bin)
        ]
        if command.taken >= (wanted := sum(each.quantity for each in own)):
            raise Refused(f"taken must be less than the {wanted} that this bin was to give")
        got = _share_out(station, own, pick, command.taken)
        short = {old.position: new for old, new in got if new.quantity < old.quantity}
        lost = self._write_off([new for _, new in got], wanted, command.missing)
        for old, new in got:
            station.bench.in_hand[old.position] = new.quantity
        reason = StationReason.OTHER_BIN(component=pick.component, bin=pick.bin + 1)
        if work.action != "mate" or not self._replace(station, work, short, reason):
            reason = WithdrawalReason.BIN_EMPTY(component=pick.component, bin=pick.bin + 1)
            self._give_up(station, work, short, reason, may_wait=True)
        self._miscounted(pick.component, pick.bin, -lost)
        return {"adjusted": -lost, "instruction": station.instruction()["id"]}

    def resume(self) -> None:
        """Carry on with each assembly that waited for a grade, once the stock has one that fits."""
        for station, work in self._stations.working():
            if (stall := station.bench.stall) is None:
                continue
            version = self._racks[stall["component"]].version
            if self._tried.get(station.name) == version:
                continue
            self._tried[station.name] = version
            held = {pick.position: pick.quantity for pick in work.picks}
            picks = [Pick.from_body(each) for each in stall["picks"]]
            short = {
                pick.position: pick._replace(quantity=held.get(pick.position, 0))
                for pick in picks
                if held.get(pick.position, 0) < pick.quantity
            }
            self._replace(station, work.with_picks(picks), short, StationReason.RESTOCKED())

    def _open(self, instruction: str, *actions: str) -> tuple[Station, Work]:
        station = self._stations.holder(instruction)
        work = station.told if station and not station.bench.stall else None
        if station and isinstance(work, Work) and work.action in actions:
            return station, work
        raise Refused(f"{instruction} is not an open assembly", "not_open")

    def _write_off(self, got: list[Pick], wanted: int, at_most: int | None) -> int:
        """Leave in the books what this station has in hand, and what others may have in theirs.

        A station whose part is missing too will find that out, and say so itself.
        """
        rack, index = self._racks[got[0].component], got[0].bin
        taken, elsewhere = sum(each.quantity for each in got), rack.promised[index] - wanted
        lost = rack.bins[index].count - taken - elsewhere
        if at_most is not None:  # What came after the operator looked is really there.
            lost = min(lost, max(at_most, wanted - taken))
        if not rack.knows_parts:
            rack.take(index, lost, "adjusted")
        for part in rack.bins[index].parts[taken : taken + lost]:
            rack.record_fates(rack.pull(part.id, index), "removed")
        return lost

    def _replace(self, station: Station, work: Work, short: Short, reason: Reason) -> bool:
        """Instruct the station anew, if the stock has parts that keep the promise."""
        picks = _in_hand(work, short, keep_empty=True)
        places = [place for place, pick in enumerate(picks) if pick.position in short]
        wanted = {place: work.picks[place].quantity for place in places}
        # Only a whole assembly can be assessed, so every gap is first filled with anything.
        for place in places:
            first = next(self._options(station, picks, place, short, wanted[place]), None)
            if first is None:
                return False
            picks[place] = first
        for place in places:
            choices = (
                self._work_of(work.with_picks([*picks[:place], other, *picks[place + 1 :]]), reason)
                for other in self._options(station, picks, place, short, wanted[place])
            )
            best = max(choices, key=_chance)
            picks = list(best.picks)
        if _chance(best) < max(_chance(work) - ALLOWANCE, _chance(work) / 2, self._least_chance):
            return False
        is_kept = {
            pick.position: pick.bin == short[pick.position].bin
            for pick in picks
            if pick.position in short
        }
        spare = [short[name] for name in short if not is_kept[name] and short[name].quantity]
        for name, held in short.items():
            station.bench.reopen(name, held if is_kept[name] else None)
        self._stations.replace(station, best, spare)
        return True

    def _options(
        self, station: Station, picks: list[Pick], place: int, short: Short, quantity: int
    ) -> Iterator[Pick]:
        """The picks that could stand at this place, from its own bin and then the nearest."""
        assert isinstance(station.told, Work)
        held = short[picks[place].position]
        rack, rest = self._racks[held.component], picks[:place] + picks[place + 1 :]

        def from_bin(some: list[Pick], index: int) -> list[Pick]:
            return [each for each in some if (each.component, each.bin) == (rack.name, index)]

        indexes = sorted(range(len(rack.bins)), key=lambda index: abs(index - held.bin))
        if held.parts and from_bin(rest, held.bin):  # Its parts would go back in front of theirs.
            indexes = [held.bin]
        for index in indexes:
            others = from_bin(rest, index)
            needed = quantity + sum(each.quantity for each in others)
            promised = sum(each.quantity for each in from_bin(station.told.picks, index))
            if rack.free(index, own=promised) < needed:
                continue
            parts = rack.pick(held.position, index, needed).parts
            taken = [part for each in others for part in each.parts]
            if set(taken) <= set(parts):
                for part in taken:
                    parts.remove(part)
                empties = rack.bins[index].count == needed
                yield Pick(rack.name, held.position, index, quantity, parts, empties)

    def _give_up(
        self, station: Station, work: Work, short: Short, reason: Reason, may_wait: bool
    ) -> None:
        """Nothing can replace the parts. Either wait for a delivery, or put the others back."""
        held, lacking = _in_hand(work, short), next(iter(short.values()))
        is_graded = self._racks[lacking.component].spec.supply == "graded"
        for name, pick in short.items():
            station.bench.reopen(name, pick)
        if may_wait and is_graded and len(held) > FEW_PICKS:
            self._tried.pop(station.name, None)
            self._stations.stall(station, held, lacking)
        else:
            self._stations.withdraw(station, reason, held)


def pick_at(work: Work, position: str) -> Pick:
    """The pick that a message names. Raises Refused if there is none."""
    for pick in work.picks:
        if pick.position == position:
            return pick
    hint = suggestion(position, [pick.position for pick in work.picks])
    raise Refused(f"the instruction has no position {position!r}{hint}", "unknown_position")


def _chance(work: Work) -> float:
    return work.pass_probability or 0.0


def _in_hand(work: Work, short: Short, keep_empty: bool = False) -> list[Pick]:
    """The picks, less the parts that were lost or never found."""
    picks = [short.get(pick.position, pick) for pick in work.picks]
    return [pick for pick in picks if pick.quantity or keep_empty]


def _share_out(
    station: Station, picks: list[Pick], stopped: Pick, taken: int
) -> list[tuple[Pick, Pick]]:
    """Each pick from one bin, with what it got of the parts that were taken.

    The picks that are ticked off have theirs, and the rest went to the others in order.
    """
    front = [part for pick in picks for part in pick.parts]
    got = {}
    for pick in sorted(picks, key=lambda each: each is stopped or not station.bench.is_made(each)):
        quantity = min(taken, pick.quantity - (pick is stopped))
        got[pick.position] = pick._replace(quantity=quantity, parts=front[:quantity])
        taken, front = taken - quantity, front[quantity:]
    return [(pick, got[pick.position]) for pick in picks]


def _which_part(pick: Pick, named: str | None) -> str | None:
    """The dropped part's id, or None for a loose part."""
    if not pick.parts or named in pick.parts:
        return named if pick.parts else None
    if named is None and len(pick.parts) == 1:
        return pick.parts[0]
    raise Refused(f"part must be one of {', '.join(pick.parts):.200}", "unknown_part")
