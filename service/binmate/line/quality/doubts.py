"""Which bins may not hold what the books say, and how many assemblies that will fail.

A slip is a part that is put in the next bin, or is taken from it. It leaves one bin a part short
and the other a part over. In a lane, every later pick is then the wrong part. In an adaptive tray,
the part that is over may be of any size.

Each put and pick adds the slip rate to the probability of such a slip between its bin and the
next. Results, counts and bins that empty then scale these probabilities by Bayes' rule. What they
add or take away is also what teaches the slip rate.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from binmate.line.journal import Journal
from binmate.line.protocol.instruction import Pick
from binmate.line.quality.errors import OTHER_CAUSES, Errors
from binmate.line.quality.sensitivity import Sensitivity
from binmate.line.saved.state import SLIPS, SavedSlip, State
from binmate.line.stock.rack import Rack

Bin = tuple[str, int]  # a component, and a bin's index
Slip = tuple[int | None, int | None]  # the bin that is short and the one that is over, if any

NOTICED = 0.5  # How often a part is reported that is left in a bin which should be empty.
STRAYS = 0.03  # Parts that are lost or turn up, and so touch one bin, as a share of the slips.
PICKS_AHEAD = 2  # A wrong lane is expected to give so many wrong parts beyond those it holds.
DOUBTFUL = 0.02  # A bin that is less likely than this to be wrong is not looked at.
NOTABLE = DOUBTFUL / 6  # A bin has six slips, so one of them is then at least this likely.
NEGLIGIBLE = 1e-7
SAVED_WITHIN = 0.05  # A rack's slips are stored once they have changed by this much in all.
REMEMBERED = 1000  # assemblies whose late results can still be told from older news
RECENT = 8  # A part that is left over is reported within so many assemblies.


class Risk(NamedTuple):
    """How one pick may fail its assembly."""

    fresh: float  # the chance that it does so by being made from the next bin
    old: float  # the chance that it does so because its bin is wrong already
    harm: float  # the same, if it were known that the bin is wrong
    slips: list[Slip]  # those that would make the bin wrong


class Slips:
    """The slips that one rack may hold, each with its probability."""

    def __init__(self, rack: Rack, errors: Errors, journal: Journal, saved: State) -> None:
        self.rack, self._errors, self._journal = rack, errors, journal
        self.chances: dict[Slip, float] = {
            (short and short - 1, over and over - 1): chance
            for short, over, chance in SLIPS.read(saved, rack.name) or []
            if max(short or 0, over or 0) <= len(rack.bins)
        }
        self.watched = set(range(len(rack.bins)))  # the bins that may have a notable slip
        self._unsaved = 0.0

    def beside(self, index: int) -> list[int]:
        """The bins next to one."""
        return [each for each in (index - 1, index + 1) if 0 <= each < len(self.rack.bins)]

    def short(self, index: int) -> list[Slip]:
        """The slips that leave a bin short."""
        return [(index, index - 1), (index, index + 1), (index, None)]

    def over(self, index: int) -> list[Slip]:
        """The slips that leave it a part over."""
        return [(index - 1, index), (index + 1, index), (None, index)]

    def total(self, slips: Iterable[Slip]) -> float:
        """The probability that one of these slips has happened."""
        return min(1.0, sum([self.chances.get(slip, 0.0) for slip in slips]))

    def add(self, slip: Slip, change: float, *, is_counted: bool = True) -> None:
        """Change a slip's probability. Unless that only moves it, the slip rate follows."""
        was = self.chances.pop(slip, 0.0)
        chance = min(max(was + change, 0.0), 1.0)
        if chance > NEGLIGIBLE:
            self.chances[slip] = chance
        if is_counted:
            self._errors.count_slips(chance - was)
        if chance > NOTABLE:
            self.watched.update(index for index in slip if index is not None)
        self._unsaved += abs(chance - was)
        if self._unsaved > SAVED_WITHIN:
            self._unsaved = 0.0
            self._journal.save(SLIPS, self.rack.name, value=self._saved)

    def weigh(self, slips: Sequence[Slip], ratio: float) -> None:
        """Take in evidence that is so many times as likely with one of these slips as without."""
        if total := self.total(slips):
            factor = ratio / (1 - total + total * ratio) if ratio else 0.0
            for slip in self.chances.keys() & slips:
                self.add(slip, self.chances[slip] * (factor - 1))

    def found(self, slips: Sequence[Slip]) -> None:
        """One of these slips is known to have happened."""
        rate, bins = self._errors.slip_rate, range(len(self.rack.bins))
        weights = {
            slip: self.chances.get(slip, 0.0) + rate * (STRAYS if None in slip else 0.5)
            for slip in slips
            if all(index is None or index in bins for index in slip)
        }
        for slip, weight in weights.items():
            self.add(slip, weight / sum(weights.values()) - self.chances.get(slip, 0.0))

    def settle(self, slips: Sequence[Slip], index: int) -> None:
        """A bin has been put right. The other bin of each of these slips is still wrong."""
        for short, over in self.chances.keys() & slips:
            chance = self.chances[short, over]
            self.add((short, over), -chance, is_counted=False)
            rest = (None, over) if short == index else (short, None)
            if rest != (None, None):
                self.add(rest, chance, is_counted=False)

    def _saved(self) -> list[SavedSlip] | None:
        numbered = (
            (None if short is None else short + 1, None if over is None else over + 1, chance)
            for (short, over), chance in self.chances.items()
        )
        return list(numbered) or None


