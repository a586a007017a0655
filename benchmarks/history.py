"""What a long history costs: `python benchmarks/history.py [--history URL] [--assemblies N]`.

A thousand clutches go through the history's own writer. Their rows in `instructions` and `terms`,
which are all that a search reads, are then copied in bulk under new serials, lots and orders.
"""

import argparse
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count, cycle, islice
from pathlib import Path
from random import Random
from statistics import median, quantiles
from threading import Event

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
RENAMED = {"id", "serial", "work_order", "value", "folded"}
IDS = count()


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
        for table in (tables.instructions, tables.terms):
            changed = {
                name: table.c[name] + sql.bindparam("suffix")
                for name in RENAMED & set(table.c.keys())
            }
            changed["event"] = table.c.event - sql.bindparam("shift", type_=sql.BigInteger)
            rows = sql.select(*(changed.get(each.name, each) for each in table.c))
            copy = table.insert().from_select(table.c, rows.where(table.c.event > 0))
            for block in blocks:
                connection.execute(copy, {"suffix": f"/{block}", "shift": block * events})
        if not database.path:
            connection.exec_driver_sql("ANALYZE")


def search_times(history, blocks):
    """The median milliseconds of each kind of search, and the size of its answer."""
    rng, times = Random(2), {}
    for kind, wanted in {
        "serial": lambda block: Criteria(serial=f"S-500/{block}"),
        "order": lambda block: Criteria(order=f"W-25/{block}"),
        "lot": lambda block: Criteria(tag="lot", value=f"hub-5/{block}"),
    }.items():
        taken = []
        for _ in range(200):
            started = time.perf_counter()
            _, total = history.search(wanted(rng.randrange(1, blocks)), 500)
            taken.append(1000 * (time.perf_counter() - started))
        times[kind] = median(taken), total
    return times


def answer_times(http):
    """The median and the 95th percentile of a reading's answer and a screen's, in words."""
    readings, screens = [], []
    for _ in range(100):
        reading = {"id": f"H-{next(IDS)}", "value": 56}
        readings.append(http.post("/readings/hub", json=reading).raise_for_status().elapsed)
        screens.append(http.get("/stations/main").raise_for_status().elapsed)
        time.sleep(0.02)
    rows = [[1000 * each.total_seconds() for each in row] for row in (readings, screens)]
    return " | ".join(f"{median(row):.1f}, {quantiles(row, n=20)[-1]:.1f}" for row in rows)


def beside_a_daemon(url, directory, rows):
    with Daemon(directory / "daemon", CLUTCH, args=["--history", url]) as daemon:
        base, process = f"{daemon.http_url}/api/lines/clutch", psutil.Process(daemon.process.pid)
        http = httpx.Client(base_url=base, timeout=120, trust_env=False)
        print("\n| Meanwhile | A reading: median, 95% (ms) | A screen |\n|---|--:|--:|")
        answer_times(http)
        print(f"| Nothing | {answer_times(http)} |")

        def abandon(_):
            with suppress(httpx.TimeoutException):
                http.get("/assemblies?operator=B-17", timeout=5)

        def export():
            memory = {}
            with http.stream("GET", "/export/assemblies.csv") as response:
                for row, _ in enumerate(response.iter_lines(), 1):
                    if row in (rows // 20, rows):
                        memory[row] = process.memory_info().rss // 10**6
                    if row == rows:
                        break
            return memory

        def report(path):
            while not is_timed.is_set():
                http.get(f"/reports/{path}").raise_for_status()

        for path in ("shifts?first=2023-11-14&last=2023-11-15", "capability"):
            with ThreadPoolExecutor(1) as thread:
                is_timed = Event()
                reported = thread.submit(report, path)
                print(f"| Reports on {path.partition('?')[0]}, on end | {answer_times(http)} |")
                is_timed.set()
                reported.result()
        with ThreadPoolExecutor(42) as threads:
            threads.map(abandon, range(42))
            print(f"| 42 searches that find every assembly | {answer_times(http)} |")
        with ThreadPoolExecutor(1) as thread:
            exported = thread.submit(export)
            print(f"| An export of everything | {answer_times(http)} |")
        print(f"\nThe daemon's memory in MB, after so many rows of the export: {exported.result()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--history", help="An empty PostgreSQL database. The default is SQLite.")
    parser.add_argument("--assemblies", type=int, default=1_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        url = arguments.history or f"sqlite:///{scratch}/history.sqlite"
        database, most = Database.from_url(url), arguments.assemblies // BLOCK
        bench, found = first_block(database), []
        store_at_its_fullest(bench, Path(scratch))
        for blocks in (range(1, most // 10), range(most // 10, most)):
            copy_blocks(database, len(bench.events), blocks)
            found.append(search_times(History(database, "clutch"), blocks.stop))
        print(f"\n| Search | Found | At {most * 100:,} (ms) | At {most * BLOCK:,} | Ratio |")
        print("|---|--:|--:|--:|--:|")
        for kind, (short, total) in found[0].items():
            long = found[1][kind][0]
            print(f"| By {kind} | {total} | {short:.1f} | {long:.1f} | {long / short:.2f} |")
        beside_a_daemon(url, Path(scratch), arguments.assemblies // 2)
