"""PostgreSQL's certificate is checked whenever there is TLS, and another machine needs TLS."""

import shutil

import pytest

from binmate.history.database import Database, HistoryFault
from binmate.history.queries import History
from support.postgres import AS_USER, Postgres
from support.secured import Certificates


@pytest.mark.parametrize(
    ("place", "mode"),
    [
        ("db.test/history", "verify-full"),
        ("db.test/history?sslmode=prefer", "verify-full"),
        ("/history?host=db.test", "verify-full"),
        ("db.test/history?sslmode=disable", "disable"),
        ("localhost/history", None),
        ("/history?host=/run/postgresql", None),
    ],
)
def test_only_this_machine_does_without_tls_unasked(place, mode):
    _, (url,) = Database.from_url(f"postgresql://{place}").__reduce__()  # It does not connect.
    assert url.query.get("sslmode") == mode


@pytest.mark.slow
def test_a_certificate_must_be_trusted_and_have_the_name(monkeypatch, tmp_path):
    def gaps(url):
        try:
            return History(database := Database.from_url(url), "pair").gaps()
        finally:
            database.close()

    ours, others = Certificates(tmp_path / "ours"), Certificates(tmp_path / "others")
    with Postgres() as server:
        url = server.new_database()
        with pytest.raises(HistoryFault, match=r"does not support SSL.*sslmode=disable"):
            gaps(f"{url}?sslmode=prefer")
        for path in (ours.server, ours.server_key):
            copy = server.directory / "data" / path.name
            copy.touch(0o600)
            copy.write_bytes(path.read_bytes())
            if AS_USER:
                shutil.chown(copy, **AS_USER)
        server.execute("ALTER SYSTEM SET ssl = on")
        server.kill9()
        server.start()
        with pytest.raises(HistoryFault, match="BINMATE_HISTORY_CA_FILE"):
            gaps(f"{url}?sslmode=require")
        monkeypatch.setenv("BINMATE_HISTORY_CA_FILE", str(others.ca))
        with pytest.raises(HistoryFault, match="certificate verify failed"):
            gaps(url)
        monkeypatch.setenv("BINMATE_HISTORY_CA_FILE", str(ours.ca))
        with pytest.raises(HistoryFault, match="does not match host name"):
            gaps(f"{url.replace('127.0.0.1', 'localhost')}?hostaddr=127.0.0.1")
        assert gaps(url) == []
