"""The command `binmate-sim play`."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from binmate_sim.cli.common import (
    FAULT,
    AsJson,
    LinePath,
    Seed,
    checked_line_file,
    finite,
    on_stop_signal,
)

if TYPE_CHECKING:
    from binmate.trial.habits import Habits
    from binmate.trial.score import Score
    from binmate_sim.play.simulated_gauges import SimulatedGauges

IN_PRODUCTION = (
    "this line has had parts that may be real, and simulated ones would spoil its books. "
    "If it is only a test line, give --test-line"
)


def play(
    habits: "Habits",
    line: LinePath,
    mqtt: Annotated[
        str, typer.Option(envvar="BINMATE_MQTT", metavar="URL", help="The daemon's broker.")
    ] = "mqtt://127.0.0.1:1883",
    sets: Annotated[
        int, typer.Option(min=0, help="How many assemblies' parts to gauge. 0: until stopped.")
    ] = 1000,
    rate: Annotated[
        float,
        typer.Option(min=0, callback=finite, help="Sets a second. 0: as fast as answers come."),
    ] = 50.0,
    seed: Seed = 1,
    station: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Work only this station, not all. May be repeated."),
    ] = None,
    gauges_only: Annotated[
        bool, typer.Option("--gauges-only", help="Leave the stations to others.")
    ] = False,
    test_line: Annotated[
        bool, typer.Option("--test-line", help="Play although the line has had other parts.")
    ] = False,
    patience: Annotated[
        float, typer.Option(min=1, callback=finite, help="Seconds to wait for any one answer.")
    ] = 60.0,
    as_json: AsJson = False,
) -> None:
    """Play gauges and operators against a running daemon, then audit its books.

    Its parts go into the books, so it refuses a line that may be in production.
    """
    from binmate.cli.failure import fail
    from binmate.endpoint import ServerError
    from binmate.mqtt.line_client import NoAnswer
    from binmate.trial.physical_rack import Violation
    from binmate_sim.play.player import Player
    from binmate_sim.play.simulated_gauges import LAST_ANSWER_SECONDS, SimulatedGauges

    line_file = checked_line_file(line, habits)
    if gauges_only and station:
        fail("--gauges-only works no station, so it cannot go with --station")
    options: dict[str, Any] = {
        "seed": seed,
        "habits": habits,
        "patience": patience,
        "tell": lambda note: typer.echo(note, err=True),
    }
    try:
        player = (
            SimulatedGauges(line_file, mqtt, **options)
            if gauges_only
            else Player(line_file, mqtt, stations=station or [], shared=True, **options)
        )
    except ValueError as error:
        fail(error)
    except ServerError as error:
        fail(error, FAULT)
    try:
        # The play runs on another thread, so that the signal handler cannot interrupt it while
        # it holds a lock that the handler needs.
        stopper = on_stop_signal(lambda: player.stop(min(patience, LAST_ANSWER_SECONDS)))
        with player, ThreadPoolExecutor(1) as thread:
            if not test_line and player.may_be_in_production():
                fail(IN_PRODUCTION)
            with stopper:
                thread.submit(player.run, sets or None, rate).result()
            player.audit()
    except (Violation, NoAnswer, ServerError) as error:
        fail(error, FAULT)
    figures, words = _score(player.score()) if isinstance(player, Player) else _tally(player)
    verdict = "the bins' counts are not audited after slips" if habits.errs else "the books agree"
    typer.echo(json.dumps(figures) if as_json else f"{words}; {verdict}")


def _score(score: "Score") -> tuple[dict[str, Any], str]:
    words = f"{score.sets} sets: {score.assemblies} assemblies"
    if score.uninspected:
        words += f" ({score.uninspected} not inspected)"
    if score.assemblies > score.uninspected:
        words += (
            f", {score.good_per_1000:.1f} good and {score.surplus_per_1000:.1f} surplus per 1000, "
            f"first pass {score.first_pass:.1%} (promised {score.promised_first_pass:.1%})"
        )
    if score.regauged_per_1000:
        words += f", {score.regauged_per_1000:.1f} gauged again per 1000"
    return asdict(score), words


def _tally(gauges: "SimulatedGauges") -> tuple[dict[str, Any], str]:
    counts = {
        status: sum(gauges.placed[name, status] for name in gauges.line_file.gauged)
        for status in ("stored", "out_of_tolerance", "no_room")
    }
    words = ", ".join(f"{count} {status.replace('_', ' ')}" for status, count in counts.items())
    return {"sets": gauges.sets, **counts}, f"{gauges.sets} sets: {words}"
