"""A simulated floor whose people make mistakes and put them right, over MQTT."""

import csv
import threading
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import deepcopy
from itertools import count
from random import Random

from binmate.mqtt.connection import Broker
from binmate.mqtt.line_client import LineClient, Request
from binmate.trial.crew import Crew
from binmate_sim.play.remote_line import RemoteLine
from support.waiting import wait_for

PATIENCE_SECONDS = 300
CYCLE_SECONDS = 0.05
MISTAKE_SHARE = 0.3


class CheckedLine(RemoteLine):
    """Its gauges stamp their readings, and its stations scan a bin before they believe a screen.

    A broker that was killed can bring back an old instruction, and can replay old readings.
    """

    def __init__(self, line_file, url, seed):
        super().__init__(line_file, url, repeat=0.05, seed=seed, patience=PATIENCE_SECONDS)
        self.scanner = LineClient(
            Broker.from_url(url),
            line_file.line,
            follow=["station/+/verdict"],
            patience=PATIENCE_SECONDS,
        )
        self._numbers = count(1)
        self._told = {}  # the instruction that each station was last given
        self.readings = []  # the floor's own log: each reading's component, part and stamp
        self.results = {}  # and each instruction that it carried out

    def instruction(self, station):
        told = super().instruction(station)
        if told and self._is_open(station, told):
            self._told[station] = told
            return told
        return {}

    def confirm(self, station, confirmation):
        if confirmation["result"] != "declined":
            self.results[confirmation["instruction"]] = confirmation["result"]
        super().confirm(station, confirmation)
        while self._is_open(station, self._told[station]):
            super().confirm(station, confirmation)

    def command(self, name, arguments):
        if name == "correct":
            self.results[arguments["instruction"]] = arguments["result"]
        return super().command(name, arguments)

    def scan(self, station, told, component, number):
        """The verdict on a hand in this bin."""
        report = {"id": f"k-{next(self._numbers)}", "instruction": told["id"]}
        report |= {"component": component, "bin": number}
        return next(
            self.scanner.ask("a verdict", [Request(f"station/{station}/pick", report)])
        ).body

    def read_master(self, component, master, size, *, passes):
        """All its readings have one id, so a late answer to an earlier one may come first."""
        body = {"id": master, "value": size, "time": f"stamp {next(self._numbers)}"}
        what, request = "the master's answer", [Request(f"reading/{component}", body)]
        wait_for(lambda: self._ask(what, request)[0]["ok"] == passes, what, PATIENCE_SECONDS)

    def _is_open(self, station, told):
        pick = told["picks"][0]
        return self.scan(station, told, pick["component"], pick["bin"]).get("code") != "not_open"

    def _reading(self, part):
        request = super()._reading(part)
        request.body["time"] = f"stamp {next(self._numbers)}"
        self.readings.append((part.component, part.id, request.body["time"]))
        return request


