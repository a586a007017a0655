"""`binmate backup` and `binmate restore`, on real stores."""

import subprocess

import pytest
import redis
import typer
from typer.testing import CliRunner

from binmate.cli.backup import backup, restore
from binmate.embedded import EmbeddedServers
from binmate.line.journal import Changes
from binmate.product.settings import Retention
from binmate.store.connection import StoreAddress
from binmate.store.keys import Keys
from binmate.store.linestore import LineStore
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
    changes = Changes(state={"hubs": {"count": count}}, events=[{"event": "placed"}])
    store.commit(changes, Retention())


def hubs(address):
    return LineStore(address, "clutch").load().state["hubs"]["count"]


@pytest.fixture
def books(tmp_path):
    """A backup of 1 hub, made while the store in `data` ran. That store went on to 2."""
    path = tmp_path / "books.rdb"
    with own_store(tmp_path / "data") as servers:
        write_books(servers.store, 1)
        write_books(servers.store, 7, line="other")
        said = binmate("backup", path, "--data-dir", tmp_path / "data")
        write_books(servers.store, 2)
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
    with own_store(tmp_path / name) as servers:
        assert hubs(servers.store) == 1
        assert servers.store.client().hmget(KEYS.head, "restored", "holder") == [b"1", None]
        said = binmate("restore", books, "--data-dir", tmp_path / name, code=1)
        assert "the store is running" in said
        said = binmate("restore", books, "--store-dir", tmp_path / name / "store", code=1)
        assert "the store is running" in said


def test_a_stopped_store_is_backed_up_too(books, tmp_path):
    binmate("backup", books, "--data-dir", tmp_path / "data")
    binmate("restore", books, "--data-dir", tmp_path / "new-pc")
    with own_store(tmp_path / "new-pc") as servers:
        assert hubs(servers.store) == 2


def test_a_flawed_backup_is_refused_and_changes_nothing(books, tmp_path):
    whole = books.read_bytes()
    flipped = whole.replace(b"hubs", b"hubz")
    assert flipped != whole
    for flawed in (b"", b"a,b\n", whole[:9], whole[:-1], whole[:-9], flipped, whole + b"*3\r\n"):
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
    assert sorted(path.name for path in tmp_path.iterdir()) == ["books.rdb", "data"]


@pytest.mark.parametrize("made_by", ["redis-cli", "diskless", "on disk"])
def test_the_plants_redis_is_backed_up_and_restored(made_by, tmp_path):
    """The first release made its backups with redis-cli."""
    diskless = "no" if made_by == "on disk" else "yes"
    settings = f"repl-diskless-sync {diskless}\nrepl-diskless-sync-delay 0"
    path = tmp_path / "books.rdb"
    with RedisServer(tmp_path / "redis", settings) as server:
        address = StoreAddress.from_url(f"{server.url}/3")
        write_books(address, 1)
        if made_by == "redis-cli":
            subprocess.run(
                [require("redis-cli"), "-p", str(server.port), "--rdb", path], check=True
            )
        else:
            binmate("backup", path, "--redis", server.url)
        write_books(address, 2)
        server.stop()
        binmate("restore", path, "--store-dir", server.directory)
        server.start()
        assert wait_for(
            lambda: address.client().hget(KEYS.head, "restored"), ignoring=redis.RedisError
        )
        assert hubs(address) == 1


def test_a_login_that_may_not_copy_the_store_is_told_what_it_needs(tmp_path):
    with RedisServer(tmp_path / "redis", "user default on nopass ~* +@all -@dangerous") as server:
        said = binmate("backup", tmp_path / "books.rdb", "--redis", server.url, code=1)
    assert "needs +sync and +replconf" in said
