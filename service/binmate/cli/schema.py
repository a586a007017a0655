"""`binmate schema`: the line file's JSON Schema, for editors."""

import json

import typer

from binmate.product.json_schema import line_file_schema


def schema() -> None:
    """Print the line file's JSON Schema, so that an editor can complete and explain its keys.

    Save it beside your line file, and make this the line file's first line:
    #:schema ./binmate.schema.json
    """
    typer.echo(json.dumps(line_file_schema(), indent=2))
