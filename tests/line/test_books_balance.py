"""Whatever happens in whatever order, the books equal a rack that shares no code with them.

The assemblies' records say what is true as well, and never leave out a lot.
"""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from binmate.line.protocol.commands import parse_command
from binmate.line.protocol.messages import Confirmation, PickReport, Reading
from binmate.line.protocol.refusals import Refused
from binmate.line.stock.bins import TaggedLot
from binmate.product.parse import parse_line_file
from support.bench import Bench
from support.products import LANES, LOOSE, SLOTS, pair_text

EXAMPLES = int(os.environ.get("MODEL_EXAMPLES", "8"))
SEED = int(os.environ.get("MODEL_SEED", "1"))
STATIONS = ["main", "other"]
ADAPTIVE = 'binning = "adaptive"\nbins = 3\ncapacity = 4'
GRADED = f'{LOOSE}\nsupply = "graded"'
SHAFT_RACKS = {
    "trays": LOOSE,
    "lanes": LANES,
    "slots": SLOTS,
    "adaptive trays": ADAPTIVE,
    "adaptive lanes": f'{ADAPTIVE}\nstorage = "fifo"',
    "pairs from trays": f"{LOOSE}\nquantity = 2",
    "pairs from lanes": f"{LANES}\nquantity = 2",
    "a row from adaptive trays": f"{ADAPTIVE}\ncount = 2",
    "a row from lanes": f"{LANES}\ncount = 2",
    "a row from slots": f"{SLOTS}\ncount = 2",
    "lanes with a maximum age": f"{LANES}\nmax_age_seconds = 100",
    "trays of marks": "marks = [1, 2, 3]\ncapacity = 4",
    "slots of marks": f"marks = [1, 2, 3]\n{SLOTS}",
    "trays whose ids come round": f"{LOOSE}\nrepeat_seconds = 30",
    "lanes whose ids come round": f"{LANES}\nrepeat_seconds = 30",
}
BOOKS = ("received", "used", "out_of_tolerance", "no_room", "set_aside", "adjusted")

choices = st.integers(0, 719)  # Each stands for an element of a list, whatever its length.
sizes = st.sampled_from([10.0, 9.95, 10.05, 9.85, 10.15, 9.72, 10.25, 9.6])
results = st.sampled_from(["passed", "failed", "done"])
lots = st.sampled_from(["A", "A", "B", "C"])
serials = st.none() | st.sampled_from(["S1", "S2", "S3", "S4"])
gaps = st.none() | st.sampled_from([0.0, 0.1])


def chosen(options, choice):
    return options[choice % len(options)]


def grade_of(size):
    return 1 + (size > 9.9) + (size > 10.1)


def line_file(shaft, bore):
    tagged = [keys if "graded" in keys else f'{keys}\ntags = ["lot"]' for keys in (shaft, bore)]
    text = pair_text(*tagged, top=f"stations = {STATIONS}")
    if "marks" in shaft:
        text = text.replace("nominal = 10.0\ntolerance = 0.3\n", "", 1)
        text = text.replace("bore - shaft", "bore - 9.6 - 0.2 * shaft")
    return parse_line_file(text)


class Part(NamedTuple):
    component: str
    id: str | None  # None if it is graded, or nobody can name it any more
    size: float | None
    lot: str
    birth: int  # tells apart two parts that have one id


@dataclass
class Assembly:
    result: str
    parts: list[Part]
    serial: str | None
    gap: float | None
    is_dismantled: bool = False


