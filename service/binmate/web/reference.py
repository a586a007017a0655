"""The OpenAPI description, arranged for a page that a person reads."""

import json
from collections import defaultdict
from typing import Any, NamedTuple

Json = dict[str, Any]  # A piece of the OpenAPI document.


class Row(NamedTuple):
    """One parameter of a route, or one field of a type."""

    name: str
    schema: Json
    required: bool
    description: str


class Operation(NamedTuple):
    """One route with one method."""

    name: str
    method: str
    path: str
    description: str
    inputs: list[Row]
    example: str | None
    responses: Json


class Reference:
    """The routes by group, and the fields of every type."""

    def __init__(self, openapi: Json) -> None:
        self.info: Json = openapi["info"]
        self.schemas = {name: _rows(s) for name, s in openapi["components"]["schemas"].items()}
        self.groups: dict[str, list[Operation]] = defaultdict(list)
        for path, methods in openapi["paths"].items():
            for method, described in methods.items():
                self.groups[described["tags"][0]].append(_operation(method, path, described))


def _operation(method: str, path: str, described: Json) -> Operation:
    inputs = [
        Row(each["name"], each["schema"], each["required"], each.get("description", ""))
        for each in described.get("parameters", [])
        if each["in"] == "query" or "enum" in each["schema"]
    ]
    example = None
    if "requestBody" in described:
        fields = _rows(described["requestBody"]["content"]["application/json"]["schema"])
        inputs += fields
        shown = {row.name: row.schema["examples"][0] for row in fields if "examples" in row.schema}
        example = json.dumps(shown)
    name, text = described["operationId"], described["description"]
    return Operation(name, method.upper(), path, text, inputs, example, described["responses"])


def _rows(schema: Json) -> list[Row]:
    return [
        Row(name, field, name in schema.get("required", []), field.get("description", ""))
        for name, field in schema.get("properties", {}).items()
    ]
