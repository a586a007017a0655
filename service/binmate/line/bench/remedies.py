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
# The line waits while replacements are compared. After so many picks in all, a good one will do.
PICKS_TO_ASSESS = 10_000

Bins = dict[str, int]  # by position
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
        if pick.position not in station.bench.found_empty:  # Or else the others know it already.
            self._tell_others(station, pick)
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
        """Leave in the books what this station has in hand, and what others may have in theirs."""
        rack, index = self._racks[got[0].component], got[0].bin
        taken, elsewhere = sum(each.quantity for each in got), rack.promised[index] - wanted
        lost = rack.bins[index].count - taken - elsewhere
        if at_most is not None:  # What came after the operator looked is really there.
            lost = min(lost, max(at_most, wanted - taken))
        rack.write_off(index, lost, behind=taken)
        return lost

    def _tell_others(self, finder: Station, empty: Pick) -> None:
        """Have each other station that was sent to this bin asked whether it got its parts.

        It might not find that out by itself, because it may decline, or the bin may be refilled.
        """
        for station, work in self._stations.working():
            positions = [
                pick.position
                for pick in work.picks
                if (pick.component, pick.bin) == (empty.component, empty.bin)
            ]
            if positions and station is not finder and work.action != "regauge":
                station.bench.found_empty = sorted({*station.bench.found_empty, *positions})
                self._stations.save(station)

    def _replace(self, station: Station, work: Work, short: Short, reason: Reason) -> bool:
        """Instruct the station anew, if the stock has parts that keep the promise."""
        bins: Bins = {}
        # Only a whole assembly can be assessed, so every gap is first filled with anything.
        for position in short:
            if (first := next(self._options(station, work, short, bins, position), None)) is None:
                return False
            bins = first[0]
        least = max(_chance(work) - ALLOWANCE, _chance(work) / 2, self._least_chance)
        for position in short:
            choices: list[tuple[Bins, Work]] = []
            for each, picks in self._options(station, work, short, bins, position):
                choices.append((each, self._work_of(work.with_picks(picks), reason)))
                bins, best = max(choices, key=lambda choice: _chance(choice[1]))
                if _chance(best) >= least and len(choices) * len(picks) > PICKS_TO_ASSESS:
                    break
        if _chance(best) < least:
            return False
        spare = [held for name, held in short.items() if held.quantity and held.bin != bins[name]]
        for name, held in short.items():
            station.bench.reopen(name, None if held in spare else held)
        self._stations.replace(station, best, spare)
        return True

    def _options(
        self, station: Station, work: Work, short: Short, bins: Bins, position: str
    ) -> Iterator[tuple[Bins, list[Pick]]]:
        """The ways to fill a position, from its own bin and then the nearest, with their picks."""
        assert isinstance(station.told, Work)
        held = short[position]
        rack = self._racks[held.component]
        for index in sorted(range(len(rack.bins)), key=lambda index: abs(index - held.bin)):
            tried = {**bins, position: index}
            if picks := _picks_from(rack, tried, work, short, promised=station.told.picks):
                yield tried, picks

    def _give_up(
        self, station: Station, work: Work, short: Short, reason: Reason, may_wait: bool
    ) -> None:
        """Nothing can replace the parts. Either wait for a delivery, or put the others back."""
        picks = (short.get(pick.position, pick) for pick in work.picks)
        held, lacking = [pick for pick in picks if pick.quantity], next(iter(short.values()))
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


def _picks_from(
    rack: Rack, bins: Bins, work: Work, short: Short, promised: list[Pick]
) -> list[Pick] | None:
    """The work's picks with the short ones filled from these bins, or None if they cannot be."""

    def from_bin(picks: list[Pick], index: int) -> list[Pick]:
        return [pick for pick in picks if (pick.component, pick.bin) == (rack.name, index)]

    kept = [pick for pick in work.picks if pick.position not in short]
    new = [pick._replace(bin=bins[pick.position]) for pick in work.picks if pick.position in bins]
    filled = {}
    for index in {*bins.values(), *(held.bin for held in short.values())}:
        others, moved = from_bin(kept, index), from_bin(new, index)
        needed = sum(pick.quantity for pick in others + moved)
        if needed and rack.free(index, sum(p.quantity for p in from_bin(promised, index))) < needed:
            return None
        held = [
            each for each in from_bin([*short.values()], index) if bins.get(each.position) == index
        ]
        taken = [part for pick in others + held for part in pick.parts]
        front = rack.pick("", index, needed).parts
        if not set(taken) <= set(front):  # A part that goes back would lie in front of these.
            return None
        for part in taken:
            front.remove(part)
        for pick in moved:
            parts = next((each.parts for each in held if each.position == pick.position), [])
            count = pick.quantity - len(parts)
            parts, front = parts + front[:count], front[count:]
            filled[pick.position] = pick._replace(
                parts=parts, empties=rack.bins[index].count == needed
            )
    picks = [filled.get(pick.position, pick) for pick in work.picks]

    def turn(pick: Pick) -> tuple[int, bool]:
        """A new part lies in its lane behind the kept ones, so it is picked after them."""
        is_new = pick.position in filled
        ahead = from_bin(kept, pick.bin) if is_new and pick.parts else []
        return max(map(picks.index, [pick, *ahead])), is_new

    return sorted(picks, key=turn)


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
