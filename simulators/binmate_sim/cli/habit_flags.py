"""The flags for the floor's habits, which every subcommand takes."""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from binmate_sim.cli.common import finite

if TYPE_CHECKING:
    from binmate.trial.habits import Habits


def _flag(text: str, metavar: str, **checks: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The floor's habits", **checks)


def _amount(text: str, metavar: str, most: float | None = None) -> Any:
    return _flag(text, metavar, min=0, max=most, callback=finite)


def _habits(
    drift: Annotated[
        list[str] | None,
        _flag("Swing its mean by half a sigma, once in 1500 sets. May be repeated.", "COMPONENT"),
    ] = None,
    tote: Annotated[
        int,
        _flag("Each component comes so many sets at a time, in turn.", "SETS", min=1, max=10_000),
    ] = 1,
    gauge_sigma: Annotated[
        float | None, _amount("The error of every gauge, in place of the file's.", "SIGMA")
    ] = None,
    bias: Annotated[
        list[str] | None,
        _flag("Its gauge reads so much too high from set 300. May be repeated.", "COMPONENT=SIZE"),
    ] = None,
    measure: Annotated[
        float | None, _amount("Confirm with the fits, measured with this error.", "SIGMA")
    ] = None,
    slip: Annotated[
        float, _amount("The share of picks taken, unnoticed, from the next bin.", "SHARE", 1)
    ] = 0.0,
    wrap: Annotated[
        int | None, _flag("Part ids start again after so many parts.", "PARTS", min=1)
    ] = None,
    repeat: Annotated[float, _amount("The share of messages sent twice.", "SHARE", 1)] = 0.0,
    break_every: Annotated[
        int | None, _flag("The gauges take a break after every so many sets.", "SETS", min=1)
    ] = None,
    break_seconds: Annotated[float, _amount("The length of a break.", "SECONDS")] = 900.0,
) -> "Habits":
    from binmate.trial.habits import Habits

    return Habits(
        drift=tuple(drift or ()),
        tote=tote,
        gauge_sigma=gauge_sigma,
        bias=dict(map(_bias, bias or ())),
        measure=measure,
        slip=slip,
        wrap=wrap,
        repeat=repeat,
        break_every=break_every,
        break_seconds=break_seconds,
    )


def _bias(text: str) -> tuple[str, float]:
    component, _, amount = text.partition("=")
    try:
        if math.isfinite(size := float(amount)):
            return component, size
    except ValueError:
        pass
    raise typer.BadParameter("give a component and a size, such as hub=0.06", param_hint="--bias")


def with_habit_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags in place of its first parameter, which then gets the Habits."""
    flags = inspect.signature(_habits).parameters
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def run(**options: Any) -> None:
        habits = _habits(**{name: options.pop(name) for name in flags})
        command(habits, **options)

    # Typer reads the signature and the annotations, and has no other way to share options.
    parameters = [*own, *flags.values()]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