class Doubts:
    """The doubts about a line's gauged bins. `sensitivities` are those of its products."""

    def __init__(
        self,
        racks: Mapping[str, Rack],
        sensitivities: Mapping[str | None, Sensitivity],
        errors: Errors,
        journal: Journal,
        saved: State,
    ) -> None:
        self._racks, self._sensitivities, self._errors = racks, sensitivities, errors
        self._slips = {
            name: Slips(rack, errors, journal, saved)
            for name, rack in racks.items()
            if rack.spec.supply == "gauged"
        }
        # Instructions are numbered as they are confirmed, to tell whether a result comes late.
        self._numbers: dict[str, int] = {}
        self._count = 0
        self._emptied: dict[Bin, int] = {}  # the number at which each bin was last empty
        self._just_emptied: deque[set[Bin]] = deque(maxlen=RECENT)

    def of(self, component: str, index: int) -> float:
        """The probability that a bin does not hold what the books say."""
        slips = self._slips.get(component)
        return slips.total(slips.short(index) + slips.over(index)) if slips else 0.0

    def risk(self, picks: Iterable[Pick], variant: str | None = None) -> float:
        """The chance that a slip, now or earlier, fails an assembly with these picks."""
        risks = (self._risk(pick, variant) for pick in self._known(picks))
        return 1 - math.prod(max(1 - each.fresh - each.old, 0.0) for each in risks)

    def loss(self, component: str, index: int) -> float:
        """The failed assemblies to expect from a bin if it is not regauged."""
        slips, rack = self._slips[component], self._racks[component]
        harm, count = self._usual_harm(component), rack.bins[index].count
        # A part too many does its harm in every filling of the bin, until somebody notices it.
        over = slips.total(slips.over(index)) / NOTICED
        if not rack.spec.knows_parts:
            return harm * over
        ahead = PICKS_AHEAD if rack.spec.bin_capacity > 1 else 0
        short = slips.total(slips.short(index)) * max(count + ahead - 1, 0)
        return harm * (short + over * (count + ahead + 1))

    def doubtful(self) -> set[Bin]:
        """The bins that may well be wrong, and would go on giving wrong parts."""
        bins = set()
        for name, slips in self._slips.items():
            if slips.watched and _stays_wrong(slips.rack):
                slips.watched = {each for each in slips.watched if self.of(name, each) > DOUBTFUL}
                bins |= {(name, index) for index in slips.watched}
        return bins

    def put(self, component: str, index: int) -> None:
        """A gauged part was sent to this bin, and may have gone into the next."""
        slips, rate = self._slips[component], self._errors.slip_rate
        beside = slips.beside(index)
        self._errors.count_slips(0.0, handlings=bool(beside))
        slips.add((index, None), STRAYS * rate, is_counted=False)
        for neighbour in beside:
            slips.add((index, neighbour), rate / len(beside))

    def taking(self, instruction: str, picks: Sequence[Pick]) -> None:
        """These picks have been made, and are about to leave the books."""
        self._count += 1
        self._numbers[instruction] = self._count
        if len(self._numbers) > REMEMBERED:
            del self._numbers[next(iter(self._numbers))]
        emptied = set()
        for pick in picks:
            if not (slips := self._slips.get(pick.component)):
                continue
            rate, sources = self._errors.slip_rate, self._sources(pick)
            self._errors.count_slips(0.0, handlings=bool(sources))
            slips.add((None, pick.bin), STRAYS * rate, is_counted=False)
            for neighbour in sources:
                slips.add((neighbour, pick.bin), rate / len(sources))
            if pick.empties and slips.rack.bins[pick.bin].count <= self._taken(pick, picks):
                slips.weigh(slips.short(pick.bin), 0.0)  # The last part was there.
                slips.weigh(slips.over(pick.bin), 1 - NOTICED)
                emptied.add((pick.component, pick.bin))
        self._emptied.update(dict.fromkeys(emptied, self._count))
        self._just_emptied.append(emptied)

    def inspected(
        self,
        instruction: str,
        picks: Iterable[Pick],
        variant: str | None,
        chance: float,
        *,
        has_passed: bool,
    ) -> float:
        """Learn from a result. `chance` was that of right picks. Returns the risk of wrong ones."""
        number, picks = self._numbers.get(instruction, 0), self._known(picks)
        # A result that comes late says nothing of a bin that has been empty since.
        current = [self._emptied.get((pick.component, pick.bin), 0) <= number for pick in picks]
        risks = [self._risk(pick, variant, is_taken=True) for pick in picks]
        total = min(1.0, sum(each.fresh + each.old for each in risks))
        failure = 1 - chance * (1 - total) + OTHER_CAUSES
        for pick, is_current, risk in zip(picks, current, risks, strict=True):
            slips = self._slips.get(pick.component)
            change = -risk.fresh if has_passed else risk.fresh / failure - risk.fresh
            if slips is None or not is_current:  # It still says how often people slip.
                self._errors.count_slips(change)
                continue
            # A wrong part adds failures only among the assemblies that would have passed.
            other = min(max(failure - risk.old, OTHER_CAUSES), 1)
            added = risk.harm * (1 - other) / other
            slips.weigh(risk.slips, 1 - risk.harm if has_passed else 1 + added)
            for neighbour in (sources := self._sources(pick)):
                slips.add((neighbour, pick.bin), change / len(sources))
        return total

    def acquit(self, picks: Iterable[Pick]) -> None:
        """A failure was recorded by mistake, so it says nothing against its bins."""
        for pick in self._known(picks):
            if slips := self._slips.get(pick.component):
                slips.weigh(slips.short(pick.bin) + slips.over(pick.bin), 0.0)

    def recounted(self, component: str, index: int, change: int) -> None:
        """A bin was counted, and held so many parts more than the books said."""
        if not (slips := self._slips.get(component)):
            return
        short, over = slips.short(index), slips.over(index)
        for these, is_found in ((short, change < 0), (over, change > 0)):
            if is_found:
                slips.found(these)
            else:
                slips.weigh(these, 0.0)
        slips.settle(short + over, index)
        if change > 0:  # The count is right now, but the stray is still in the tray.
            slips.add((None, index), 1.0, is_counted=False)

    def emptied(self, component: str, index: int, *, was_part_left: bool) -> None:
        """A bin was emptied by hand. If a pick should just have done that, a part was left."""
        if was_part_left or any((component, index) in bins for bins in self._just_emptied):
            self._slips[component].found(self._slips[component].over(index))

    def cleared(self, component: str, index: int) -> None:
        """A bin's parts went back to the gauge uncounted, or an operator vouches for it."""
        if slips := self._slips.get(component):
            slips.settle(slips.short(index) + slips.over(index), index)
        self._count += 1
        self._emptied[component, index] = self._count
        for bins in self._just_emptied:
            bins.discard((component, index))

    def suspect(self, component: str, wrong: int, right: Collection[int]) -> None:
        """A pick from a wrong bin was seen, and nothing showed that it was put right."""
        if slips := self._slips.get(component):
            slips.add((wrong, None), 0.5)
            for index in right:
                slips.add((None, index), 0.5, is_counted=False)

    def _risk(self, pick: Pick, variant: str | None, *, is_taken: bool = False) -> Risk:
        rack, slips = self._racks[pick.component], self._slips.get(pick.component)
        harms = self._sensitivities[variant].harm(pick.component)
        fresh = self._errors.slip_rate * harms.beside if self._sources(pick) else 0.0
        if slips is None:
            return Risk(fresh, 0.0, 0.0, [])
        if not _stays_wrong(rack):  # A misplaced part is picked once, just as a wrong pick is.
            return Risk(2 * fresh, 0.0, 0.0, [])
        left = rack.bins[pick.bin].count - (0 if is_taken else pick.quantity)
        wrong = slips.over(pick.bin)
        if rack.spec.knows_parts:
            harm, wrong = harms.behind, wrong + (slips.short(pick.bin) if left else [])
        else:
            harm = harms.beside * pick.quantity / (left + pick.quantity + 1)
        return Risk(fresh, harm * slips.total(wrong), harm, wrong)

    def _usual_harm(self, component: str) -> float:
        rack = self._racks[component]
        if not _stays_wrong(rack):
            return 0.0
        users = (s for s in self._sensitivities.values() if component in s.product.components)
        harms = [each.harm(component) for each in users]
        return sum(h.behind if rack.spec.knows_parts else h.beside for h in harms) / (
            len(harms) or 1
        )

    def _sources(self, pick: Pick) -> list[int]:
        """The bins from which a hand that slips could take this pick."""
        bins = self._racks[pick.component].bins
        beside = (index for index in (pick.bin - 1, pick.bin + 1) if 0 <= index < len(bins))
        return [index for index in beside if bins[index].count >= pick.quantity]

    def _known(self, picks: Iterable[Pick]) -> list[Pick]:
        """A late result may name a bin that the line no longer has."""
        racks = self._racks
        return [p for p in picks if p.component in racks and p.bin < len(racks[p.component].bins)]

    @staticmethod
    def _taken(pick: Pick, picks: Iterable[Pick]) -> int:
        return sum(p.quantity for p in picks if (p.component, p.bin) == (pick.component, pick.bin))


def _stays_wrong(rack: Rack) -> bool:
    """Whether a slip goes on giving wrong parts until its bin is put right."""
    return rack.spec.knows_parts or rack.spec.is_adaptive
