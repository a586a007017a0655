"""The flags for the floor's habits, which every subcommand takes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from inspect import Signature, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from binmate_sim.cli.common import finite

if TYPE_CHECKING:
    from binmate.trial.habits import Habits

PANEL = "The floor's habits"


def _flag(text: str, metavar: str, **checks: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=PANEL, **checks)


def _amount(text: str, metavar: str, most: float | None = None) -> Any:
    return _flag(text, metavar, min=0, max=most, callback=finite)


def _habits(
    ordinary: Annotated[
        bool,
        typer.Option(
            "--ordinary/--perfect",
            help="Ordinary is a good plant on a normal day: --gauge-error 0.1 --slip 0.002 "
            "--misplace 0.002 --notice 0.5 --inspect 0.02, unless those are given.",
            rich_help_panel=PANEL,
        ),
    ] = False,
    mix: Annotated[
        str | None, _flag("The variants' shares. The default is equal ones.", "VARIANT=SHARE,...")
    ] = None,
    run: Annotated[
        int, _flag("The assemblies in each order.", "ASSEMBLIES", min=1, max=10_000)
    ] = 10,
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
    gauge_error: Annotated[
        float | None,
        _amount("Each gauge's error as a share of sigma, unless the file gives it.", "SHARE", 10),
    ] = None,
    bias: Annotated[
        list[str] | None,
        _flag("Its gauge reads so much too high from set 300. May be repeated.", "COMPONENT=SIZE"),
    ] = None,
    measure: Annotated[
        float | None, _amount("Confirm with the fits, measured with this error.", "SIGMA")
    ] = None,
    slip: Annotated[
        float | None, _amount("The share of picks taken, unnoticed, from the next bin.", "SHARE", 1)
    ] = None,
    misplace: Annotated[
        float | None, _amount("The share of parts put, unnoticed, in the next bin.", "SHARE", 1)
    ] = None,
    notice: Annotated[
        float | None,
        _amount("How often a part is seen in a bin that should be empty.", "SHARE", 1),
    ] = None,
    inspect: Annotated[
        float | None, _amount("The share of assemblies that are inspected.", "SHARE", 1)
    ] = None,
    wrap: Annotated[
        int | None, _flag("Part ids start again after so many parts.", "PARTS", min=1)
    ] = None,
    repeat: Annotated[float, _amount("The share of messages sent twice.", "SHARE", 1)] = 0.0,
    break_every: Annotated[
        int | None, _flag("The gauges take a break after every so many sets.", "SETS", min=1)
    ] = None,
    break_seconds: Annotated[float, _amount("The length of a break.", "SECONDS")] = 900.0,
) -> "Habits":
    from binmate.trial.habits import IDEAL, ORDINARY

    usual = ORDINARY if ordinary else IDEAL
    return replace(
        usual,
        gauge_error=usual.gauge_error if gauge_error is None else gauge_error,
        slip=usual.slip if slip is None else slip,
        misplace=usual.misplace if misplace is None else misplace,
        notice=usual.notice if notice is None else notice,
        inspect=usual.inspect if inspect is None else inspect,
        drift=tuple(drift or ()),
        mix=mix,
        run=run,
        tote=tote,
        gauge_sigma=gauge_sigma,
        bias=dict(map(_bias, bias or ())),
        measure=measure,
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


def with_habit_flags(command: Callable[..., None], *, ordinary: bool) -> Callable[..., None]:
    """Give a command these flags in place of its first parameter, which then gets the Habits.

    `ordinary` says whether its floor is an ordinary one by default, or a perfect one.
    """
    flags = dict(signature(_habits).parameters)
    flags["ordinary"] = flags["ordinary"].replace(default=ordinary)
    _, *own = signature(command).parameters.values()

    @wraps(command)
    def run(**options: Any) -> None:
        habits = _habits(**{name: options.pop(name) for name in flags})
        command(habits, **options)

    # Typer reads the signature and the annotations, and has no other way to share options.
    parameters = [*own, *flags.values()]
    vars(run)["__signature__"] = Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
