"""What the subcommands share: some options, loading the line file, and stopping."""

import math
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from binmate.product.linefile import LineFile
    from binmate.trial.habits import Habits

FAULT = 1
STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]

LinePath = Annotated[Path, typer.Argument(metavar="LINE.toml", help="The line file.")]
Seed = Annotated[int, typer.Option(min=0, help="Decides the sizes of the parts.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]


def finite(number: float | None) -> float | None:
    """An option's callback that refuses infinity and NaN."""
    if number is not None and not math.isfinite(number):
        raise typer.BadParameter("must be a finite number")
    return number


def checked_line_file(path: Path, habits: "Habits") -> "LineFile":
    """Load a line file, or exit if it is faulty or the habits do not suit it."""
    from binmate.cli.failure import fail, line_file_or_exit

    line_file = line_file_or_exit(path)
    try:
        habits.check(line_file)
    except ValueError as error:
        fail(f"--{error}")
    return line_file


@contextmanager
def on_stop_signal(stop: Callable[[], object]) -> Iterator[None]:
    """Call `stop` at Ctrl-C, SIGTERM or SIGHUP. A signal that nohup ignores stays ignored."""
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
