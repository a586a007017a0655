"""Programs and files that were written for the release rely on the names in names.toml.

Names may be added to the product freely. None of these may go.
"""

import dataclasses
import inspect
import pkgutil
import re
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import binmate.cli
import binmate_sim.cli
from binmate.product.linefile import LineFile
from support.small_line import fill, write_line
from support.waiting import wait_for

RELEASED = tomllib.loads(Path(__file__).with_name("names.toml").read_text())
PROGRAMS = {"binmate": binmate.cli.app, "binmate-sim": binmate_sim.cli.app}


def missing(released, found):
    return sorted(set(released) - set(found))


def flags_of(command_line):
    """The flags of a command such as "binmate run", and the variables that can stand for them."""
    program, name = command_line.split()
    for parameter in get_command(PROGRAMS[program]).commands[name].params:
        yield from (flag for flag in parameter.opts + parameter.secondary_opts if flag[0] == "-")
        yield from filter(None, [parameter.envvar])


def keys_in(schema, definitions, path=()):
    """Each key path of a JSON Schema, with * for any name. A choice is spelt `path=word`."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield from (f"{'.'.join(path)}={word}" for word in schema.get("enum", []))
    for key, inner in schema.get("properties", {}).items():
        yield ".".join((*path, key))
        yield from keys_in(inner, definitions, (*path, key))
    for inner in (*schema.get("anyOf", []), schema.get("items")):
        yield from keys_in(inner, definitions, path) if inner else ()
    for inner in (
        *schema.get("patternProperties", {}).values(),
        schema.get("additionalProperties"),
    ):
        yield from keys_in(inner, definitions, (*path, "*")) if isinstance(inner, dict) else ()


def parameters_of(name):
    return list(inspect.signature(pkgutil.resolve_name(name)).parameters)


def attributes_of(name):
    kind = pkgutil.resolve_name(name)
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    return {each for each in (*dir(kind), *fields) if not each.startswith("_")}


def without_placeholder_names(route):
    return re.sub(r"\{\w+\}", "{}", route)


@pytest.mark.parametrize("command_line", RELEASED["flags"])
def test_flags(command_line):
    assert missing(RELEASED["flags"][command_line], flags_of(command_line)) == []


def test_line_file_keys():
    schema = LineFile.model_json_schema()
    assert missing(RELEASED["line_file_keys"], keys_in(schema, schema["$defs"])) == []


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_python_parameters_keep_their_names_and_order(name):
    released = RELEASED["parameters"][name]
    assert parameters_of(name)[: len(released)] == released


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_python_attributes(name):
    assert missing(RELEASED["attributes"][name], attributes_of(name)) == []


@pytest.mark.parametrize("name", RELEASED["exceptions"])
def test_python_exceptions(name):
    assert issubclass(pkgutil.resolve_name(name), Exception)


def test_routes_metrics_and_topics_of_a_running_line(run_daemon, probe, tmp_path):
    daemon = run_daemon(write_line(tmp_path))
    client = probe(daemon.mqtt_url, "gap")
    instruction = fill(client)
    client.send("station/main/confirm", {"instruction": instruction["id"], "result": "passed"})
    client.send("reading/shaft", b"nonsense")
    for command in RELEASED["commands"]:
        client.send(f"command/{command}", {"id": "c-1"})
        assert "ok" in client.expect(f"response/{command}", id="c-1")
    wait_for(lambda: client.last("stock")["assemblies"]["passed"], "the confirmation to count")
    for topic, fields in RELEASED["topics"].items():
        wait_for(
            lambda t=topic, f=fields: any(not missing(f, payload) for payload in client.heard(t)),
            f"a message on {topic} with {fields}",
        )

    paths = daemon.get("/api/openapi.json").json()["paths"]
    routes = [f"{method.upper()} {path}" for path in paths for method in paths[path]]
    assert missing(RELEASED["routes"], map(without_placeholder_names, routes)) == []
    assert [page for page in RELEASED["pages"] if daemon.get(page).status_code != 200] == []
    metrics = re.findall(r"^# TYPE (\S+)", daemon.get("/metrics").text, re.MULTILINE)
    assert missing(RELEASED["metrics"], metrics) == []
