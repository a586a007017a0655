import json
import tomllib

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from binmate.cli import app
from binmate.product.examples import example_path, examples

SCHEMA = json.loads(CliRunner().invoke(app, ["schema"]).stdout)


def test_the_schema_accepts_every_example():
    Draft202012Validator.check_schema(SCHEMA)
    for name in examples():
        Draft202012Validator(SCHEMA).validate(tomllib.loads(example_path(name).read_text("utf-8")))


@pytest.mark.parametrize(
    ("old", "new"),
    [("capacity", "capacty"), ("bins = 9", "bins = 0"), ("components.hub", 'components."a b"')],
)
def test_the_schema_refuses_a_mistake(old, new):
    text = example_path("clutch").read_text("utf-8").replace(old, new)
    assert not Draft202012Validator(SCHEMA).is_valid(tomllib.loads(text))


def test_every_key_has_a_description():
    tables = {"": SCHEMA} | SCHEMA["$defs"]
    assert [
        f"{name}.{key}"
        for name, table in tables.items()
        for key, described in table["properties"].items()
        if "description" not in described and "$ref" not in described
    ] == []
