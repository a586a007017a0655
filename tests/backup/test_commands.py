"""`binmate backup` and `binmate restore`, on real stores."""

import subprocess
import zipfile
from contextlib import closing

import pytest
import redis
import typer
from typer.testing import CliRunner

from binmate.cli.backup import backup, restore
from binmate.embedded import EmbeddedServers
from binmate.history.database import Database
from binmate.history.queries import History
from binmate.history.writer import write
from binmate.line.journal import Changes
from binmate.product.settings import Retention
from binmate.store.client import Keys, StoreAddress, StoreFault
from binmate.store.linestore import LineStore
from binmate.store.stream import Stream
from support.processes import RedisServer
from support.waiting import require, wait_for

pytestmark = pytest.mark.slow

KEYS = Keys.of("clutch")
app = typer.Typer()
app.command()(backup)
app.command()(restore)


def binmate(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def own_store(data_dir):
    return EmbeddedServers(data_dir, mqtt="unused")


def write_books(address, count, line="clutch"):
    store = LineStore(address, line)
    store.take(store.load(), "holder", "abc")
    changes = Changes(state={"hubs": {"count": count}}, events=[{"event": "drained"}])
    changes.records = {f"id-{number}": {"count": count} for number in range(600)}
    store.commit(changes, Retention())


def copy_history(address, data_dir):
    database = Database.chosen(None, data_dir)
    for page in Stream(address, "clutch").pages():
        write(database, "clutch", {}, page)
    return database  # It stays open, as a daemon's does, so its last writes are still in its log.


def events_in_history(data_dir):
    history = History(Database.chosen(None, data_dir), "clutch")
    return len(history.events_after(None, 10))


def hubs(address):
    return LineStore(address, "clutch").load().state["hubs"]["count"]


@pytest.fixture
def books(tmp_path):
    """A backup of 1 hub, made while the store in `data` ran. That store went on to 2."""
    path = tmp_path / "books.zip"
    with own_store(tmp_path / "data") as servers:
        write_books(servers.store, 1)
        write_books(servers.store, 7, line="other")
        with closing(copy_history(servers.store, tmp_path / "data")):
            said = binmate("backup", path, "--data-dir", tmp_path / "data")
        write_books(servers.store, 2)
        copy_history(servers.store, tmp_path / "data").close()
    assert "the line clutch, with 1 events" in said
    assert "the line other" in said
    return path


@pytest.mark.parametrize("name", ["data", "new-pc"])
def test_a_restore_brings_the_books_back_and_keeps_what_was_there(books, tmp_path, name):
    assert books.stat().st_mode & 0o077 == 0
    binmate("restore", books, "--data-dir", tmp_path / name)
    assert len(list(tmp_path.glob(f"{name}/store/before-restore.*/appendonlydir"))) == (
        name == "data"
    )
    assert events_in_history(tmp_path / name) == (2 if name == "data" else 1)
    with own_store(tmp_path / name) as servers:
        assert hubs(servers.store) == 1
        assert servers.store.client().hvals(KEYS.records) == [b'{"count":1}'] * 600
        assert servers.store.client().hmget(KEYS.head, "restored", "holder") == [b"1", None]
        said = binmate("restore", books, "--data-dir", tmp_path / name, code=1)
        assert "the store is running" in said
        said = binmate("restore", books, "--store-dir", tmp_path / name / "store", code=1)
        assert "the store is running" in said


def test_a_history_that_is_damaged_or_is_another_makes_way_and_is_kept(books, tmp_path):
    (tmp_path / "data/history.sqlite").write_bytes(b"damaged" * 1000)
    said = binmate("backup", tmp_path / "next.zip", "--data-dir", tmp_path / "data", code=1)
    assert "history.sqlite cannot be copied" in said
    with own_store(tmp_path / "new-pc") as servers:
        for count in range(3):
            write_books(servers.store, count)
        copy_history(servers.store, tmp_path / "new-pc").close()
    for name in ("data", "new-pc"):
        binmate("restore", books, "--data-dir", tmp_path / name)
        assert events_in_history(tmp_path / name) == 1
        assert len(list(tmp_path.glob(f"{name}/before-restore.*/history.sqlite"))) == 1


@pytest.mark.parametrize("is_snapshot", [False, True])
def test_a_backup_of_the_embedded_store_is_restored_to_redis(books, tmp_path, is_snapshot):
    """Redis cannot load a snapshot of Valkey's, which is what release 0.2 wrote."""
    if is_snapshot:
        binmate("restore", books, "--data-dir", tmp_path / "data")
        with own_store(tmp_path / "data") as servers:
            servers.store.client().save()
        books = tmp_path / "data/store/dump.rdb"
    (tmp_path / "redis").mkdir()
    binmate("restore", books, "--store-dir", tmp_path / "redis", "--data-dir", tmp_path / "new-pc")
    with RedisServer(tmp_path / "redis") as server:
        address = StoreAddress.from_url(server.url)
        assert wait_for(lambda: hubs(address), ignoring=StoreFault) == 1
        assert len(next(Stream(address, "clutch").pages())) == 1


def test_a_running_store_is_restored_line_by_line_unless_a_daemon_runs_on_it(
    books, tmp_path, redis_server, monkeypatch
):
    address = StoreAddress.from_url(redis_server.url)
    write_books(address, 5)
    write_books(address, 6, line="third")
    command = "restore", books, "--redis", redis_server.url, "--data-dir", tmp_path / "new-pc"
    monkeypatch.setattr("time.sleep", lambda _: address.client().hincrby(KEYS.head, "beat"))
    assert "stop binmate first" in binmate(*command, code=1)
    monkeypatch.setattr("time.sleep", lambda _: None)
    binmate(*command)
    assert (hubs(address), LineStore(address, "clutch").head().restored) == (1, True)
    assert LineStore(address, "third").load().state == {"hubs": {"count": 6}}
    assert address.client().hget(f"{KEYS.state}:before-restore", "hubs") == b'{"count":5}'


def test_a_stopped_store_is_backed_up_too(books, tmp_path):
    binmate("backup", books, "--data-dir", tmp_path / "data")
    binmate("restore", books, "--data-dir", tmp_path / "new-pc")
    with own_store(tmp_path / "new-pc") as servers:
        assert hubs(servers.store) == 2


def test_a_flawed_backup_is_refused_and_changes_nothing(books, tmp_path):
    whole = books.read_bytes()
    with zipfile.ZipFile(books) as archive:
        flips = [each.header_offset + 100 for each in archive.infolist()]
    with own_store(tmp_path / "data") as servers:
        servers.store.client().save()
    snapshot = (tmp_path / "data/store/dump.rdb").read_bytes()
    for flawed in (
        *(b"", b"a,b\n", whole[:9], whole[:-1]),
        *(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in flips),
        *(snapshot[:-1], snapshot.replace(b"binmate", b"binmatz")),
    ):
        books.write_bytes(flawed)
        said = binmate("restore", books, "--data-dir", tmp_path / "data", code=1)
        assert ("damaged or cut short" if flawed[:1].isupper() else "is not a backup") in said
    binmate("restore", books, "--check", code=1)
    assert not list(tmp_path.glob("data/store/.*"))
    with own_store(tmp_path / "data") as servers:
        assert hubs(servers.store) == 2


def test_a_failed_backup_leaves_the_last_one(books, tmp_path):
    whole = books.read_bytes()
    assert "holds no store" in binmate("backup", books, "--data-dir", tmp_path / "typo", code=1)
    with own_store(tmp_path / "data") as servers:
        servers.store.client().delete(KEYS.state)
        assert "lacks part" in binmate("backup", books, "--data-dir", tmp_path / "data", code=1)
        servers.store.client().flushall()
        assert "holds no line" in binmate("backup", books, "--data-dir", tmp_path / "data", code=1)
    assert books.read_bytes() == whole
    assert sorted(path.name for path in tmp_path.iterdir()) == ["books.zip", "data"]


@pytest.mark.parametrize("made_by", ["redis-cli", "binmate"])
def test_the_plants_redis_is_backed_up_and_restored(made_by, tmp_path):
    """The first release made its backups with redis-cli."""
    path = tmp_path / "books"
    with RedisServer(tmp_path / "redis", "repl-diskless-sync-delay 0") as server:
        address = StoreAddress.from_url(f"{server.url}/3")
        write_books(address, 1)
        if made_by == "redis-cli":
            subprocess.run(
                [require("redis-cli"), "-p", str(server.port), "--rdb", path], check=True
            )
        else:
            assert "holds no history" in binmate("backup", path, "--redis", server.url)
        write_books(address, 2)
        server.stop()
        binmate("restore", path, "--store-dir", server.directory)
        server.start()
        assert wait_for(
            lambda: address.client().hget(KEYS.head, "restored"), ignoring=redis.RedisError
        )
        assert hubs(address) == 1
