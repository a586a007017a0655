"""The line file's JSON Schema."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from binmate.product.linefile import LineFile


class _TomlSchema(GenerateJsonSchema):
    """A schema for TOML, which has no null: an optional key is simply left out."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        generated = super().default_schema(schema)
        default = generated.get("default")
        if default is None or isinstance(default, dict):
            generated.pop("default", None)
        return generated

    def dict_schema(self, schema: core_schema.DictSchema) -> JsonSchemaValue:
        generated = super().dict_schema(schema)
        if "patternProperties" in generated:  # A name that misses the pattern is a fault.
            generated["additionalProperties"] = False
        return generated

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def line_file_schema() -> JsonSchemaValue:
    """The keys of a line file with their types, ranges and descriptions."""
    schema = LineFile.model_json_schema(schema_generator=_TomlSchema)
    return {"$schema": _TomlSchema.schema_dialect} | schema | {"title": "binmate line file"}
