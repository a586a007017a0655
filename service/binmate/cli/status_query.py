"""Asks a running daemon over HTTP how its lines are. The models are what `status --json` prints."""

from collections.abc import Sequence
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import TypeVar
from urllib.parse import quote

from pydantic import BaseModel, ValidationError

from binmate.endpoint import Endpoint, Url

TIMEOUT_SECONDS = 15.0
# A daemon that listens on every address is asked on loopback, so both can share BINMATE_HTTP.
LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}

Model = TypeVar("Model", bound=BaseModel)


class NoAnswer(Exception):
    """No binmate daemon answers at the address."""


class UnknownLine(Exception):
    """The daemon has no line of that name."""


class Remark(BaseModel):
    """A warning, a notice or a piece of advice, in English."""

    text: str


class LineWarning(Remark):
    """Something that a person should look into, although it does not stop the line."""

    code: str


class Books(BaseModel):
    """One component's stock, and what became of its parts."""

    bins: list[int]
    received: int
    out_of_tolerance: int
    no_room: int
    set_aside: int


class Stock(BaseModel):
    """The books of every component, and the assemblies by their result."""

    components: dict[str, Books]
    assemblies: dict[str, int]


class Quality(BaseModel):
    """The yield of recent assemblies, and what to do about it."""

    first_pass: float | None
    promised_first_pass: float | None
    advice: list[Remark]


class Pick(BaseModel):
    """What to take from one bin."""

    component: str
    position: str
    bin: int
    quantity: int
    label: str = ""  # The overview does not give this, so it is filled in from the layout.


class Told(BaseModel):
    """What a station is told to do."""

    id: str | None
    action: str
    reason: str
    picks: list[Pick] = []


class Refusal(BaseModel):
    """A message that could not be used, and when it came, in epoch seconds."""

    at: float
    reason: str


class Production(BaseModel):
    """The part of a line's overview that `status` reports."""

    stock: Stock
    quality: Quality
    stations: dict[str, Told]
    refusals: list[Refusal]
    notices: list[Remark] = []


class Rack(BaseModel):
    """What is written on one component's bins."""

    name: str
    labels: list[str]


class Layout(BaseModel):
    """The part of a line's layout that `status` needs."""

    components: list[Rack]


class LineReport(BaseModel):
    """How one line is. It has no `production` if this daemon cannot show the books."""

    state: str
    reason: str
    code: str = ""
    warnings: list[LineWarning] = []
    production: Production | None = None

    @property
    def is_working(self) -> bool:
        """Whether the line is online, and answered when it was asked for its books."""
        return self.state == "online" and self.production is not None


class Report(BaseModel):
    """How the lines are. `ready` is true if all of them are working."""

    ready: bool
    lines: dict[str, LineReport]


class Daemon:
    """A daemon's HTTP port. Raises ServerError if the address cannot be read."""

    def __init__(self, address: str) -> None:
        url = Url.parse(address, ("http", "https"), "--http")
        usual_port = 443 if url.scheme == "https" else 80 if "://" in address else 8080
        host, port = Endpoint.parse(",".join(url.hosts), usual_port, "--http")
        self._endpoint = Endpoint(LOOPBACK.get(host, host), port)
        self._connect = HTTPSConnection if url.scheme == "https" else HTTPConnection

    def report(self, names: Sequence[str]) -> Report:
        """Report on the lines of these names, or on every line if none is named."""
        try:
            readiness = self._get("/readyz", Report)
        except OSError as error:
            raise NoAnswer(
                f"no daemon answers at {self._endpoint} ({error.strerror or error}). "
                "Start one with `binmate run`, or give its address with --http."
            ) from None
        if readiness is None:
            raise NoAnswer(f"what answers at {self._endpoint} is not binmate's HTTP port")
        if unknown := [name for name in names if name not in readiness.lines]:
            known = ", ".join(readiness.lines)
            raise UnknownLine(f"the daemon has no line {unknown[0]!r}. It has: {known}")
        lines = {name: readiness.lines[name] for name in names or readiness.lines}
        for name, line in lines.items():
            line.production = self._production(name)
        return Report(ready=all(line.is_working for line in lines.values()), lines=lines)

    def _production(self, line: str) -> Production | None:
        path = f"/api/lines/{quote(line, safe='')}"
        try:
            production, layout = self._get(f"{path}/overview", Production), self._get(path, Layout)
        except OSError:
            return None
        if production and layout:
            racks = layout.components
            labels = {(r.name, n): text for r in racks for n, text in enumerate(r.labels, 1)}
            for pick in (pick for told in production.stations.values() for pick in told.picks):
                pick.label = labels.get((pick.component, pick.bin), "")
        return production

    def _get(self, path: str, model: type[Model]) -> Model | None:
        """The answer, or None if it has another shape, as an error has."""
        with closing(self._connect(*self._endpoint, timeout=TIMEOUT_SECONDS)) as connection:
            try:
                connection.request("GET", path)
                return model.model_validate_json(connection.getresponse().read())
            except (HTTPException, ValidationError):
                return None
