"""Puts the report of `binmate status` into words."""

import time
from collections.abc import Iterator

from binmate.cli.status_query import LineReport, Pick, Production, Report, Stock

MOST_ROWS = 12  # A longer list is cut short. The JSON has all of it.
MOST_PICKS = 4
RECENT_SECONDS = 3600.0  # An older refusal is not mentioned.
STATES = {"standby": "on standby in this daemon", "halted": "halted, and needs a person"}
ACTIONS = {
    "mate": "has an assembly to build",
    "set_aside": "has parts to set aside",
    "regauge": "has bins to send back to the gauge",
}


def describe(report: Report) -> str:
    """One paragraph for each line. Text from gauges cannot send control codes to the terminal."""
    text = "\n\n".join("\n".join(_line(name, line)) for name, line in report.lines.items())
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def _line(name: str, line: LineReport) -> Iterator[str]:
    if line.state != "online":
        yield f"{name} is {STATES.get(line.state, line.state)}: {line.reason}"
    elif line.is_working:
        yield f"{name} is online."
    else:
        yield f"{name} says that it is online, but did not answer. Read the daemon's log."
    attention = [warning.text for warning in line.warnings]
    if production := line.production:
        yield from _section("Assemblies", list(_assemblies(production)))
        yield from _section("Stations", list(_stations(production)))
        yield from _section("Stock", list(_stock(production.stock)))
        attention += _attention(production)
    yield from _section("Needs attention", attention)


def _section(heading: str, rows: list[str]) -> Iterator[str]:
    if rows:
        yield f"  {heading}"
        yield from (f"    {row}" for row in rows[:MOST_ROWS])
    if len(rows) > MOST_ROWS:
        yield f"    and {len(rows) - MOST_ROWS} more, which --json lists"


def _assemblies(production: Production) -> Iterator[str]:
    counts, quality = production.stock.assemblies, production.quality
    if not (built := sum(counts.values())):
        yield "None has been built yet."
        return
    yield (
        f"{built:,} built: {counts['passed']:,} passed, {counts['failed']:,} failed "
        f"and {counts['done']:,} not inspected."
    )
    if quality.first_pass is not None and quality.promised_first_pass is not None:
        yield (
            f"Lately {quality.first_pass:.1%} have passed, "
            f"and binmate expected {quality.promised_first_pass:.1%}."
        )


def _stations(production: Production) -> Iterator[str]:
    for name, told in production.stations.items():
        if told.action in ACTIONS:
            yield f"{name} {ACTIONS[told.action]} ({told.id}): {_picks(told.picks)}."
        else:
            yield f"{name} is waiting: {told.reason}"


def _picks(picks: list[Pick]) -> str:
    texts = [
        f"{f'{pick.quantity} x ' if pick.quantity > 1 else ''}{pick.position} "
        f"from bin {pick.label or pick.bin}"
        for pick in picks[:MOST_PICKS]
    ]
    more = len(picks) - len(texts)
    return ", ".join(texts) + (f" and {more} more" if more else "")


def _stock(stock: Stock) -> Iterator[str]:
    for name, books in stock.components.items():
        yield (
            f"{name}: {sum(books.bins):,} in the rack. Of {books.received:,} received, "
            f"{books.no_room + books.set_aside:,} surplus "
            f"and {books.out_of_tolerance:,} out of tolerance."
        )


def _attention(production: Production) -> Iterator[str]:
    if production.refusals:
        last = production.refusals[0]
        if time.time() - last.at < RECENT_SECONDS:
            at = time.strftime("%H:%M:%S", time.localtime(last.at))
            yield f"A message was refused at {at}: {last.reason}"
    yield from (each.text for each in [*production.quality.advice, *production.notices])