class TrueRack:
    """The parts that really lie in one component's bins, and the count of what became of them."""

    def __init__(self, keys):
        self.is_graded, self.has_marks = "graded" in keys, "marks" in keys
        self.reuses_ids = "repeat_seconds" in keys
        self.keeps_order = "fifo" in keys or "slots" in keys
        self.capacity = 1 if "slots" in keys else 4
        self.bins = {number: [] for number in (1, 2, 3)}
        self.books = Counter(dict.fromkeys(BOOKS, 0))

    def reading_of(self, size):
        return float(grade_of(size)) if self.has_marks else size

    def put(self, part, answer, book):
        self.books[book] += 1
        is_good = self.has_marks or 9.7 <= part.size <= 10.3
        assert (answer["status"] == "out_of_tolerance") == (not is_good)
        if answer["status"] == "stored":
            self.bins[answer["bin"]].append(part)
            assert len(self.bins[answer["bin"]]) <= self.capacity
        else:
            assert answer["status"] in ("out_of_tolerance", "no_room")
            self.books[answer["status"]] += 1

    def take(self, number, index, book):
        self.books[book] += -1 if book == "adjusted" else 1
        return self.bins[number].pop(index)

    def take_pick(self, pick, choice, book):
        """The parts at the front of a lane, or any of a tray's."""
        held = self.bins[pick["bin"]]
        parts = [
            self.take(pick["bin"], 0 if self.keeps_order else choice % len(held), book)
            for _ in range(pick["quantity"])
        ]
        assert not self.keeps_order or [part.id for part in parts] == pick["parts"]
        return parts

    def clear(self, number):
        return [self.take(number, 0, "adjusted") for _ in self.bins[number].copy()]


