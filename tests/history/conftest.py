"""A line on the bench that commits to a real store, and a history of each kind beside it."""

import pytest

from binmate.history.copier import Copier
from binmate.history.database import Database
from binmate.history.queries import History
from binmate.line.journal import Changes
from binmate.store.client import StoreAddress
from binmate.store.linestore import LineStore
from binmate.store.stream import Stream
from support.postgres import Postgres


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database(request, tmp_path):
    if request.param == "sqlite":
        database = Database.in_file(tmp_path / "history.sqlite")
    else:
        database = Database.from_url(request.getfixturevalue("postgres").new_database())
    yield database
    database.close()


class Books:
    """A line's holder that commits what it is given, with a copier that runs when it is told."""

    def __init__(self, url, database, line_file):
        self.address, self.line_file = StoreAddress.from_url(url), line_file
        self.admin = self.address.client()
        self.history = History(database, line_file.line)
        self.copier = self.copier_to(database)

    def take(self):
        self.store = LineStore(self.address, self.line_file.line)
        self.store.take(self.store.load(), "holder", "abc")
        return self

    def copier_to(self, database, holder="holder"):
        stream = Stream(self.address, self.line_file.line)
        return Copier(stream, database, lambda: self.line_file, lambda: holder)

    def commit(self, events):
        self.store.commit(Changes(events=events), self.line_file.retention)


@pytest.fixture
def books_of(redis_server, database):
    return lambda line_file: Books(redis_server.url, database, line_file)
