"""`binmate run`: the daemon."""

from pathlib import Path
from typing import Annotated, Any

import typer

from binmate.cli.failure import fail, line_file_or_exit

CANNOT_START = 1
MOST_LINES = 100
DATA_DIR = Path("binmate-data")


def option(name: str, metavar: str, text: str, **checks: Any) -> Any:
    """A flag that can also be set by the variable of the same name, such as BINMATE_DATA_DIR."""
    variable = "BINMATE_" + name.upper().replace("-", "_")
    return typer.Option(f"--{name}", metavar=metavar, envvar=variable, help=text, **checks)


DataDir = Annotated[
    Path, option("data-dir", "DIR", "Where binmate's own broker, store and history are kept.")
]
HistoryUrl = Annotated[
    str | None,
    option("history", "URL", "The history's database. Without it, an SQLite file in --data-dir."),
]


def run(
    lines: Annotated[
        list[Path],
        typer.Argument(metavar="LINE.toml...", envvar="BINMATE_LINES", help="One for each line."),
    ],
    mqtt: Annotated[
        str | None, option("mqtt", "URL", "The plant's broker. Without it, binmate runs its own.")
    ] = None,
    redis: Annotated[
        str | None, option("redis", "URL", "The plant's store. Without it, binmate runs its own.")
    ] = None,
    history: HistoryUrl = None,
    http: Annotated[
        str, option("http", "HOST:PORT", "Where to serve the pages and the metrics.")
    ] = "127.0.0.1:8080",
    data_dir: DataDir = DATA_DIR,
    mqtt_listen: Annotated[
        str | None,
        option("mqtt-listen", "HOST:PORT", "Where binmate's own broker listens (127.0.0.1:1883)."),
    ] = None,
    replicas: Annotated[
        int,
        option("replicas", "N", "Answer only once N replicas of the store have the data.", min=0),
    ] = 0,
    resort: Annotated[
        list[str] | None,
        option(
            "resort", "TOKEN", "Confirm a re-sort of the rack. The log gives the steps and token."
        ),
    ] = None,
    accept_books: Annotated[
        list[str] | None,
        option(
            "accept-books",
            "TOKEN",
            "Run on although the store has lost data. The log gives the token.",
        ),
    ] = None,
) -> None:
    """Run lines: answer gauges, keep the books and instruct stations. SIGHUP reloads the files."""
    from binmate.cli.daemon.logs import start_logging
    from binmate.cli.daemon.serve import serve
    from binmate.embedded import EmbeddedServers
    from binmate.endpoint import Endpoint, ServerError
    from binmate.history.database import Database
    from binmate.runtime.source import LineSource, UnusableLineFile

    if len(lines) > MOST_LINES:
        fail(f"one daemon runs at most {MOST_LINES} lines: spread them over several")
    sources: dict[str, LineSource] = {}
    for path in lines:
        line_file = line_file_or_exit(path)
        if other := sources.get(line_file.line):
            fail(f"{other.path} and {path} both describe the line {line_file.line}")
        sources[line_file.line] = LineSource(path, line_file, resort or ())
    if replicas and not redis:
        fail("--replicas needs --redis: binmate's own store has no replicas")
    try:
        endpoint = Endpoint.parse(http, 8080, "--http")
        database = Database.chosen(history, data_dir)
    except ServerError as error:
        fail(error)

    start_logging()
    servers = EmbeddedServers(data_dir, mqtt=mqtt, redis=redis, listen=mqtt_listen)
    try:
        serve(list(sources.values()), servers, database, endpoint, accept_books or (), replicas)
    except ServerError as error:
        fail(error, CANNOT_START)
    except UnusableLineFile as error:
        fail(error)