class FallibleFloor:
    """Works on a thread of its own inside a `with` block. Its rack stays exactly known.

    `done` counts the sets, and each kind of mistake that was made.
    """

    def __init__(self, line_file, url, stock, seed):
        self.line = CheckedLine(line_file, url, seed)
        self._crew = Crew(line_file, self.line, seed)
        self._line_file, self._floor = line_file, self._crew.floor
        self._floor.take_over(stock)
        self._rng, self.done = Random(seed), Counter()
        self._mistakes = [
            *(self._enter_twice, self._press_wrong_result, self._dismantle, self._drop_part),
            *(self._reach_into_wrong_bin, self._lose_part, self._muddle_bin),
            *(self._knock_gauge_off_zero, self._hold_good_lot),
        ]
        self._at_work, self._may_work = threading.Lock(), threading.Event()
        self._is_over = False
        self._thread = ThreadPoolExecutor(1)

    def __enter__(self):
        self._may_work.set()
        self._working = self._thread.submit(self._run)
        return self

    def __exit__(self, *_):
        self._is_over = True
        self.line.client.patience = self.line.scanner.patience = 0
        self._may_work.set()
        self._thread.shutdown()
        self.line.client.close()
        self.line.scanner.close()

    @property
    def assemblies(self):
        return self._floor.results.total()

    def not_yet_done(self):
        """The kinds of mistake that have not been made, and regauging if none has been ordered."""
        kinds = ["regauged parts", *(mistake.__name__.strip("_") for mistake in self._mistakes)]
        return [kind for kind in kinds if not self.done[kind]]

    def work(self, sets):
        """Wait until so many more sets have been gauged."""
        goal = self.done["sets"] + sets
        wait_for(lambda: self.done["sets"] >= goal or self._working.done(), "more sets", 600)
        if self._working.done():
            self._working.result()

    @contextmanager
    def paused(self):
        self._may_work.clear()
        with self._at_work:
            yield
        self._may_work.set()

    def audit(self, daemon):
        """While paused: the books and orders equal the floor's, and each lane is in true order."""
        if self._working.done():
            self._working.result()
        self.line.client.comes_within(60, lambda: not self._floor.differences(self.line.stock()))
        assert self._floor.differences(self.line.stock()) == []
        orders = daemon.get(f"/api/lines/{self._line_file.line}/orders").json()["orders"]
        left = {
            each["order"]: (each["variant"], each["quantity"] - each["built"]) for each in orders
        }
        assert left == {order: wanted for order, wanted in self._floor.wanted.items() if wanted[1]}
        for name, rack in self._floor.racks.items():
            for number, parts in enumerate(rack.bins if rack.component.knows_parts else [], 1):
                said = daemon.get(f"/api/lines/{self._line_file.line}/stock/{name}/{number}").json()
                for true, booked in zip(parts, said["parts"], strict=True):
                    assert true is None or true.id == booked["id"], (name, number, parts, said)

    def audit_history(self, daemon, after):
        """While paused: from this cursor on, the history has all that the floor did, once."""
        api, events = f"/api/lines/{self._line_file.line}", []
        while (page := daemon.get(f"{api}/events?after={after}").json())["events"]:
            events, after = events + page["events"], page["next"]
        placed = [each for each in events if each["event"] in ("placed", "turned_away")]
        readings = [(each["component"], each["part"], each["gauge_time"]) for each in placed]
        booked, read = Counter(readings), Counter(self.line.readings)
        assert booked == read, f"too often: {booked - read}; missing: {read - booked}"
        confirmed = [each for each in events if each["event"] == "confirmed"]
        carried_out = [each["instruction"] for each in confirmed if each["result"] != "declined"]
        assert sorted(carried_out) == sorted(self.line.results)
        rows = csv.DictReader(daemon.get(f"{api}/export/assemblies.csv").text.splitlines())
        results = {row["instruction"]: row["result"] for row in rows}
        assert {id: results[id] for id in carried_out} == self.line.results
        assert {gap["cause"] for gap in daemon.get(f"{api}/assemblies").json()["gaps"]} <= {
            "restored"
        }

    def snapshot(self):
        """While paused: the floor's counts, which a backup that is made now must hold."""
        racks = self._floor.racks.items()
        books = {name: (rack.books, list(map(len, rack.bins))) for name, rack in racks}
        return deepcopy((books, self._floor.results, self._floor.wanted))

    def recount(self, snapshot):
        """While paused: bring books that were restored to this snapshot in line with the rack."""
        books, self._floor.results, self._floor.wanted = snapshot
        cleared = []
        for name, rack in self._floor.racks.items():
            rack.books, booked = books[name]
            for number, parts in enumerate(rack.bins, 1):
                rack.books["adjusted"] += len(parts) - booked[number - 1]
                if rack.component.supply == "gauged":
                    cleared += rack.clear(number)
                self._crew.command(
                    "recount", {"component": name, "bin": number, "count": len(parts)}
                )
        self._crew.gauge([self._crew.supply.gauge_again(part) for part in cleared])

    def _run(self):
        while self._may_work.wait() and not self._is_over:
            with self._at_work:
                self._crew.receive_set()
                if self._rng.random() < MISTAKE_SHARE:
                    mistake = self._rng.choice(self._mistakes)
                    self.done[mistake.__name__.strip("_")] += bool(mistake())
                self._crew.work()
                self.done["sets"] += 1
                self.done["regauged parts"] = sum(
                    rack.books["regauged"] for rack in self._floor.racks.values()
                )
            self.line.client.comes_within(CYCLE_SECONDS, lambda: self._is_over)

    def _open_assembly(self):
        for station in self._line_file.stations:
            if (told := self.line.instruction(station)).get("action") == "mate":
                return station, told
        return None, None

    def _build(self):
        """Build an assembly. Gives its instruction, its result and its gauged parts, or None."""
        station, told = self._open_assembly()
        if not told:
            return None
        before = self._parts()
        outcome = self._floor.mate(told)
        self.line.confirm(station, {"instruction": told["id"], **outcome})
        after = self._parts()
        return told, outcome["result"], [before[key] for key in before if key not in after]

    def _parts(self):
        bins = [parts for rack in self._floor.racks.values() for parts in rack.bins]
        return {(part.component, part.id): part for parts in bins for part in parts if part}

    def _some_bin(self):
        """A gauged component's rack, and the number of one of its bins that is not empty."""
        rack = self._floor.racks[self._rng.choice(list(self._line_file.gauged))]
        numbers = [number for number, parts in enumerate(rack.bins, 1) if parts]
        return rack, self._rng.choice(numbers or [None])

    def _enter_twice(self):
        if not (parts := list(self._parts().values())):
            return False
        again = self._crew.supply.gauge_again(self._rng.choice(parts))
        self.line.place([again])
        return self._crew.command("take_back", {"component": again.component, "part": again.id})

    def _press_wrong_result(self):
        if built := self._build():
            told, true, _ = built
            for result in ("failed" if true != "failed" else "passed", true):
                self._crew.command("correct", {"instruction": told["id"], "result": result})
        return built

    def _dismantle(self):
        if built := self._build():
            told, result, parts = built
            self._crew.command("dismantle", {"instruction": told["id"]})
            variant, left = self._floor.wanted[told["order"]]
            self._floor.wanted[told["order"]] = variant, left + (result != "failed")
            self._crew.gauge(parts)  # under their own ids, and with the same sizes
        return built

    def _drop_part(self):
        station, told = self._open_assembly()
        if told:
            pick = self._rng.choice(told["picks"])
            rack, same = self._floor.racks[pick["component"]], (pick["component"], pick["bin"])
            own = [each for each in told["picks"] if (each["component"], each["bin"]) == same]
            del rack.bin(pick["bin"])[own.index(pick)]
            rack.books["adjusted"] -= 1
            dropped = {"instruction": told["id"], "position": pick["position"]}
            if new := self._crew.command("drop", dropped)["instruction"]:
                wait_for(lambda: self.line.published(station)["id"] == new, new, PATIENCE_SECONDS)
                self._sort_parts_in_hand(self.line.published(station))
        return told

    def _sort_parts_in_hand(self, told):
        """A replacement comes from behind the parts in hand, but may be for an earlier position."""
        named = defaultdict(list)
        for pick in told["picks"]:
            named[pick["component"], pick["bin"]] += pick["parts"]
        for (name, number), ids in named.items():
            lane = self._floor.racks[name].bin(number)
            in_hand = [lane.popleft() for _ in ids]
            in_hand.sort(key=lambda part, ids=ids: ids.index(part.id) if part else 0)
            lane.extendleft(reversed(in_hand))

    def _reach_into_wrong_bin(self):
        """A sensor sees it. The line cannot know that nothing was taken."""
        station, told = self._open_assembly()
        if not told:
            return False
        rack, number = self._some_bin()
        return number and not self.line.scan(station, told, rack.name, number)["ok"]

    def _lose_part(self):
        rack, number = self._some_bin()
        if number:
            rack.bin(number).popleft()
            rack.books["adjusted"] -= 1
            self._crew.command("remove", {"component": rack.name, "bin": number})
        return number

    def _muddle_bin(self):
        rack, number = self._some_bin()
        if number:
            parts = rack.clear(number)
            self._rng.shuffle(parts)
            self._crew.command("empty", {"component": rack.name, "bin": number})
            self._crew.gauge(parts)
        return number

    def _knock_gauge_off_zero(self):
        """The master shows it before any part is read, but the line calls its parts back."""
        name, spec = next((n, c) for n, c in self._line_file.components.items() if c.master)
        master = spec.master
        self.line.read_master(name, master.ids[0], master.size + 2 * master.within, passes=False)
        self.line.read_master(name, master.ids[0], master.size, passes=True)
        return True

    def _hold_good_lot(self):
        """The floor works on for a while, and then the hold is released."""
        if not (parts := [part for part in self._parts().values() if "lot" in part.tags]):
            return False
        part, hold = self._rng.choice(parts), {"hold": f"H-{self.done['sets']}"}
        lot = {"component": part.component, "tag": "lot", "value": part.tags["lot"]}
        self._crew.command("hold", hold | lot)
        suspects = self._parts_of(lot)
        for _ in range(3):
            used = self._floor.racks[part.component].books["used"]
            self._crew.follow_instruction()
            if self._floor.racks[part.component].books["used"] > used:
                assert self._parts_of(lot) == suspects
            self._crew.receive_set()
            assert self._parts_of(lot) <= suspects
            suspects = self._parts_of(lot)
        return self._crew.command("release", hold)

    def _parts_of(self, lot):
        parts = (part for part in self._parts().values() if part.component == lot["component"])
        return {part.id for part in parts if part.tags[lot["tag"]] == lot["value"]}
