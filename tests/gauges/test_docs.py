"""The manual's examples do what it says of them."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from binmate.cli import app
from binmate.product.parse import parse_line_file
from support.gauges import Inbound

PAGE = (Path(__file__).parents[2] / "docs/gauges.md").read_text(encoding="utf-8")
TABLES = re.findall(
    r"^\*\*[^\n`]*`([^`]+)`[^\n]*\n\n```toml\n\[components\.hub\.gauge\]\n(.*?)```",
    PAGE,
    re.M | re.S,
)
PATTERNS = re.findall(r"^\| `([^`]+)` \| `([^`]*\{value\}[^`]*)` \|$", PAGE, re.M)


def sizes(line_text, keys, payload):
    line = parse_line_file(line_text(hub=keys))
    [reading] = Inbound(line).decode(line.components["hub"].gauge.topic, payload.encode())
    return reading.sizes


@pytest.mark.parametrize("index", range(8))
def test_a_gauge_table_reads_the_payload_beside_it(line_text, index):
    payload, keys = TABLES[index]
    assert sizes(line_text, keys, payload) == (55.312,)


@pytest.mark.parametrize("index", range(4))
def test_a_pattern_reads_the_line_beside_it(line_text, index):
    line, pattern = PATTERNS[index]
    keys = f"topic = 'p/g'\nformat = 'text'\npattern = '{pattern}'"
    assert sizes(line_text, keys, line) == (55.312,)


def test_listen_prints_what_is_shown(line_text, tmp_path, monkeypatch):
    command, shown = re.search(r"```console\n\$ binmate (.*?)\n(.*?)```", PAGE, re.S).groups()
    (tmp_path / "line.toml").write_text(line_text())
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, shlex.split(command)).output == shown
