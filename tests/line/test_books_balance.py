"""Whatever happens in whatever order, the books balance and no part is promised twice."""

from collections import Counter
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from binmate.line.messages import Refused
from support.bench import Bench
from support.products import LANES, LOOSE, SLOTS, pair

STATIONS = ["main", "other"]
ADAPTIVE = 'binning = "adaptive"\nbins = 3\ncapacity = 4'
RACKS = [
    *(LOOSE, LANES, SLOTS, ADAPTIVE, f'{ADAPTIVE}\nstorage = "fifo"'),
    *(f"{LANES}\nquantity = 2", f"{LOOSE}\nquantity = 2", f"{LANES}\ncount = 2"),
    f"{LANES}\nrepeat_seconds = 3\nmax_age_seconds = 10",
]
component = st.sampled_from(["shaft", "bore"])
part = st.integers(1, 12).map("P-{}".format)
size = st.sampled_from([9.6, 9.7, 9.85, 9.95, 10.0, 10.05, 10.1, 10.25])
place = {"component": component, "bin": st.integers(1, 3)}
COMMANDS = {
    "receive": st.fixed_dictionaries(place | {"quantity": st.integers(1, 2)}),
    "recount": st.fixed_dictionaries(place | {"count": st.integers(0, 4)}),
    "remove": st.fixed_dictionaries(place, optional={"part": part}),
    "remeasure": st.fixed_dictionaries(place | {"value": size}, optional={"part": part}),
    "empty": st.fixed_dictionaries(place),
    "take_back": st.fixed_dictionaries({"component": component, "part": part}),
    "book_new": st.fixed_dictionaries({"component": component, "part": part}),
    "build_now": st.just({}),
    "drain": st.fixed_dictionaries({"empty": st.booleans()}),
}
step = st.one_of(
    st.tuples(st.just("read"), component, size, part),
    st.tuples(st.just("set"), size, size),
    st.tuples(
        st.just("confirm"),
        st.sampled_from(STATIONS),
        st.integers(1, 3),
        st.sampled_from(["done", "passed", "failed", "declined"]),
    ),
    st.sampled_from(list(COMMANDS)).flatmap(
        lambda name: st.tuples(st.just("command"), st.just(name), COMMANDS[name])
    ),
    st.tuples(
        st.sampled_from(["drop", "dismantle", "correct"]),
        st.sampled_from(STATIONS),
        st.integers(1, 2),
        st.integers(0, 2),
    ),
    st.tuples(st.just("wait")),
    st.tuples(st.just("restart")),
)


def take(bench, step, issued):
    match step:
        case "read", name, size, part:
            bench.read(name, size, part)
        case "set", shaft, bore:
            bench.fill(shaft=[shaft], bore=[bore])
        case "confirm", station, back, result if len(issued[station]) >= back:
            bench.confirm(issued[station][-back], result, station)
        case "command", name, arguments:
            bench.command(name, **arguments)
        case "drop", station, _, which if issued[station]:
            told = issued[station][-1]
            pick = told["picks"][which % len(told["picks"])]
            bench.command(
                "drop", instruction=told["id"], position=pick["position"], part=pick["part"]
            )
        case ("dismantle" | "correct") as name, station, back, _ if len(issued[station]) >= back:
            bench.command(name, instruction=issued[station][-back]["id"], result="passed")
        case ("wait",):
            bench.line.advance(4)
        case ("restart",):
            before = bench.stock(), lanes_of(bench), [bench.told(station) for station in STATIONS]
            bench.restart()
            assert (bench.stock(), lanes_of(bench)) == before[:2]
            for station, told in zip(STATIONS, before[2], strict=True):
                assert told["id"] is None or bench.told(station) == told


def lanes_of(bench):
    racks = bench.line.racks.values()
    return [[part[:2] for part in lane.parts] for rack in racks for lane in rack.lanes]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.sampled_from(RACKS),
    st.sampled_from([*RACKS, f'{LOOSE}\nsupply = "graded"']),
    st.lists(step, min_size=30, max_size=60),
)
def test_books_balance(shaft, bore, steps):
    bench = Bench(pair(shaft, bore, top=f"stations = {STATIONS}", end="[planner]\nregauge = true"))
    issued = {station: [] for station in STATIONS}
    for each in steps:
        if "graded" in bore and (each[0] == "set" or each[:2] == ("read", "bore")):
            each = ("command", "receive", {"component": "bore", "bin": 2, "quantity": 1})
        with suppress(Refused):
            take(bench, each, issued)
        bench.assert_balanced()
        promised, parts = Counter(), Counter()
        for station in STATIONS:
            if (told := bench.told(station))["id"] and told not in issued[station]:
                issued[station].append(told)
            for pick in told["picks"] if told["action"] in ("mate", "set_aside") else []:
                promised[pick["component"], pick["bin"]] += pick["quantity"]
                parts.update((pick["component"], pick["bin"], part) for part in pick["parts"])
        fronts = Counter()
        for (name, number), quantity in promised.items():
            assert quantity <= bench.stock(name)["bins"][number - 1]
            if lanes := bench.line.racks[name].lanes:
                fronts.update((name, number, p.id) for p in lanes[number - 1].parts[:quantity])
        assert parts == fronts
