"""A running daemon's line, as a simulated crew reaches it over MQTT."""

import time
from collections.abc import Callable, Iterator, Sequence
from random import Random

from binmate.mqtt.connection import Broker
from binmate.mqtt.line_client import LineClient, Request
from binmate.product.linefile import LineFile
from binmate.trial.payloads import Json
from binmate.trial.physical_rack import Violation
from binmate.trial.supply import TruePart

TOPICS = ("stock", "refused", "station/+/instruction", "placement/+", "response/+")
PATIENCE_SECONDS = 60.0
REMEMBERED = 10_000  # A restarted broker can bring back an instruction that was done long ago.


class RemoteLine:
    """Guides a crew by what the daemon publishes. It connects at once, or raises ServerError.

    `repeat` is the share of messages that are sent twice. Each method raises NoAnswer if the line
    stays silent for longer than `patience`.
    """

    def __init__(
        self,
        line_file: LineFile,
        url: str,
        *,
        repeat: float = 0.0,
        seed: int = 0,
        patience: float = PATIENCE_SECONDS,
        tell: Callable[[str], None] | None = None,
    ) -> None:
        self._line_file, rng = line_file, Random(seed)
        self.client = LineClient(
            Broker.from_url(url),
            line_file.line,
            follow=TOPICS,
            patience=patience,
            notify=tell,
            copies=lambda: 2 if rng.random() < repeat else 1,
        )
        # The crew is shown an instruction only after this long, so that a person can read it too.
        self.reading_seconds = 0.0
        self.is_correcting = False  # A command of ours, which may withdraw instructions, is out.
        self._first_seen: dict[str, tuple[str, float]] = {}  # By station: an id, and since when.
        self._confirmed: dict[str, Json] = {}  # Our confirmations, by instruction id.

    def place(self, parts: Sequence[TruePart]) -> list[Json]:
        """The placement of each part."""
        placements: dict[int, Json] = {}
        for indexes in _one_for_each_gauge(parts):
            readings = [self._reading(parts[index]) for index in indexes]
            answers = self._ask(f"the placement of {parts[indexes[0]].id}", readings)
            placements.update(zip(indexes, answers, strict=True))
        return [placements[index] for index in range(len(parts))]

    def command(self, name: str, arguments: Json) -> Json:
        """The response to a command. By then, any instruction that it withdrew has gone too."""
        what, request = f"the response to {name}", Request(f"command/{name}", arguments)
        if name in ("receive", "order"):
            return self._ask(what, [request])[0]
        self.is_correcting = True
        try:
            # The new instructions follow the first response, and so come before the second.
            self._ask(what, [request])
            return self._ask(what, [request])[0]
        finally:
            self.is_correcting = False

    def instruction(self, station: str) -> Json:
        """The station's instruction, once it is one that has not been carried out."""
        self.confirm_again(station)
        instruction, now = self.published(station), time.monotonic()
        if (shown := instruction.get("id")) is None or shown in self._confirmed:
            return {}
        if self._first_seen.get(station, ("", 0.0))[0] != shown:
            self._first_seen[station] = shown, now
        return instruction if now - self._first_seen[station][1] >= self.reading_seconds else {}

    def confirm(self, station: str, confirmation: Json) -> None:
        """Send a confirmation until the station's instruction has moved on."""
        self._confirmed[confirmation["instruction"]] = confirmation
        if len(self._confirmed) > REMEMBERED:
            del self._confirmed[next(iter(self._confirmed))]
        self.client.wait(
            f"the instruction after {confirmation['instruction']}",
            lambda: not self.has_confirmed(self.published(station).get("id")),
            [Request(f"station/{station}/confirm", confirmation)],
        )

    def confirm_again(self, station: str) -> None:
        """Repeat our confirmation of the station's instruction, if the line still shows it."""
        if confirmation := self._confirmed.get(self.published(station).get("id", "")):
            self.confirm(station, confirmation)

    def has_confirmed(self, instruction_id: str | None) -> bool:
        """Whether this instruction was confirmed from here."""
        return instruction_id in self._confirmed

    def published(self, station: str) -> Json:
        """The last instruction that the line published for a station."""
        return self.client.latest(f"station/{station}/instruction")

    def stock(self) -> Json:
        """The last books that the line published."""
        return self.client.latest("stock")

    def _ask(self, what: str, requests: Sequence[Request]) -> list[Json]:
        answers = sorted(self.client.ask(what, requests), key=lambda answer: answer.position)
        for answer in answers:
            if answer.refused:
                raise Violation(f"{what} was refused: {answer.body['reason']}")
        return [answer.body for answer in answers]

    def _reading(self, part: TruePart) -> Request:
        component = self._line_file.components[part.component]
        values = component.values_of(part.reading, part.tags)
        body: Json = {"id": part.id} | (
            {"value": values[""]} if "" in values else {"values": values}
        )
        if component.tags:
            body["tags"] = {tag: part.tags[tag] for tag in component.tags}
        if component.gauge:
            body["corrected"] = True  # The unit and offset of the plant's gauge do not apply to us.
        return Request(f"reading/{part.component}", body)


def _one_for_each_gauge(parts: Sequence[TruePart]) -> Iterator[list[int]]:
    """The parts' indexes in rounds that have at most one part of each component.

    If two were sent together and the first was lost, a lane would be booked in the wrong order.
    """
    queues: dict[str, list[int]] = {}
    for index, part in enumerate(parts):
        queues.setdefault(part.component, []).append(index)
    for turn in range(max(map(len, queues.values()), default=0)):
        yield [queue[turn] for queue in queues.values() if turn < len(queue)]
