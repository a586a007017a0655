"""Whatever happens in whatever order, the books equal a rack that shares no code with them.

The orders and the assemblies' records say what is true as well. No search of the history leaves out
a lot, and no part that a hold or a failed master calls back is built.
"""

import json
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

from binmate.history.database import Database
from binmate.history.queries import Criteria, History
from binmate.history.writer import write
from binmate.line import views
from binmate.line.protocol.commands import parse_command
from binmate.line.protocol.messages import Confirmation, PickReport, Reading
from binmate.line.protocol.refusals import Refused
from binmate.line.stock.bins import TaggedLot
from binmate.product.parse import parse_line_file
from binmate.store.stream import Cursor, StoredEvent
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
MASTER = '[components.shaft.master]\nids = ["M"]\nsize = 10.0\nwithin = 0.02\n'
VARIANTS = "[variants.plain]\n[variants.tight]\nfits.gap = { lower = -0.15, upper = 0.15 }\n"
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


def line_file(shaft, bore, order_window):
    """It has variants if it has an `order_window`. In a row, one of them has a single shaft."""
    end = "" if "marks" in shaft else MASTER
    if order_window:
        end += f"[planner]\norder_window = {order_window}\n{VARIANTS}"
        end += "counts = { shaft = 1 }" if "count" in shaft else ""
    tagged = [keys if "graded" in keys else f'{keys}\ntags = ["lot"]' for keys in (shaft, bore)]
    text = pair_text(*tagged, top=f"stations = {STATIONS}", end=end)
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
    gauged: int = 0  # when the gauge last gave its size


@dataclass
class Assembly:
    result: str
    picks: list[tuple[dict, list[Part]]]
    order: str | None
    serial: str | None
    gap: float | None
    is_dismantled: bool = False

    @property
    def parts(self):
        return [part for _, parts in self.picks for part in parts]


