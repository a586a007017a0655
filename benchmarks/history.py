"""What a long history costs: `python benchmarks/history.py [--history URL] [--assemblies N]`.

A thousand clutches go through the history's own writer. Their rows in `instructions` and `terms`,
which are all that a search reads, are then copied in bulk under new serials, lots and orders.
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count, cycle, islice
from pathlib import Path
from random import Random
from statistics import median, quantiles

import httpx
import psutil
import sqlalchemy as sql

from binmate.history import tables
from binmate.history.database import Database
from binmate.history.queries import Criteria, History
from binmate.history.writer import write
from binmate.product.settings import Retention
from binmate.store.client import Keys, StoreAddress
from binmate.store.linestore import encode
from binmate.store.stream import Cursor, StoredEvent

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.bench import Bench  # noqa: E402  (the tests' own line and daemon)
from support.daemon import Daemon  # noqa: E402
from support.processes import RedisServer  # noqa: E402
from support.products import CLUTCH, clutch  # noqa: E402

BLOCK = 1000  # assemblies
AT_ONCE = 100  # blocks
RENAMED = {"id", "serial", "work_order", "value", "folded"}
IDS = count()
ROUNDS, SAMPLES = 4, 50  # The loads take turns, so that a busy machine burdens them alike.
EXPORT_ROWS = 200_000
LOADS = {  # So many clients ask for this, again and again.
    "Nothing": (0, ""),
    "42 searches that find every assembly": (42, "/assemblies?operator=B-17"),
    "An export of everything": (1, "/export/assemblies.csv"),
    "Shift reports": (1, "/reports/shifts?first=2023-11-14&last=2023-11-15"),
    "Capability reports": (1, "/reports/capability"),
}


def first_block(database):
    """Write the events of a real line, with lots of 100 and orders of 20."""
    line_file, rng = clutch(tags=["lot"]), Random(1)
    bench, built = Bench(line_file), 0
    while built < BLOCK:
        for name, component in line_file.components.items():
            size = round(rng.gauss(component.nominal, component.tolerance / 3), 4)
            bench.read(name, size, tags={"lot": f"{name}-{built // 100}"})
        while built < BLOCK and (told := bench.told())["id"]:
            bench.confirm(told, serial=f"S-{built}", operator="B-17")
            built += told["action"] == "mate"
    events = []
    for number, event in enumerate(bench.events, 1):
        if "serial" in event:
            event["order"] = f"W-{int(event['serial'][2:]) // 20}"
        events.append(StoredEvent(Cursor(number, number), 1.7e9 + number, event))
    database.close()
    started = time.process_time()
    for first in range(0, len(events), 500):
        write(database, "clutch", line_file.components, events[first : first + 500])
    spent = (time.process_time() - started) / len(events)
    print(f"Writing takes {spent * 1e6:.0f} µs of processor time for each event.")
    if database.path:
        database.close()
        print(f"The file has {database.path.stat().st_size / BLOCK / 1000:.1f} kB for each clutch.")
    return bench


def store_at_its_fullest(bench, directory):
    """The bench's records and events, repeated under new keys up to the default retention."""
    keys, retention = Keys.of("clutch"), Retention()
    with RedisServer(directory / "redis", "appendonly no") as server:
        client = StoreAddress.from_url(server.url).client(timeout=60)
        for name in (keys.records, keys.old_records):
            for copy in range(retention.ids // len(bench.records)):
                some = {f"{key}/{copy}": encode(each) for key, each in bench.records.items()}
                client.hset(name, mapping=some)
        records = client.info("memory")["used_memory"]
        with client.pipeline(transaction=False) as together:
            for event in islice(cycle(bench.events), retention.events):
                together.xadd(keys.events, {"at": "1700000000.123", "event": encode(event)})
            together.hset(keys.head, "events", retention.events).execute()
        memory = client.info("memory")
        total, resident = memory["used_memory"], memory["used_memory_rss"]
        each = (total - records) / retention.events * len(bench.events) / BLOCK
        print(f"A full store has {total / 1e6:.0f} MB, and {resident / 1e6:.0f} MB are resident.")
        print(f"A clutch's events take {each / 1000:.1f} kB of it.")


def copy_blocks(database, events, blocks):
    """The copies get negative numbers, which leaves the daemon its own."""
    with database.writing() as connection:
        if database.path:
            connection.exec_driver_sql("PRAGMA cache_size = -500000")  # in kB
        block = tables.events.c.event  # Here that table serves only as a list of numbers.
        for table in (tables.instructions, tables.terms):
            suffix = "/" + sql.cast(block, sql.Text)
            changed = {name: table.c[name] + suffix for name in RENAMED & set(table.c.keys())}
            changed["event"] = table.c.event - block * events
            rows = sql.select(*(changed.get(each.name, each) for each in table.c)).where(
                table.c.line == "clutch", table.c.event > 0, tables.events.c.line == table.c.line
            )
            for first in blocks[::AT_ONCE]:
                some = block.between(first, min(first + AT_ONCE, blocks.stop) - 1)
                connection.execute(table.insert().from_select(table.c, rows.where(some)))
        if not database.path:
            connection.exec_driver_sql("ANALYZE")
    database.close()  # The searches get a cache of the usual size.


def search_times(history, blocks):
    """The median milliseconds of each kind of search, and the size of its answer.

    SQLite's are processor time. PostgreSQL works in another process, so its are wall time.
    """
    rng, times = Random(2), {}
    clock = time.process_time if history.database.path else time.perf_counter
    for kind, wanted in {
        "serial": lambda block: Criteria(serial=f"S-500/{block}"),
        "order": lambda block: Criteria(order=f"W-25/{block}"),
        "lot": lambda block: Criteria(tag="lot", value=f"hub-5/{block}"),
    }.items():
        taken = []
        for _ in range(200):
            started = clock()
            _, total = history.search(wanted(rng.randrange(1, blocks)), 500)
            taken.append(1000 * (clock() - started))
        times[kind] = median(taken), total
    return times


def client_of(daemon_url):
    return httpx.Client(base_url=f"{daemon_url}/api/lines/clutch", timeout=300, trust_env=False)


def keep_asking(daemon_url, clients, path, has_begun):
    """Each client abandons a request that has had no answer for five seconds."""

    def ask(_):
        while True:
            with suppress(httpx.TimeoutException), http.stream("GET", path, timeout=5) as response:
                sum(map(len, response.raise_for_status().iter_raw()))

    os.nice(10)  # Real clients would be on other machines.
    http = client_of(daemon_url)
    with ThreadPoolExecutor(clients + 1) as threads:
        asked = threads.map(ask, range(clients))
        has_begun.set()
        list(asked)


@contextmanager
def under_load(daemon, clients, path):
    """The clients have a process of their own, so that they do not slow the one that measures."""
    context = multiprocessing.get_context("fork")
    has_begun = context.Event()
    process = context.Process(target=keep_asking, args=[daemon.http_url, clients, path, has_begun])
    process.start()
    has_begun.wait()
    try:
        yield
        assert process.is_alive() or not clients
    finally:
        process.kill()
        process.join()
    spent = None
    while spent != (spent := sum(sum(each.cpu_times()) for each in daemon.readers())):
        time.sleep(0.5)  # The readers finish what they have begun.


def delays(daemon, http):
    """How long a reading and a screen wait under each load, against none.

    The last column is the daemon's own processor time meanwhile, which other programs hardly alter.
    """
    readings, screens = ({load: [] for load in LOADS} for _ in range(2))
    process, spent = psutil.Process(daemon.process.pid), dict.fromkeys(LOADS, 0.0)
    for load in [*LOADS] * ROUNDS:
        with under_load(daemon, *LOADS[load]):
            time.sleep(0.5)  # The clients connect.
            spent[load] -= sum(process.cpu_times()[:2])
            for _ in range(SAMPLES):
                time.sleep(0.02)
                reading = {"id": f"H-{next(IDS)}", "value": 56}
                readings[load].append(http.post("/readings/hub", json=reading).raise_for_status())
                screens[load].append(http.get("/stations/main").raise_for_status())
            spent[load] += sum(process.cpu_times()[:2])

    def in_words(answers, load):
        idle, busy = (
            [1000 * a.elapsed.total_seconds() for a in answers[k]] for k in ("Nothing", load)
        )
        pairs = [
            (figure(busy), figure(idle)) for figure in (median, lambda ms: quantiles(ms, n=20)[-1])
        ]
        return " | ".join(f"{ms:.1f} ms, {ms / base:.2f}" for ms, base in pairs)

    print("\n| Meanwhile | A reading: median, ratio | 95% | A screen: median | 95% | Processor |")
    print("|---|--:|--:|--:|--:|--:|")
    for load in LOADS:
        waits = f"{in_words(readings, load)} | {in_words(screens, load)}"
        print(f"| {load} | {waits} | {spent[load] / spent['Nothing']:.2f} |")


def export_memory(daemon, http):
    processes = [psutil.Process(daemon.process.pid), *daemon.readers()]
    print()
    with http.stream("GET", "/export/assemblies.csv") as response:
        for row, _ in enumerate(islice(response.iter_lines(), EXPORT_ROWS), 1):
            if row in (EXPORT_ROWS // 20, EXPORT_ROWS):
                own, *readers = (each.memory_full_info().pss / 1e6 for each in processes)
                sizes = f"the daemon has {own:.0f} MB, and its readers {sum(readers):.0f} MB"
                print(f"After {row:,} rows of an export, {sizes}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--history", help="An empty PostgreSQL database. The default is SQLite.")
    parser.add_argument("--assemblies", type=int, default=1_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        url = arguments.history or f"sqlite:///{scratch}/history.sqlite"
        database, most = Database.from_url(url), arguments.assemblies // BLOCK
        bench, found = first_block(database), []
        if database.path:
            store_at_its_fullest(bench, Path(scratch))
        for blocks in (range(1, most // 10), range(most // 10, most)):
            copy_blocks(database, len(bench.events), blocks)
            found.append(search_times(History(database, "clutch"), blocks.stop))
        print(f"\n| Search | Found | At {most * 100:,} (ms) | At {most * BLOCK:,} | Ratio |")
        print("|---|--:|--:|--:|--:|")
        for kind, (short, total) in found[0].items():
            long = found[1][kind][0]
            print(f"| By {kind} | {total} | {short:.1f} | {long:.1f} | {long / short:.2f} |")
        with Daemon(Path(scratch) / "daemon", CLUTCH, args=["--history", url]) as daemon:
            export_memory(daemon, client_of(daemon.http_url))
            delays(daemon, client_of(daemon.http_url))
