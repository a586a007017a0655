"""The metrics of mistakes, measured fits and large products, taken from a line on the bench."""

from collections import Counter

import pytest

from binmate.line.protocol.messages import Notice
from binmate.line.protocol.refusals import Refused
from binmate.metrics.books import MOST_BINS
from binmate.metrics.production import ProductionSampler
from binmate.product.parse import load_line_file
from binmate.runtime.health import Incidents
from support.bench import Bench

LANES = """
line = "gap"
planner.regauge = true
components.shaft = { nominal = 10.0, tolerance = 0.3, storage = "fifo", bins = 3, capacity = 9 }
components.bore = { nominal = 10.5, tolerance = 0.3, storage = "fifo", bins = 3, capacity = 9 }
fits.gap = { formula = "bore - shaft", nominal = 0.5, tolerance = 0.1, correct_up_to = 0.04 }
"""
ROWS = """
line = "rows"
components.block.storage = "slots"
components.block.bins = 1024
components.block.features.bore = { nominal = 10.0, tolerance = 0.3, count = 127, unit = "um" }
components.pin = { nominal = 9.0, tolerance = 0.3, count = 127, storage = "slots", bins = 1024 }
fits.gap = { formula = "block.bore - pin", lower = 0.1 }
"""


class Watched(Bench):
    """Counts incidents at each commit, as the daemon does."""

    def __init__(self, directory, text):
        (directory / "line.toml").write_text(text)
        self.incidents = Incidents()
        super().__init__(load_line_file(directory / "line.toml"))
        take_changes = self.line.take_changes

        def counted():
            changes = take_changes()
            self.incidents.count(changes)
            return changes

        self.line.take_changes = counted

    def samples(self):
        return ProductionSampler(self.incidents).samples(self.line)

    def values(self, name, **labels):
        named = [each for each in self.samples() if each.name == name]
        return [each.value for each in named if labels.items() <= each.labels.items()]

    def refuse(self, code):
        self.line.complaints.refuse("topic", Refused("why", code, component="shaft"))
        self.commit()


@pytest.fixture
def bench(tmp_path):
    return Watched(tmp_path, LANES)


def test_a_wrong_pick_and_the_regauging_that_follows_count_once(bench):
    bench.fill(shaft=[10.0, 9.75, 9.76], bore=[10.5])
    told = bench.assembly()
    for _ in range(2):
        assert not bench.pick(told, id="k-1", component="shaft", bin=1)["ok"]
    regauge = bench.confirm(told, "done")
    assert regauge["action"] == "regauge"
    assert bench.values("station_state", state="regauge") == [1]
    assert bench.values("regauged_parts_total") == [0, 0]
    bench.confirm(regauge, "done")
    assert bench.values("wrong_picks_total", station="main") == [1]
    assert bench.values("regauged_parts_total") == [2, 0]


def test_a_dismantled_assembly_counts_once(bench):
    bench.fill(shaft=[10.0], bore=[10.5])
    told = bench.told()
    bench.confirm(told, "done")
    for _ in range(2):
        assert bench.command("dismantle", instruction=told["id"])["ok"]
    assert bench.values("assemblies_dismantled_total") == [1]
    assert bench.values("assemblies_chosen_total", source=told["source"]) == [1]


def test_a_doubtful_repeat_counts_and_a_prompt_resend_does_not(bench):
    for _ in range(2):
        bench.read("shaft", 10.0, "S-1")
    assert bench.values("repeated_readings_total") == [0, 0]
    bench.line.advance(3600)
    assert bench.read("shaft", 10.0, "S-1")["repeat"]
    bench.refuse("already_read")
    assert bench.values("repeated_readings_total") == [2, 0]


def test_a_gauge_with_gaps_and_one_that_is_stopped(bench):
    bench.refuse("readings_lost")
    for code in ("parts_missed", "gauge_offline", "tag_not_heard"):
        bench.apply(Notice(code, "why", "shaft"))
    assert bench.values("reading_gaps_total") == [2, 0]
    assert bench.values("gateway_disconnects_total") == [1, 0]
    assert bench.values("readings_stopped") == [0, 0]
    bench.refuse("far_from_size")
    assert bench.values("readings_stopped") == [1, 0]
    bench.read("shaft", 10.0)
    assert bench.values("readings_stopped") == [0, 0]


@pytest.mark.parametrize(
    ("offset", "correction", "found", "beyond"),
    [(0, 0, 0, 0), (0.03, 0.03, 1, 0), (0.07, 0.04, 1, 1)],
)
def test_an_offset_and_its_correction(bench, offset, correction, found, beyond):
    assert bench.values("fit_offset") == []
    for _ in range(20):
        bench.fill(shaft=[10.0], bore=[10.5])
        bench.confirm(bench.assembly(), fits={"gap": 0.5 + offset})
    assert bench.values("fit_offset", fit="gap") == [pytest.approx(offset, abs=1e-3)]
    assert bench.values("fit_correction") == [pytest.approx(correction, abs=1e-3)]
    assert bench.values("fit_offset_found") == [found]
    assert bench.values("fit_offset_beyond_limit") == [beyond]


def test_a_row_has_one_series_which_is_that_of_its_worst_place(tmp_path):
    bench = Watched(tmp_path, ROWS)
    for number in range(12):
        sizes = [10.0 + 0.05 * (-1) ** number] * 127
        sizes[70] += 0.2
        bench.read("block", tuple(sizes))
    assert bench.values("process_drifted", component="block", feature="bore") == [1]
    assert bench.values("process_mean", unit="um") == [pytest.approx(10.2)]
    series = Counter(each.name for each in bench.samples() if not each.name.startswith("bin_"))
    assert series["fit_cpk"] == 1
    assert series.total() < 100


def test_racks_beyond_the_bound_are_given_whole_and_still_add_up(tmp_path):
    slots = '{ nominal = 1.0, tolerance = 0.3, storage = "slots", bins = 1024 }'
    racks = "".join(f"components.{name} = {slots}\n" for name in "abcd")
    fit = 'fits.stack = { formula = "a + b + c + d", lower = 3.9 }'
    bench = Watched(tmp_path, f'line = "stack"\n{racks}{fit}')
    bench.fill(a=[1.0], d=[1.0, 1.1])
    assert len(bench.values("bin_stock_parts")) == MOST_BINS + 2
    assert bench.values("bin_stock_parts", component="d", bin="all") == [2]
    assert sum(bench.values("bin_stock_parts")) == 3
    assert sum(bench.values("bin_capacity_parts")) == 4 * 1024


def test_a_hold_is_counted_with_the_parts_that_it_keeps_back_and_turns_away(tmp_path):
    bench = Watched(tmp_path, LANES.replace("capacity", 'tags = ["lot"], capacity', 1))
    bench.read("shaft", 10.0, tags={"lot": "A"})
    assert bench.command("hold", hold="Q-1", component="shaft", tag="lot", value="A")["ok"]
    for _ in range(2):
        bench.read("shaft", 10.0, "S-9", tags={"lot": "A"})
    for name in ("holds", "held_parts", "held_readings_total"):
        assert bench.values(name) == [1, 0]
    bench.confirm(bench.told(), "done")
    assert bench.values("held_parts") == [0, 0]
