"""The manual and the help leave out nothing that a user can write."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

from binmate.cli import app
from binmate.product.json_schema import line_file_schema
from binmate_sim.cli import app as simulator

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
COMMANDS = {
    f"{program} {name}": command
    for program, each in (("binmate", app), ("binmate-sim", simulator))
    for name, command in get_command(each).commands.items()
}


def test_every_key_of_the_line_file_is_in_the_manual():
    schema = line_file_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    written = set(re.findall(r"(?:`\[?|^\[?)(\w+)(?:[`.\]]| =)", MANUAL, re.M))
    assert keys - written == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_in_the_manual(name):
    flags = {flag for each in COMMANDS[name].params for flag in each.opts if flag.startswith("--")}
    assert flags - set(re.findall(r"--[\w-]+", MANUAL)) == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_of_every_command_has_an_example(name):
    assert name in COMMANDS[name].epilog
