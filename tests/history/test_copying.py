"""Every event reaches the history once, or else its period is named."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
import sqlalchemy as sql
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from binmate.endpoint import ServerError
from binmate.history import copier, tables, writer
from binmate.history.database import Database, HistoryFault
from binmate.history.queries import ALWAYS, Criteria, History, Period
from binmate.product.parse import load_line_file
from binmate.store.client import Keys
from binmate.store.stream import Cursor
from support import format_1
from support.products import pair

KEYS = Keys.of("pair")
NUMBERS = count()


@pytest.fixture
def books(books_of):
    return books_of(pair(end="[retention]\nevents = 100")).take()


def add(books, many):
    """Commit some events, and give their numbers."""
    numbers = [next(NUMBERS) for _ in range(many)]
    time.sleep(0.002)  # Each commit gets a time of its own.
    books.commit([{"event": "drained", "n": number} for number in numbers])
    return numbers


def held(history, period=ALWAYS):
    rows, rest = [], history.span(tables.events, period)
    while rest:
        page, rest = history.page(tables.events, period, rest)
        rows += page
    return [row.details.get("n") for row in rows]


def test_the_migrations_make_the_tables_that_the_code_uses(database):
    with database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "binmate_version"})
        assert compare_metadata(context, tables.metadata) == []


def test_tables_of_a_later_version_are_left_alone(tmp_path):
    with Database.in_file(tmp_path / "history").writing() as connection:
        connection.exec_driver_sql("UPDATE binmate_version SET version_num = '99'")
    with pytest.raises(HistoryFault, match="a later version"):
        History(Database.in_file(tmp_path / "history"), "pair").gaps()


@pytest.mark.parametrize(
    "url", ["secret", "sqlite://", "mysql://a:secret@db/x", "postgresql://a:se@secret@db/x"]
)
def test_a_bad_url_is_refused_and_not_repeated(url):
    with pytest.raises(ServerError, match="must be postgresql://") as fault:
        Database.from_url(url)
    assert "secret" not in str(fault.value)


def test_a_crash_before_or_after_any_write_repeats_and_loses_nothing(books, monkeypatch):
    numbers, whole_write = add(books, 1700), writer.Batch._write

    def crash(*_):
        raise KeyboardInterrupt

    def crash_before_the_commit(batch):
        whole_write(batch)
        crash()

    for pages in range(1, 4):
        for place, name, failing in [
            (writer.Batch, "_write", crash_before_the_commit),
            (type(books.copier), "_trim", crash),
        ]:
            with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
                patch.setattr(place, name, failing)
                books.copier_to(books.history.database).copy()
        assert held(books.history) == numbers[: 500 * pages]
    books.copier.copy()
    assert (held(books.history), books.history.gaps()) == (numbers, [])


@pytest.mark.parametrize(
    ("most_waiting", "is_wanted", "copied"),
    [(100_000, False, 500), (100_000, True, 1500), (1500, False, 1500)],
)
def test_copying_gives_way_to_a_burst_unless_it_is_wanted_or_much_has_piled_up(
    books, monkeypatch, most_waiting, is_wanted, copied
):
    books.copier._round(is_wanted=True)
    numbers = add(books, 1500)
    books.copier._look()  # That burst has ended, and the next begins with the first page.

    def write_during_a_burst(*arguments):
        numbers.extend(add(books, 10))
        return writer.write(*arguments)

    monkeypatch.setattr(copier, "BURST_RATE", 0)
    monkeypatch.setattr(copier, "MOST_WAITING", most_waiting)
    with monkeypatch.context() as patch:
        patch.setattr(copier, "write", write_during_a_burst)
        books.copier._round(is_wanted)
    assert held(books.history) == numbers[:copied]
    books.copier._round(is_wanted=False)
    assert (held(books.history), books.history.gaps()) == (numbers, [])


def test_two_daemons_copy_to_one_database_at_the_same_time(books, database):
    books.copier.copy()
    numbers = add(books, 1)
    books.copier.copy()
    numbers += add(books, 3000)
    other = Database(database._engine.url)
    copiers = [books.copier_to(each, holder="standby") for each in (database, other)]
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda copier: copier.copy(), copiers))
    other.close()
    assert (held(books.history), books.history.gaps()) == (numbers, [])


def test_only_what_the_holders_history_has_taken_is_trimmed(books, tmp_path):
    numbers = add(books, 2000)
    standby = Database.in_file(tmp_path / "standby")
    books.copier_to(standby, holder="standby").copy()
    assert books.admin.xlen(KEYS.events) == 2000
    books.admin.config_set("maxmemory", 1)  # A full store gets room again.
    books.copier.copy()
    assert 100 <= books.admin.xlen(KEYS.events) <= 200
    assert held(books.history) == held(History(standby, "pair")) == numbers


def test_a_standby_that_is_added_late_names_all_that_came_before(books, tmp_path):
    numbers = add(books, 1000)
    books.copier.copy()
    standby = History(Database.in_file(tmp_path / "standby"), "pair")
    books.copier_to(standby.database, holder="standby").copy()
    assert 100 <= len(held(standby)) <= 200 and held(standby) == numbers[-len(held(standby)) :]
    assert standby.gaps() == [{"since": None, "until": standby.kept_since(), "cause": "not_copied"}]


def test_a_standby_that_was_off_for_too_long_names_what_it_lacks(books, tmp_path):
    standby = History(Database.in_file(tmp_path / "standby"), "pair")
    copier = books.copier_to(standby.database, holder="standby")
    add(books, 5)
    copier.copy()
    add(books, 1000)
    books.copier.copy()
    copier.copy()
    times = [event["at"] for event in books.history.events_after(None, 6)[-2:]]
    assert standby.gaps() == [{"since": times[0], "until": times[1], "cause": "not_copied"}]
    assert standby.gaps(Period(times[1] + 1)) == standby.gaps(Period(None, times[0])) == []


@pytest.mark.parametrize("clock_was_set_back", [False, True])
def test_books_that_go_back_take_nothing_from_the_history(books, monkeypatch, clock_was_set_back):
    numbers = add(books, 5)
    backup = {key: books.admin.dump(key) for key in (KEYS.head, KEYS.events)}
    then = time.time() + (3600 if clock_was_set_back else 0.001)
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: then)
        numbers += add(books, 5)
    books.copier.copy()
    for key, dump in backup.items():
        books.admin.restore(key, 0, dump, replace=True)
    books.copier.copy()
    numbers += add(books.take(), 10)
    books.copier.copy()
    assert held(books.history) == numbers
    assert [gap["cause"] for gap in books.history.gaps()] == ["restored"]


def test_a_cursor_leads_on_in_any_history_of_the_line(books, tmp_path):
    numbers = add(books, 3)
    behind = History(Database.in_file(tmp_path / "standby"), "pair")
    books.copier_to(behind.database).copy()
    numbers += add(books, 4)
    books.copier.copy()
    cursor = Cursor.parse(books.history.events_after(None, 5)[-1]["cursor"])
    assert behind.events_after(cursor, 10) == []
    books.copier_to(behind.database).copy()
    assert [event["n"] for event in behind.events_after(cursor, 10)] == numbers[5:]


def test_a_period_holds_its_events_however_the_clock_jumped(books, monkeypatch):
    added = {}
    for now in (5000, 9_000_000, 6000, 1000, 7000):
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda now=now: now)
            added[now] = add(books.take(), 300)
    books.copier.copy()
    assert held(books.history, Period(5000, 7000)) == added[5000] + added[6000]


def test_an_event_that_is_not_understood_is_kept_and_holds_up_no_other(books):
    books.commit([{"event": "placed", "n": -1}])
    numbers = add(books, 2)
    books.copier.copy()
    assert held(books.history) == [-1, *numbers]
    assert [gap["cause"] for gap in books.history.gaps()] == ["not_understood"]


@pytest.mark.parametrize("kept_events", [1000, 20])
def test_the_first_start_takes_in_all_that_release_0_1_left(books_of, kept_events):
    books = books_of(load_line_file(format_1.RACKS / "line.toml"))
    format_1.fill(books.address.client(), format_1.RACKS)
    books.admin.xtrim("binmate:{racks}:events", kept_events, approximate=False)
    closed_meanwhile = {"action": "mate", "result": "done", "picks": []} | {
        "id": "i-new",
        "at": time.time(),
    }
    books.admin.hset("binmate:{racks}:records", "instruction:i-new", json.dumps(closed_meanwhile))
    books.copier.copy()
    history = books.history
    with history.database.reading() as connection:
        query = sql.text("SELECT result, count(*) FROM assemblies GROUP BY result")
        assert dict(connection.execute(query).all()) == format_1.PUBLISHED["stock"]["assemblies"]
    assert len(held(history)) == books.admin.xlen("binmate:{racks}:events")
    assert history.instruction(format_1.PUBLISHED["done"])["result"] == "done"
    hits, _ = history.carried_out(Criteria(), ALWAYS, history.span(tables.instructions))
    assert len({each.record["id"] for each in hits}) >= 26
    gap = {"since": None, "until": history.kept_since(), "cause": "not_copied"}
    assert history.gaps() == ([gap] if kept_events == 20 else [])


def test_the_first_start_takes_in_all_that_release_0_2_left(books_of):
    (folder,) = format_1.RACKS.parents[1].glob("format-2/*")
    books = books_of(load_line_file(folder / "line.toml"))
    format_1.fill(books.address.client(), folder)
    books.copier.copy()
    keys = Keys.of(books.line_file.line)
    assert (len(held(books.history)), books.history.gaps()) == (books.admin.xlen(keys.events), [])
    stored = format_1.dump_of(folder)[keys.records]
    records = [json.loads(text) for key, text in stored.items() if key.startswith("instruction:")]
    assert any("corrections" in record for record in records)
    for record in records:
        taken_in = books.history.instruction(record["id"])
        for each in (record, taken_in):  # An amendment's time is that of its commit now.
            each["corrections"] = [change | {"at": 0} for change in each.get("corrections", [])]
        assert taken_in == record | {"at": taken_in["at"]}