@dataclass
class Order:
    variant: str
    quantity: int
    is_cancelled: bool = False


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

    def __init__(self, shaft, history):
        super().__init__()
        self.history, self.copied = history, 0
        self.shaft, self.numbers = shaft, count(1)
        self.sent = []  # every message so far
        self.outside = []  # parts that left the rack unused, and may come back
        self.ever_outside = set()
        self.newest = {}  # by component and id: its latest part, and when that was gauged
        self.called_back = set()  # the components of which parts were ever sent to the gauge
        self.turned_away = set()  # the ids that found no room
        self.built = {}  # by instruction
        self.holds = {}  # by component and lot: the hold's name
        self.last = {}  # by station: its last assembly, while that can be undone
        self.orders, self.queue = {}, []  # all by number, and the open ones' numbers in sequence
        self.masters = []  # the master's readings
        self.vouched_until = 0  # when the master last passed
        self.recalled = []  # the ranges of time that a failed master has called back
        self.is_stopped = False

    @initialize(
        bore=st.sampled_from([LOOSE, LANES, GRADED, ADAPTIVE, SLOTS]),
        has_stamps=st.booleans(),
        order_window=st.sampled_from([0, 1, 0, 2]),
    )
    def open_line(self, bore, has_stamps, order_window):
        self.bench = Bench(line_file(self.shaft, bore, order_window))
        self.racks = {"shaft": TrueRack(self.shaft), "bore": TrueRack(bore)}
        self.has_stamps = has_stamps
        self.gauge_sets([10.0] * 3, "A")
        for variant, quantity in [("plain", 1), ("tight", 2), ("plain", 9)] if order_window else ():
            self.add_order(variant, quantity)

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
        if self.is_stopped and part.component == "shaft":
            with pytest.raises(Refused, match="master of shaft failed"):
                self.bench.apply(reading)
            self.read_master(10.0)
        part = part._replace(gauged=next(self.numbers))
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

    def is_recalled(self, part):
        return part.component == "shaft" and any(part.gauged in each for each in self.recalled)

    @precondition(lambda self: "marks" not in self.shaft)
    @rule(size=st.sampled_from([10.0, 10.1]))
    def read_master(self, size):
        now, is_good = next(self.numbers), size == 10.0
        self.masters.append(Reading("shaft", "M", (size,), now, {"lot": "A"}))
        assert self.bench.apply(self.masters[-1])["ok"] == is_good
        if is_good:
            self.vouched_until = now
        elif not self.is_stopped:
            self.recalled.append(since := range(self.vouched_until + 1, now))
            listed = views.quality(self.bench.line)["masters"]["shaft"]["recall"]["assemblies"]
            for instruction, assembly in self.built.items():
                shafts = [part for part in assembly.parts if part.component == "shaft"]
                assert instruction in listed or not any(part.gauged in since for part in shafts)
        self.is_stopped = not is_good

    @precondition(lambda self: self.masters)
    @rule(choice=choices)
    def resend_master(self, choice):
        self.bench.apply(chosen(self.masters[-8:], choice))

    @precondition(lambda self: self.orders)
    @rule(variant=st.sampled_from(["plain", "tight"]), quantity=st.integers(1, 3))
    def add_order(self, variant, quantity):
        number = f"W-{next(self.numbers)}"
        self.command("order", order=number, variant=variant, quantity=quantity)
        self.orders[number] = Order(variant, quantity)
        self.queue.append(number)

    @precondition(lambda self: self.orders)
    @rule(choice=choices)
    def send_an_order_again_under_a_new_id(self, choice):
        order = {"order": chosen(list(self.orders), choice), "variant": "plain", "quantity": 1}
        response = self.send(parse_command("order", f"c-{next(self.numbers)}", order))
        assert response["code"] == "order_reused"

    @precondition(lambda self: self.queue)
    @rule(choice=choices, position=st.none() | st.integers(1, 3))
    def move_or_cancel_order(self, choice, position):
        number = self.queue.pop(choice % len(self.queue))
        if position:
            self.command("move_order", order=number, position=position)
            self.queue.insert(position - 1, number)
        else:
            self.command("cancel_order", order=number)
            self.orders[number].is_cancelled = True

    def good(self, number):
        return sum(
            each.order == number and each.result != "failed" and not each.is_dismantled
            for each in self.built.values()
        )

    def count_for(self, number):
        """A full order is finished, and one that turns out to be short goes back to the front."""
        if number and not (order := self.orders[number]).is_cancelled:
            is_short = self.good(number) < order.quantity
            if is_short and number not in self.queue:
                self.queue.insert(0, number)
            elif not is_short and number in self.queue:
                self.queue.remove(number)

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
        assert not all(self.bench.line.dispatch() for _ in range(20)), "it never comes to rest"
        self.bench.commit()
        told = [(station, self.bench.line.instruction(station)) for station in STATIONS]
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
            elif self.is_stopped and message.component == "shaft":
                with pytest.raises(Refused, match="master of shaft failed"):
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
        action, taken, picks = told["action"], [], told["picks"]
        if "replaces" in told:  # The parts in hand came out of their lanes before the replacement.
            order = [(part.component, part.id) for *_, part in self.held()]
            picks = sorted(
                picks,
                key=lambda p: order.index((p["component"], p["part"])) if p["part"] else 0,
            )
        for pick in picks:
            rack = self.racks[pick["component"]]
            if action == "regauge":
                taken.append((pick, rack.clear(pick["bin"])))
            else:
                book = "used" if action == "mate" else action
                taken.append((pick, rack.take_pick(pick, choice, book)))
        parts = [part for _, each in taken for part in each]
        said = {"station": station, "instruction": told["id"], "result": "done"}
        if action != "mate":
            self.leave(parts, called_back=action == "regauge" or "on_hold" in told["code"])
            self.send(Confirmation(**said))
            return
        assert not any(self.is_held(part) or self.is_recalled(part) for part in parts)
        said |= {"result": result, "fits": self.fits(gap)}
        if self.is_taken(serial):
            with pytest.raises(Refused, match="already has the serial"):
                self.bench.apply(Confirmation(**said, serial=serial))
            serial = None
        self.built[told["id"]] = Assembly(result, taken, told.get("order"), serial, gap)
        self.last[station] = told["id"]
        self.count_for(told.get("order"))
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

    @precondition(lambda self: self.open_work("mate"))
    @rule(choice=choices, which=choices, taken=st.integers(0, 1))
    def find_bin_empty(self, choice, which, taken):
        """All is missing but what the stations have in hand."""
        _, told = chosen(self.open_work("mate"), choice)
        pick = chosen(told["picks"], which)
        name, number = pick["component"], pick["bin"]
        wanted = Counter()
        for _, each in self.open_work("mate", "set_aside"):
            own = [p for p in each["picks"] if (p["component"], p["bin"]) == (name, number)]
            wanted[each["id"]] = sum(p["quantity"] for p in own)
        taken = min(taken, wanted.pop(told["id"]) - 1)
        rack, kept = self.racks[name], taken + wanted.total()
        self.leave([rack.take(number, kept, "adjusted") for _ in rack.bins[number][kept:]])
        self.command("bin_empty", instruction=told["id"], position=pick["position"], taken=taken)

    @precondition(lambda self: self.last)
    @rule(choice=choices)
    def say_that_it_was_not_built(self, choice):
        station = chosen(list(self.last), choice)
        instruction = self.last.pop(station)
        if self.built[instruction].is_dismantled:
            return
        assembly = self.built.pop(instruction)
        self.command("not_built", instruction=instruction)
        self.count_for(assembly.order)
        shown = self.bench.line.stations.all[station].bench.put_back
        to_gauge = next(each for each in shown if each["id"] == instruction)["to_gauge"]
        for pick, parts in reversed(assembly.picks):
            rack = self.racks[pick["component"]]
            rack.books["used"] -= len(parts)
            if pick["position"] in [each["position"] for each in to_gauge]:
                rack.books["adjusted"] -= len(parts)
                self.leave(parts, called_back=True)
            else:
                rack.bins[pick["bin"]][:0] = parts

    @precondition(lambda self: self.built)
    @rule(choice=choices, result=results)
    def correct_result(self, choice, result):
        instruction = chosen(list(self.built), choice)
        assembly = self.built[instruction]
        name = "inspect" if assembly.result == "done" != result else "correct"
        self.command(name, instruction=instruction, result=result)
        assembly.result = result
        self.count_for(assembly.order)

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
        self.count_for(assembly.order)

    @precondition(lambda self: self.built)
    @rule(choice=choices)
    def dismantle(self, choice):
        instruction = chosen(list(self.built), choice)
        assembly = self.built[instruction]
        self.command("dismantle", instruction=instruction)
        self.leave([] if assembly.is_dismantled else assembly.parts, called_back=True)
        assembly.is_dismantled = True
        self.count_for(assembly.order)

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
        if self.is_stopped and true_part.component == "shaft":
            self.read_master(10.0)
        answer = self.command_unless_on_hold("remeasure", true_part.component, value=size, **named)
        if answer is None:
            return
        rack.take(number, index, "adjusted")
        self.put(true_part._replace(size=size, gauged=next(self.numbers)), answer, "adjusted")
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

    @rule(wanted=lots)
    def search_the_history(self, wanted):
        events = json.loads(json.dumps(self.bench.events[self.copied :]))
        numbered = enumerate(events, self.copied + 1)
        page = [StoredEvent(Cursor(n, n), float(n), event) for n, event in numbered]
        self.copied, components = len(self.bench.events), self.bench.line.line_file.components
        assert not page or write(self.history.database, self.history.line, components, page) == []
        for lot in wanted:
            for tag in ("lot", "shaft.lot", "bore.lot"):
                holders = {
                    instruction
                    for instruction, assembly in self.built.items()
                    for part in assembly.parts
                    if part.lot == lot and tag in ("lot", f"{part.component}.lot")
                }
                found = self.found(tag=tag, value=lot.lower())
                certain = {instruction for instruction in found if found[instruction]}
                assert certain <= holders <= found.keys() <= self.built.keys()

    def found(self, **wanted):
        hits, _ = self.history.search(Criteria(**wanted), 500)
        return {hit.record["id"]: hit.is_certain for hit in hits}

    def teardown(self):
        if not self.built:
            return
        self.search_the_history("ABC")
        for key in ("serial", "order"):
            for value in {getattr(each, key) for each in self.built.values()} - {None}:
                true = {id for id, each in self.built.items() if getattr(each, key) == value}
                assert self.found(**{key: value}).keys() == true

    @invariant()
    def orders_are_true_and_never_overbuilt(self):
        building = Counter(told.get("order") for _, told in self.open_work("mate"))
        listed = [tuple(each.values()) for each in self.bench.line.orders.listed()]
        assert listed == [
            (n, self.orders[n].variant, self.orders[n].quantity, self.good(n), building[n])
            for n in self.queue
        ]
        for _, told in self.open_work("mate") if self.orders else ():
            number, order = told["order"], self.orders[told["order"]]
            assert number in self.queue and told["variant"] == order.variant
            assert self.good(number) + building[number] <= order.quantity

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
    def every_lot_is_found_and_no_part_that_is_called_back_can_be_picked(self):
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
                for part in parts[: pick["quantity"] if pick["parts"] else None]:
                    assert not (self.is_held(part) or self.is_recalled(part))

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


@pytest.fixture(scope="module")
def new_history(tmp_path_factory):
    database, lines = Database.in_file(tmp_path_factory.mktemp("history") / "sqlite"), count()
    yield lambda: History(database, f"pair-{next(lines)}")
    database.close()


@pytest.mark.parametrize("rack", SHAFT_RACKS)
def test_the_books_equal_the_rack(rack, new_history):
    options = settings(
        max_examples=EXAMPLES,
        stateful_step_count=50,
        deadline=None,
        database=None,
        derandomize=False,
        phases=[Phase.generate],  # Shrinking a failure would take many minutes.
        suppress_health_check=list(HealthCheck),
    )
    plant = seed(f"{SEED} {rack}")(lambda: Plant(SHAFT_RACKS[rack], new_history()))
    run_state_machine_as_test(plant, settings=options)
