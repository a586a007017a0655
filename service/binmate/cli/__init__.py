"""The `binmate` command. Each subcommand imports its heavy parts only when it runs."""

import typer

app = typer.Typer(
    help="Selective assembly beside a production line.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
)
