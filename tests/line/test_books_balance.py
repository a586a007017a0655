"""Whatever happens in whatever order, the books equal a rack that shares no code with them."""

import os
from collections import Counter
from contextlib import suppress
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
from support.bench import Bench
from support.products import LANES, LOOSE, SLOTS, pair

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
}
BOOKS = ("received", "used", "out_of_tolerance", "no_room", "set_aside", "adjusted")

choices = st.integers(0, 719)  # Each stands for an element of a list, whatever its length.
sizes = st.sampled_from([10.0, 9.95, 10.05, 9.85, 10.15, 9.72, 10.25, 9.6])
results = st.sampled_from(["passed", "failed", "done"])


def chosen(options, choice):
    return options[choice % len(options)]


class Part(NamedTuple):
    component: str
    id: str | None  # A graded part has none.
    size: float | None


class TrueRack:
    """The parts that really lie in one component's bins, and the count of what became of them."""

    def __init__(self, keys):
        self.is_graded = "graded" in keys
        self.keeps_order = "fifo" in keys or "slots" in keys
        self.capacity = 1 if "slots" in keys else 4
        self.bins = {number: [] for number in (1, 2, 3)}
        self.books = Counter(dict.fromkeys(BOOKS, 0))

    def put(self, part, answer, book):
        self.books[book] += 1
        assert (answer["status"] == "out_of_tolerance") == (not 9.7 <= part.size <= 10.3)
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
        self.built = {}  # by instruction: the result, and the parts unless it was dismantled

    @initialize(
        bore=st.sampled_from([LOOSE, LANES, GRADED, ADAPTIVE, SLOTS]), has_stamps=st.booleans()
    )
    def open_line(self, bore, has_stamps):
        end = "[planner]\nregauge = true"
        self.bench = Bench(pair(self.shaft, bore, top=f"stations = {STATIONS}", end=end))
        self.racks = {"shaft": TrueRack(self.shaft), "bore": TrueRack(bore)}
        self.has_stamps = has_stamps
        self.gauge_sets([10.0] * 3)

    def send(self, message):
        self.sent.append(message)
        return self.bench.apply(message)

    def command(self, name, **arguments):
        response = self.send(parse_command(name, f"c-{next(self.numbers)}", arguments))
        assert response["ok"], response
        return response

    def read(self, part):
        stamp = next(self.numbers) if self.has_stamps else None
        return self.send(Reading(part.component, part.id, (part.size,), stamp))

    def leave(self, parts):
        self.outside += [part for part in parts if part.id]
        self.ever_outside.update(part[:2] for part in parts)

    def held(self):
        """Each gauged part in the racks, with its rack, its bin and its place there."""
        return [
            (rack, number, index, part)
            for rack in self.racks.values()
            for number, parts in rack.bins.items()
            for index, part in enumerate(parts)
            if part.id
        ]

    def open_work(self, *actions):
        told = [(station, self.bench.told(station)) for station in STATIONS]
        return [(station, each) for station, each in told if each["action"] in actions]

    @rule(name=st.sampled_from(["shaft", "bore"]), size=sizes)
    def gauge(self, name, size):
        rack = self.racks[name]
        if not rack.is_graded:
            part = Part(name, f"P-{next(self.numbers)}", size)
            rack.put(part, self.read(part), "received")
        elif len(rack.bins[number := 1 + (size > 9.9) + (size > 10.1)]) < rack.capacity:
            self.command("receive", component=name, bin=number, quantity=1)
            rack.bins[number].append(Part(name, None, None))
            rack.books["received"] += 1

    @rule(some=st.lists(sizes, min_size=1, max_size=3))
    def gauge_sets(self, some):
        for size in some:
            for name in ("shaft", "shaft", "bore") if "= 2" in self.shaft else ("shaft", "bore"):
                self.gauge(name, size)

    @precondition(lambda self: self.outside)
    @rule(choice=choices, size=st.none() | sizes)
    def gauge_again(self, choice, size):
        """If the line asks whether it is a resend, the operator says that it is not."""
        part = self.outside.pop(choice % len(self.outside))
        part = part._replace(size=size or part.size)
        answer = self.read(part)
        if answer.get("repeat"):
            answer = self.command("book_new", component=part.component, part=part.id)
        self.racks[part.component].put(part, answer, "received")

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
        """With no stamp, a resend looks like the return of a part that may have left unused."""
        name = reading.component
        if self.racks[name].keeps_order:
            return (name, reading.id) not in self.ever_outside
        return not any(component == name for component, _ in self.ever_outside)

    def check_whereabouts(self, reading, placement):
        rack = self.racks[reading.component]
        holders = [n for n, parts in rack.bins.items() if any(p.id == reading.id for p in parts)]
        if placement["status"] != "stored":
            assert not holders
        elif rack.keeps_order or holders:
            assert holders == [placement["bin"]]
        else:  # nobody can know which parts have left a tray
            assert rack.bins[placement["bin"]]

    @precondition(lambda self: self.open_work("mate", "set_aside", "regauge"))
    @rule(choice=choices, result=results)
    def carry_out(self, choice, result):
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
        if action == "mate":
            self.built[told["id"]] = result, parts
        else:
            self.leave(parts)
        result = result if action == "mate" else "done"
        self.send(Confirmation(station=station, instruction=told["id"], result=result))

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
        self.leave([rack.take(pick["bin"], ids.index(part) if part else -1, "adjusted")])
        self.command("drop", instruction=told["id"], position=pick["position"], part=part)

    @precondition(lambda self: self.built)
    @rule(choice=choices, result=results)
    def correct_result(self, choice, result):
        instruction = chosen(list(self.built), choice)
        was, parts = self.built[instruction]
        name = "inspect" if was == "done" != result else "correct"
        self.command(name, instruction=instruction, result=result)
        self.built[instruction] = result, parts

    @precondition(lambda self: self.built)
    @rule(choice=choices)
    def dismantle(self, choice):
        instruction = chosen(list(self.built), choice)
        result, parts = self.built[instruction]
        self.command("dismantle", instruction=instruction)
        self.leave(parts)
        self.built[instruction] = result, []

    @precondition(lambda self: self.held())
    @rule(choice=choices, way=st.sampled_from(["take_back", "remove", "remeasure"]), size=sizes)
    def correct_part(self, choice, way, size):
        rack, number, index, part = chosen(self.held(), choice)
        rack.take(number, index, "adjusted")
        named = {"component": part.component, "part": part.id}
        if way == "remeasure":
            answer = self.command(way, **named, value=size)
            rack.put(part._replace(size=size), answer, "adjusted")
            if answer["bin"] == number:  # It stays where it is.
                rack.bins[number].insert(index, rack.bins[number].pop())
            return
        self.command(way, **named)
        self.leave([part])
        if way == "take_back":
            rack.books.update(received=-1, adjusted=1)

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
        assert Counter(stock["assemblies"]) == Counter(result for result, _ in self.built.values())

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
