"""`binmate status`: asks a running daemon over HTTP how its lines are, and puts that into words."""

import json
import time
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

from binmate.cli.failure import fail, line_file_or_exit
from binmate.cli.run import option
from binmate.endpoint import Endpoint, ServerError, Url

NOT_ONLINE, NO_ANSWER = 1, 3
TIMEOUT_SECONDS = 15.0
# A daemon that listens on every address is asked on loopback, so both can share BINMATE_HTTP.
LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}
PRODUCTION = ("stock", "quality", "stations", "refusals", "notices")
MOST_ROWS = 12  # A longer list is cut short. The JSON has all of it.
MOST_PICKS = 4
RECENT_SECONDS = 3600.0  # An older refusal is not mentioned.
STATES = {"standby": "on standby in this daemon", "halted": "halted, and needs a person"}
ACTIONS = {
    "mate": "has an assembly to build",
    "set_aside": "has parts to set aside",
    "regauge": "has bins to send back to the gauge",
}

Json = dict[str, Any]  # an answer of the HTTP API


def status(
    lines: Annotated[
        list[str] | None,
        typer.Argument(metavar="[LINE]...", help="Names or line files. By default, every line."),
    ] = None,
    http: Annotated[
        str, option("http", "HOST:PORT", "Where the daemon serves its pages. A URL will do.")
    ] = "127.0.0.1:8080",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Say how the running lines are, and what needs attention.

    It exits with 0 if every line is online, 1 if one is not, and 3 if no daemon answers.
    """
    names = [
        line_file_or_exit(Path(each)).line if each.endswith(".toml") else each
        for each in lines or []
    ]
    try:
        report = _report(_Daemon(http), names)
    except ServerError as error:
        fail(error)
    typer.echo(json.dumps(report, indent=2, ensure_ascii=False) if as_json else describe(report))
    raise typer.Exit(0 if report["ready"] else NOT_ONLINE)


class _Daemon:
    """A daemon's HTTP port. Raises ServerError if the address cannot be read."""

    def __init__(self, address: str) -> None:
        url = Url.parse(address, ("http", "https"), "--http")
        usual_port = 443 if url.scheme == "https" else 80 if "://" in address else 8080
        host, port = Endpoint.parse(",".join(url.hosts), usual_port, "--http")
        self.endpoint = Endpoint(LOOPBACK.get(host, host), port)
        self._connect = HTTPSConnection if url.scheme == "https" else HTTPConnection

    def get(self, path: str, *keys: str) -> Json | None:
        """These keys of the answer, or None if it lacks one, as an error does. Raises OSError."""
        with closing(self._connect(*self.endpoint, timeout=TIMEOUT_SECONDS)) as connection:
            try:
                connection.request("GET", path)
                answer = json.loads(connection.getresponse().read())
                return {key: answer[key] for key in keys}
            except (HTTPException, ValueError, LookupError, TypeError):
                return None


def _report(daemon: _Daemon, names: list[str]) -> Json:
    """What the API says of the lines of these names, or of every line if none is named."""
    try:
        readiness = daemon.get("/readyz", "ready", "lines")
    except OSError as error:
        fail(
            f"no daemon answers at {daemon.endpoint} ({error.strerror or error}). "
            "Start one with `binmate run`, or give its address with --http.",
            NO_ANSWER,
        )
    if readiness is None:
        fail(f"what answers at {daemon.endpoint} is not binmate's HTTP port", NO_ANSWER)
    known = readiness["lines"]
    if unknown := [name for name in names if name not in known]:
        fail(f"the daemon has no line {unknown[0]!r}. It has: {', '.join(known)}")
    lines = {
        name: known[name] | {"production": _production(daemon, name)} for name in names or known
    }
    ready = all(line["state"] == "online" and line["production"] for line in lines.values())
    return {"ready": ready, "lines": lines}


def _production(daemon: _Daemon, line: str) -> Json | None:
    """A part of the line's overview, with each pick's label. None if the books cannot be shown."""
    path = f"/api/lines/{quote(line, safe='')}"
    try:
        production, layout = (
            daemon.get(f"{path}/overview", *PRODUCTION),
            daemon.get(path, "components"),
        )
    except OSError:
        return None
    if not (production and layout):
        return None
    labels = {rack["name"]: dict(enumerate(rack["labels"], 1)) for rack in layout["components"]}
    for told in production["stations"].values():
        for pick in told.setdefault("picks", []):
            pick["label"] = labels.get(pick["component"], {}).get(pick["bin"], "")
    return production


def describe(report: Json) -> str:
    """One paragraph for each line. Text from gauges cannot send control codes to the terminal."""
    text = "\n\n".join("\n".join(_line(name, line)) for name, line in report["lines"].items())
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def _line(name: str, line: Json) -> Iterator[str]:
    if line["state"] != "online":
        yield f"{name} is {STATES.get(line['state'], line['state'])}: {line['reason']}"
    elif line["production"]:
        yield f"{name} is online."
    else:
        yield f"{name} says that it is online, but did not answer. Read the daemon's log."
    attention = [warning["text"] for warning in line["warnings"]]
    if production := line["production"]:
        yield from _section("Assemblies", list(_assemblies(production)))
        yield from _section("Stations", list(_stations(production)))
        yield from _section("Stock", list(_stock(production["stock"])))
        attention += _attention(production)
    yield from _section("Needs attention", attention)


def _section(heading: str, rows: list[str]) -> Iterator[str]:
    if rows:
        yield f"  {heading}"
        yield from (f"    {row}" for row in rows[:MOST_ROWS])
    if len(rows) > MOST_ROWS:
        yield f"    and {len(rows) - MOST_ROWS} more, which --json lists"


def _assemblies(production: Json) -> Iterator[str]:
    counts, quality = production["stock"]["assemblies"], production["quality"]
    if not (built := sum(counts.values())):
        yield "None has been built yet."
        return
    yield (
        f"{built:,} built: {counts['passed']:,} passed, {counts['failed']:,} failed "
        f"and {counts['done']:,} not inspected."
    )
    if quality["first_pass"] is not None and quality["promised_first_pass"] is not None:
        yield (
            f"Lately {quality['first_pass']:.1%} have passed, "
            f"and binmate expected {quality['promised_first_pass']:.1%}."
        )


def _stations(production: Json) -> Iterator[str]:
    for name, told in production["stations"].items():
        if told["action"] in ACTIONS:
            yield f"{name} {ACTIONS[told['action']]} ({told['id']}): {_picks(told['picks'])}."
        else:
            yield f"{name} is waiting: {told['reason']}"


def _picks(picks: list[Json]) -> str:
    texts = [
        f"{pick['quantity']} x " * (pick["quantity"] > 1)
        + f"{pick['position']} from bin {pick['label'] or pick['bin']}"
        for pick in picks[:MOST_PICKS]
    ]
    more = len(picks) - len(texts)
    return ", ".join(texts) + (f" and {more} more" if more else "")


def _stock(stock: Json) -> Iterator[str]:
    for name, books in stock["components"].items():
        yield (
            f"{name}: {sum(books['bins']):,} in the rack. Of {books['received']:,} received, "
            f"{books['no_room'] + books['set_aside']:,} surplus "
            f"and {books['out_of_tolerance']:,} out of tolerance."
        )


def _attention(production: Json) -> Iterator[str]:
    if production["refusals"]:
        last = production["refusals"][0]
        if time.time() - last["at"] < RECENT_SECONDS:
            at = time.strftime("%H:%M:%S", time.localtime(last["at"]))
            yield f"A message was refused at {at}: {last['reason']}"
    yield from (each["text"] for each in [*production["quality"]["advice"], *production["notices"]])
