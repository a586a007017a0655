"""An operator who follows every remedy keeps a rack that equals the books, on any kind of rack."""

import random
from collections import defaultdict

import pytest

from binmate.line.protocol.messages import BenchNote
from binmate.product.parse import parse_line_file
from support.bench import Bench

RACKS = {
    "loose": "bins = 3\ncapacity = 30",
    "lanes": 'bins = 3\ncapacity = 30\nstorage = "fifo"',
    "slots": 'bins = 40\nstorage = "slots"',
    "graded": 'supply = "graded"\nedges = [4.99, 5.01]\ncapacity = 200',
}
LINE = """
line = "random"
[components.body]
nominal = 20
tolerance = 0.03
storage = "fifo"
bins = 1
capacity = 9
[components.pin]
nominal = 5
tolerance = 0.03
count = {count}
quantity = {quantity}
{rack}
[fits.gap]
formula = "body - pin"
nominal = 15
tolerance = 0.1
[planner]
regauge = false
"""


class Operator:
    def __init__(self, line_file, seed):
        self.bench, self.random = Bench(line_file), random.Random(seed)
        self.rack = defaultdict(list)  # by component and bin, front first
        self.hand = defaultdict(list)  # by position: the bin that each part came from, and its id

    def note(self, **said):
        self.bench.apply(BenchNote(station="main", **said))

    def supply(self):
        for name in ["body", *["pin"] * 12]:
            spec = self.bench.line.racks[name].spec
            if spec.supply == "graded":
                number = self.random.randint(1, 3)
                self.bench.command("receive", component=name, bin=number, quantity=1)
                self.rack[name, number].append(None)
                continue
            placed = self.bench.read(name, spec.nominal + self.random.uniform(-0.02, 0.02))
            if placed["bin"]:
                self.rack[name, placed["bin"]].append(
                    (spec.storage != "loose" and placed["id"]) or None
                )
        self.bench.command("build_now")

    def put_back(self, parts):
        for pick in reversed(parts["picks"]):
            held = self.hand.pop(pick["position"], [])
            assert len(held) <= pick["quantity"]
            for place, part in reversed(held):
                assert place == (pick["component"], pick["bin"])
                self.rack[place].insert(0, part)
        self.note(put_back=parts["id"])

    def pick(self, told, pick):
        """Takes one part, and reports whatever goes wrong."""
        place, held = (pick["component"], pick["bin"]), self.hand[pick["position"]]
        about = {"instruction": told["id"], "position": pick["position"]}
        if self.random.random() < 0.05:
            self.rack[place].clear()
        if not self.rack[place]:
            taken = sum(each[0] == place for parts in self.hand.values() for each in parts)
            assert self.bench.command("bin_empty", **about, taken=taken)["ok"]
            return
        part = self.rack[place].pop(0)
        assert part in (pick["parts"] or [None])
        held.append((place, part))
        if len(held) == pick["quantity"] and self.random.random() < 0.08:
            assert self.bench.command("drop", **about, part=held.pop()[1])["ok"]

    def step(self):
        if self.random.random() < 0.05:
            self.bench.restart()
        told, station = self.bench.told(), self.bench.line.stations.all["main"]
        due = [p for p in told.get("picks", []) if len(self.hand[p["position"]]) < p["quantity"]]
        if station.bench.put_back:
            self.put_back(station.bench.put_back[0])
        elif told["action"] == "wait":
            self.supply()
        elif due:
            self.pick(told, due[0])
        else:
            for pick in told["picks"]:
                assert {each[0] for each in self.hand[pick["position"]]} == {
                    (pick["component"], pick["bin"])
                }
            self.bench.confirm(told, "done")
            if told["action"] == "mate" and self.random.random() < 0.2:
                assert self.bench.command("not_built", instruction=told["id"])["ok"]
                # The instruction that followed has not been begun.
                for parts in self.bench.line.stations.all["main"].bench.put_back[:-1]:
                    self.note(put_back=parts["id"])
            else:
                self.hand.clear()

    def check(self):
        """The books count the parts in hand as still in their bins."""
        held = [each for parts in self.hand.values() for each in parts]
        for name, rack in self.bench.line.racks.items():
            for number, books in enumerate(rack.bins, 1):
                parts = [part for place, part in held if place == (name, number)]
                parts += self.rack[name, number]
                assert books.count == len(parts)
                assert {part.id for part in books.parts} == set(parts) - {None}


@pytest.mark.parametrize(
    ("rack", "count", "quantity"),
    [("loose", 3, 2), ("lanes", 3, 1), ("lanes", 1, 2), ("slots", 3, 1), ("graded", 8, 2)],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_books_equal_the_rack_after_every_step(rack, count, quantity, seed):
    text = LINE.format(rack=RACKS[rack], count=count, quantity=quantity)
    operator = Operator(parse_line_file(text), seed)
    for _ in range(120):
        operator.step()
        operator.check()
    operator.bench.assert_balanced()
    assert operator.bench.stock()["assemblies"]["done"] > 0
