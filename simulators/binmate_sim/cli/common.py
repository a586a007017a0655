"""What the subcommands share: options, and how they end."""

import math
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from binmate.product.linefile import LineFile

FAULT = 1
STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]

LinePath = Annotated[Path, typer.Argument(metavar="LINE.toml", help="The line file.")]
Seed = Annotated[int, typer.Option(min=0, help="Decides the sizes of the parts.")]
Drift = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COMPONENT",
        help="Swing its mean by half a sigma, once in 1500 sets. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]


def finite(number: float | None) -> float | None:
    if number is not None and not math.isfinite(number):
        raise typer.BadParameter("must be a finite number")
    return number


def checked_line_file(path: Path, drift: Sequence[str]) -> "LineFile":
    from binmate.cli.failure import fail, line_file_or_exit
    from binmate.trial.parts import check_gauged

    line_file = line_file_or_exit(path)
    try:
        check_gauged(line_file, drift)
    except ValueError as error:
        fail(f"--drift: {error}")
    return line_file


@contextmanager
def on_stop_signal(stop: Callable[[], object]) -> Iterator[None]:
    """Call `stop` at Ctrl-C, SIGTERM or SIGHUP. One that is ignored, as under nohup, stays so."""
    earlier = {
        number: signal.signal(number, lambda *_: stop())
        for number in STOP_SIGNALS
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
