"""The three jobs of docs/match.md, run as the page shows them."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from binmate.cli import app

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "match.md").read_text(encoding="utf-8")
JOBS = re.findall(r"```toml\n(.*?)```\n\n```console\n\$ binmate (.*?)\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(3))
def test_a_job_prints_what_the_manual_shows(number, monkeypatch):
    line_file, command, shown = JOBS[number]
    monkeypatch.chdir(ROOT / "config" / "jobs")
    assert Path(command.split()[1]).read_text(encoding="utf-8") == line_file
    printed = CliRunner().invoke(app, command.split()).stdout.splitlines()
    assert [line for line in printed if line in shown.splitlines()] == shown.splitlines()