class Plant(RuleBasedStateMachine):
    """People who do as they are told and report every mistake, beside a line on the bench."""

    def __init__(self, shaft):
        super().__init__()
        self.shaft, self.numbers = shaft, count(1)
        self.sent = []  # every message so far
        self.outside = []  # parts that left the rack unused, and may come back
        self.ever_outside = set()
        self.newest = {}  # by component and id: its latest part, and when that was gauged
        self.called_back = set()  # the components of which parts were ever sent to the gauge
        self.turned_away = set()  # the ids that found no room
        self.built = {}  # by instruction
        self.holds = {}  # by component and lot: the hold's name

    @initialize(
        bore=st.sampled_from([LOOSE, LANES, GRADED, ADAPTIVE, SLOTS]), has_stamps=st.booleans()
    )
    def open_line(self, bore, has_stamps):
        self.bench = Bench(line_file(self.shaft, bore))
        self.racks = {"shaft": TrueRack(self.shaft), "bore": TrueRack(bore)}
        self.has_stamps = has_stamps
        self.gauge_sets([10.0] * 3, "A")

    @property
    def seconds(self):
        return self.bench.line.clock.seconds

    def send(self, message):
        self.sent.append(message)
        return self.bench.apply(message)

    def command(self, name, **arguments):
        response = self.send(parse_command(name, f"c-{next(self.numbers)}", arguments))
        assert response["ok"], response
        return response

    def book(self, part):
        """Gauge a part. Asked whether it is a resend, the operator says that it is not."""
        stamp = next(self.numbers) if self.has_stamps else None
        lot = part.lot.ljust(next(self.numbers) % 3)  # A PLC may pad it.
        reading = Reading(part.component, part.id, (part.size,), stamp, {"lot": lot})
        try:
            answer = self.send(reading)
        except Refused as refusal:  # An earlier part with its id is still in the rack.
            assert refusal.code == "already_read" and self.racks[part.component].reuses_ids
            answer = {"repeat": True}
        if answer.get("repeat"):
            answer = self.command("book_new", component=part.component, part=part.id)
        self.newest[part[:2]] = part, self.seconds, reading
        assert (answer["status"] == "held") == self.is_held(part)
        if self.is_held(part):
            self.leave([part], called_back=True)
        else:
            self.put(part, answer, "received")

    def is_held(self, part):
        return (part.component, part.lot) in self.holds

    def command_unless_on_hold(self, name, component, **arguments):
        """The response, or None if the command is refused because of a hold."""
        id = f"c-{next(self.numbers)}"
        response = self.send(parse_command(name, id, {"component": component, **arguments}))
        if response["ok"]:
            return response
        assert response["code"] == "on_hold" and any(component in key for key in self.holds)
        return None

    def put(self, part, answer, book):
        self.racks[part.component].put(part, answer, book)
        if answer["status"] == "no_room" and part.id:
            self.turned_away.add(part.id)
            if not self.racks[part.component].has_marks:
                self.leave([part._replace(size=part.size + 1e-6 * next(self.numbers))])

    def is_named(self, part):
        """Whether its id means this part, and not a later one."""
        return part.id and self.newest[part[:2]][0].birth == part.birth

    def leave(self, parts, called_back=False):
        self.outside += [part for part in parts if part.size]
        self.ever_outside.update(part[:2] for part in parts)
        self.called_back.update(part.component for part in parts if called_back)

    def held(self):
        """Each gauged part in the racks, with its rack, its bin and its place there."""
        return [
            (rack, number, index, part)
            for rack in self.racks.values()
            for number, parts in rack.bins.items()
            for index, part in enumerate(parts)
            if part.size
        ]

    def open_work(self, *actions):
        told = [(station, self.bench.told(station)) for station in STATIONS]
        return [(station, each) for station, each in told if each["action"] in actions]

    @rule(name=st.sampled_from(["shaft", "bore"]), size=sizes, lot=lots)
    def gauge(self, name, size, lot):
        rack, birth = self.racks[name], next(self.numbers)
        if not rack.is_graded:
            self.book(Part(name, f"P-{birth}", rack.reading_of(size), lot, birth))
            return
        delivery = {"bin": (number := grade_of(size)), "quantity": 1, "tags": {"lot": lot}}
        has_room = len(rack.bins[number]) < rack.capacity
        if has_room and self.command_unless_on_hold("receive", name, **delivery):
            assert (name, lot) not in self.holds
            rack.bins[number].append(Part(name, None, None, lot, birth))
            rack.books["received"] += 1

    @rule(some=st.lists(sizes, min_size=1, max_size=3), lot=lots)
    def gauge_sets(self, some, lot):
        for size in some:
            for name in ("shaft", "shaft", "bore") if "= 2" in self.shaft else ("shaft", "bore"):
                self.gauge(name, size, lot)

    @precondition(lambda self: self.racks["shaft"].reuses_ids)
    @rule(choice=choices, size=sizes, lot=lots)
    def gauge_under_an_old_id(self, choice, size, lot):
        _, id = chosen([key for key in self.newest if key[0] == "shaft"], choice)
        self.wait(70)
        self.book(Part("shaft", id, size, lot, next(self.numbers)))

    @precondition(lambda self: self.outside)
    @rule(choice=choices, size=st.none() | sizes)
    def gauge_again(self, choice, size):
        part = self.outside.pop(choice % len(self.outside))
        if not self.is_named(part):
            part = part._replace(id=f"P-{next(self.numbers)}")
        if size and part.id not in self.turned_away:
            part = part._replace(size=self.racks[part.component].reading_of(size))
        self.book(part)

    @rule(some=st.lists(choices, min_size=1, max_size=6))
    def resend(self, some):
        for choice in some:
            message = chosen(self.sent[::-1], choice)
            if not isinstance(message, Reading):
                with suppress(Refused):
                    self.bench.apply(message)
            elif self.has_stamps or self.is_plainly_a_resend(message):
                self.check_whereabouts(message, self.bench.apply(message))

    def is_plainly_a_resend(self, reading):
        """With no stamp, a resend can look like a part that has come back, or like a new one."""
        name, rack = reading.component, self.racks[reading.component]
        _, gauged_at, latest = self.newest[name, reading.id]
        age = self.seconds - gauged_at
        if (
            reading is not latest
            or reading.id in self.turned_away
            or (rack.reuses_ids and age > 29)
        ):
            return False
        if age < 59 and name not in self.called_back:
            return True
        if rack.keeps_order:
            return (name, reading.id) not in self.ever_outside
        return not any(component == name for component, _ in self.ever_outside)

    def check_whereabouts(self, reading, placement):
        rack = self.racks[reading.component]
        holders = [
            number
            for each, number, _, part in self.held()
            if each is rack and part.id == reading.id and self.is_named(part)
        ]
        if rack.reuses_ids and not holders:  # An earlier part with that id may be in the rack.
            return
        if placement["status"] != "stored":
            assert not holders
        elif rack.keeps_order or holders:
            assert holders == [placement["bin"]]
        else:  # nobody can know which parts have left a tray
            assert rack.bins[placement["bin"]]

    @precondition(lambda self: self.open_work("mate", "set_aside", "regauge"))
    @rule(choice=choices, result=results, serial=serials, gap=gaps)
    def carry_out(self, choice, result, serial=None, gap=None):
        station, told = chosen(self.open_work("mate", "set_aside", "regauge"), choice)
        action, parts, picks = told["action"], [], told["picks"]
        if "replaces" in told:  # The parts in hand came out of their lanes before the replacement.
            order = [(part.component, part.id) for *_, part in self.held()]
            picks = sorted(
                picks,
                key=lambda p: order.index((p["component"], p["part"])) if p["part"] else 0,
            )
        for pick in picks:
            rack = self.racks[pick["component"]]
            if action == "regauge":
                parts += rack.clear(pick["bin"])
            else:
                parts += rack.take_pick(pick, choice, "used" if action == "mate" else action)
        said = {"station": station, "instruction": told["id"], "result": "done"}
        if action != "mate":
            self.leave(parts, called_back=action == "regauge" or "on_hold" in told["code"])
            self.send(Confirmation(**said))
            return
        assert not any(map(self.is_held, parts))
        said |= {"result": result, "fits": self.fits(gap)}
        if self.is_taken(serial):
            with pytest.raises(Refused, match="already has the serial"):
                self.bench.apply(Confirmation(**said, serial=serial))
            serial = None
        self.built[told["id"]] = Assembly(result, parts, serial, gap)
        self.send(Confirmation(**said, serial=serial and f"{serial}  "))

    def fits(self, gap):
        return None if gap is None else {"gap[1]" if "count" in self.shaft else "gap": gap}

    def is_taken(self, serial, but=None):
        others = [each for each in self.built.values() if each is not but]
        return serial and any(each.serial == serial and not each.is_dismantled for each in others)

    @rule(some=st.lists(st.tuples(choices, results), min_size=1, max_size=3))
    def work(self, some):
        for choice, result in some:
            if self.open_work("mate", "set_aside", "regauge"):
                self.carry_out(choice, result)

    @precondition(lambda self: self.open_work("mate", "set_aside", "regauge"))
    @rule(choice=choices)
    def decline(self, choice):
        station, told = chosen(self.open_work("mate", "set_aside", "regauge"), choice)
        self.send(Confirmation(station=station, instruction=told["id"], result="declined"))

    @precondition(lambda self: self.open_work("mate"))
    @rule(choice=choices, name=st.sampled_from(["shaft", "bore"]), number=st.integers(1, 3))
    def reach_into_bin(self, choice, name, number):
        station, told = chosen(self.open_work("mate"), choice)
        where = {"station": station, "instruction": told["id"], "component": name, "bin": number}
        verdict = self.send(PickReport(id=f"k-{next(self.numbers)}", **where))
        wanted = [(pick["component"], pick["bin"]) for pick in told["picks"]]
        assert verdict["ok"] == ((name, number) in wanted)

    @precondition(lambda self: self.open_work("mate"))
    @rule(choice=choices, which=choices)
    def drop_part(self, choice, which):
        _, told = chosen(self.open_work("mate"), choice)
        pick = chosen(told["picks"], which)
        rack = self.racks[pick["component"]]
        ids = [part.id for part in rack.bins[pick["bin"]]]
        part = chosen(pick["parts"], which // 3) if rack.keeps_order else None
        if part and ids.count(part) > 1:  # Nobody could say which of the two it was.
            return
        self.leave([rack.take(pick["bin"], ids.index(part) if part else -1, "adjusted")])
        self.command("drop", instruction=told["id"], position=pick["position"], part=part)

    @precondition(lambda self: self.built)
    @rule(choice=choices, result=results)
    def correct_result(self, choice, result):
        instruction = chosen(list(self.built), choice)
        assembly = self.built[instruction]
        name = "inspect" if assembly.result == "done" != result else "correct"
        self.command(name, instruction=instruction, result=result)
        assembly.result = result

    @precondition(lambda self: self.built)
    @rule(choice=choices, serial=serials, gap=st.sampled_from([0.05, -0.05]))
    def correct_serial_and_fit(self, choice, serial, gap):
        instruction = chosen(list(self.built), choice)
        assembly = self.built[instruction]
        result = "passed" if assembly.result == "done" else assembly.result
        if assembly.is_dismantled or self.is_taken(serial, but=assembly):
            serial = None
        fits = self.fits(gap)
        self.command("inspect", instruction=instruction, result=result, serial=serial, fits=fits)
        assembly.result, assembly.serial, assembly.gap = result, serial or assembly.serial, gap

    @precondition(lambda self: self.built)
    @rule(choice=choices)
    def dismantle(self, choice):
        instruction = chosen(list(self.built), choice)
        assembly = self.built[instruction]
        self.command("dismantle", instruction=instruction)
        self.leave([] if assembly.is_dismantled else assembly.parts, called_back=True)
        assembly.is_dismantled = True

    @precondition(lambda self: self.held())
    @rule(choice=choices, way=st.sampled_from(["take_back", "remove", "remeasure"]), size=sizes)
    def correct_part(self, choice, way, size):
        rack, number, index, part = chosen(self.held(), choice)
        if not self.is_named(part):
            return
        if way == "remeasure":
            self.remeasure(number, index, part, size, part=part.id)
            return
        rack.take(number, index, "adjusted")
        self.command(way, component=part.component, part=part.id)
        self.leave([part])
        if way == "take_back":
            rack.books.update(received=-1, adjusted=1)

    @precondition(lambda self: self.held())
    @rule(choice=choices, size=sizes)
    def remeasure_by_bin(self, choice, size):
        rack, number, index, part = chosen(self.held(), choice)
        if not rack.keeps_order:
            self.remeasure(number, index, part._replace(id=None), size, bin=number)

    def remeasure(self, number, index, true_part, size, **named):
        rack = self.racks[true_part.component]
        size = rack.reading_of(size)
        answer = self.command_unless_on_hold("remeasure", true_part.component, value=size, **named)
        if answer is None:
            return
        rack.take(number, index, "adjusted")
        self.put(true_part._replace(size=size), answer, "adjusted")
        if answer["bin"] == number:  # It stays where it is.
            rack.bins[number].insert(index, rack.bins[number].pop())

    @rule(name=st.sampled_from(["shaft", "bore"]), size=sizes, lot=lots)
    def find_a_stray_part(self, name, size, lot):
        rack, number = self.racks[name], grade_of(size)
        if not rack.keeps_order and len(parts := rack.bins[number]) < rack.capacity:
            size = None if rack.is_graded else rack.reading_of(size)
            parts.append(Part(name, None, size, lot, next(self.numbers)))
            rack.books["adjusted"] += 1
            self.command("recount", component=name, bin=number, count=len(parts))

    @precondition(lambda self: self.held())
    @rule(choice=choices, way=st.sampled_from(["empty", "recount", "remove"]))
    def correct_bin(self, choice, way):
        rack, number, index, part = chosen(self.held(), choice)
        place = {"component": part.component, "bin": number}
        if way == "remove":
            self.leave([rack.take(number, 0 if rack.keeps_order else index, "adjusted")])
            self.command(way, **place)
        elif way == "recount" and not rack.keeps_order:
            self.leave([rack.take(number, index, "adjusted")])
            self.command(way, **place, count=len(rack.bins[number]))
        else:
            self.leave(rack.clear(number))
            self.command("empty", **place)

    @rule(name=st.sampled_from(["shaft", "bore"]), lot=lots)
    def hold_or_release(self, name, lot):
        if hold := self.holds.pop((name, lot), None):
            self.command("release", hold=hold)
        else:
            hold = self.holds[name, lot] = f"Q-{next(self.numbers)}"
            self.command("hold", hold=hold, component=name, tag="lot", value=lot.lower())

    @rule(empty=st.booleans())
    def drain(self, empty):
        self.command("drain", empty=empty)

    @rule(seconds=st.sampled_from([4, 70]))
    def wait(self, seconds):
        self.bench.line.advance(seconds)

    @rule(off=st.sampled_from([0, 70]))
    def restart(self, off):
        before = self.open_work("mate", "set_aside", "regauge")
        self.bench.restart(after=off, series=f"s{next(self.numbers)}")
        if not (off and "max_age" in self.shaft):
            assert all(self.bench.told(station) == told for station, told in before)

    @invariant()
    def books_equal_rack(self):
        stock = self.bench.stock()
        for name, rack in self.racks.items():
            counts = [len(parts) for parts in rack.bins.values()]
            assert stock["components"][name] == {"bins": counts, **rack.books}
            if rack.keeps_order:
                booked = [[p[:2] for p in lane.parts] for lane in self.bench.line.racks[name].bins]
                assert booked == [[(p.id, (p.size,)) for p in each] for each in rack.bins.values()]
        assert Counter(stock["assemblies"]) == Counter(each.result for each in self.built.values())

    @invariant()
    def records_are_true(self):
        for instruction, assembly in self.built.items():
            record = self.bench.records[f"instruction:{instruction}"]
            assert (record["result"], record.get("serial")) == (assembly.result, assembly.serial)
            assert record.get("measured") == self.fits(assembly.gap)
            for name in self.racks:
                true = {part.lot for part in assembly.parts if part.component == name}
                certain = set(record.get("tags", {}).get(f"{name}.lot", []))
                possible = set(record.get("possible_tags", {}).get(f"{name}.lot", []))
                assert certain <= true
                assert true <= certain | possible or "*" in possible
                assert not (possible and self.racks[name].keeps_order)

    @invariant()
    def every_lot_is_found_and_none_on_hold_can_be_picked(self):
        for name, rack in self.racks.items():
            for lot in "ABC":
                found = {
                    each.bin + 1: each
                    for each in self.bench.line.racks[name].bins_of(TaggedLot.of("lot", lot))
                }
                for number, parts in rack.bins.items():
                    true, said = sum(part.lot == lot for part in parts), found.get(number)
                    assert true <= (said.quantity if said else 0)
                    assert not (said and said.is_certain) or true == said.quantity
        for _, told in self.open_work("mate"):
            for pick in told["picks"]:
                parts = self.racks[pick["component"]].bins[pick["bin"]]
                assert not any(
                    map(self.is_held, parts[: pick["quantity"] if pick["parts"] else None])
                )

    @invariant()
    def no_part_is_promised_twice(self):
        promised, named = Counter(), Counter()
        for _, told in self.open_work("mate", "set_aside"):
            for pick in told["picks"]:
                promised[pick["component"], pick["bin"]] += pick["quantity"]
                named.update((pick["component"], part) for part in pick["parts"])
        fronts = Counter()
        for (name, number), quantity in promised.items():
            parts = self.racks[name].bins[number]
            assert quantity <= len(parts)
            if self.racks[name].keeps_order:
                fronts.update(part[:2] for part in parts[:quantity])
        assert named == fronts


@pytest.mark.parametrize("rack", SHAFT_RACKS)
def test_the_books_equal_the_rack(rack):
    options = settings(
        max_examples=EXAMPLES,
        stateful_step_count=50,
        deadline=None,
        database=None,
        derandomize=False,
        phases=[Phase.generate],  # Shrinking a failure would take many minutes.
        suppress_health_check=list(HealthCheck),
    )
    plant = seed(f"{SEED} {rack}")(lambda: Plant(SHAFT_RACKS[rack]))
    run_state_machine_as_test(plant, settings=options)
