"""The command `binmate-sim demo`."""

import sys
from enum import StrEnum
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from binmate_sim.cli.common import FAULT, Seed, checked_line_file, finite, on_stop_signal

if TYPE_CHECKING:
    from binmate.trial.habits import Habits

EXAMPLE = "clutch-adaptive"
WATCHED_RATE = 0.4
PERSON_RATE = 2.0  # This is the most, since the gauges keep pace with the person.
UNWATCHED_RATE = 50.0
UNWATCHED_SECONDS = 20.0


class Operator(StrEnum):
    """Who works the stations."""

    SIMULATED = "simulated"
    ME = "me"


def demo(
    habits: "Habits",
    line: Annotated[
        str, typer.Argument(metavar="LINE", help="A line file, or the name of an example.")
    ] = EXAMPLE,
    operator: Annotated[
        Operator, typer.Option(help="With me, you confirm on the station's display.")
    ] = Operator.SIMULATED,
    sets: Annotated[
        int | None,
        typer.Option(
            min=0,
            help="End so many sets after the warm-up. 0: run until stopped.",
            show_default=f"until stopped; without a terminal, {UNWATCHED_SECONDS:g} seconds",
        ),
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(
            min=0,
            callback=finite,
            help="Sets a second. 0: as fast as answers come.",
            show_default=f"{WATCHED_RATE:g}; without a terminal, {UNWATCHED_RATE:g}",
        ),
    ] = None,
    warm_up: Annotated[int, typer.Option(min=0, help="Sets to play at full speed first.")] = 150,
    seed: Seed = 1,
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="The displays' port.", show_default="8080, if free"),
    ] = None,
) -> None:
    """Run servers, daemon, simulated gauges and an operator, and show the line at work."""
    from binmate.cli.failure import fail
    from binmate.endpoint import ServerError
    from binmate.mqtt.line_client import NoAnswer
    from binmate.product.examples import example_path
    from binmate.trial.physical_rack import Violation
    from binmate_sim.demo.daemon import DemoDaemon, forget_plant_settings
    from binmate_sim.demo.show import Programme, Show

    path = Path(line)
    if not path.exists() and line == path.stem:
        try:
            path = example_path(line)
        except ValueError as error:
            fail(error)
    line_file = checked_line_file(path, habits)
    watched, person = sys.stdout.isatty(), operator is Operator.ME
    if rate is None:
        rate = PERSON_RATE if person else WATCHED_RATE if watched else UNWATCHED_RATE
    seconds = None if watched or sets is not None else UNWATCHED_SECONDS
    programme = Programme(warm_up, sets or None, rate, seconds, person, seed, habits)
    forget_plant_settings()
    stopping = Event()
    with on_stop_signal(stopping.set):
        try:
            summary = Show(line_file, programme, stopping).run(DemoDaemon(path, port))
        except (ServerError, Violation, NoAnswer) as error:
            fail(error, FAULT)
        typer.echo(summary)
        if seconds and not stopping.is_set():
            typer.echo(f"Without a terminal the demo ends after {seconds:g} s; --sets 0 runs on.")
