"""The one test of the quick suite that goes through a real daemon, broker and store."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from binmate_sim.cli import app

CLUTCH = Path(__file__).parents[1] / "config" / "clutch.toml"


@pytest.mark.quick
def test_a_line_builds_good_assemblies_and_keeps_its_books_through_a_kill(run_daemon):
    daemon = run_daemon(CLUTCH)

    def play(sets):
        options = ["--mqtt", daemon.mqtt_url, "--sets", sets, "--repeat", "0.1", "--json"]
        result = CliRunner().invoke(app, ["play", str(CLUTCH), *options])
        assert result.exit_code == 0, result.output  # It ends by auditing the books.
        return json.loads(result.stdout)

    score = play("150")
    assert score["assemblies"] > 60
    assert score["first_pass"] > 0.85
    daemon.kill9()
    daemon.start()
    assert play("20")["assemblies"] > 0
    books = daemon.get("/api/lines/clutch/stock").json()
    assert books["components"]["hub"]["received"] == 170
