"""What a line says back to a command, and to a message that it cannot use."""
# mypy: no-extra-checks

from collections import deque
from collections.abc import Iterable, Mapping

from binmate.line.bench.gauge_bench import GaugeBench
from binmate.line.clock import Clock
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Announcement, NoticeBody, Outcome, Refusal, Response
from binmate.line.protocol.commands import Command, InvalidCommand
from binmate.line.protocol.fields import without_nulls
from binmate.line.protocol.messages import Notice
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import COMMAND, CommandRecord

RECENT = 20  # how many of each the displays can show
KEPT_TOPIC_LENGTH = 1000  # MQTT allows 65,535, and every refusal is stored


class Complaints:
    """Records and announces each one, and keeps the latest with their epoch seconds."""

    def __init__(self, benches: Mapping[str, GaugeBench], journal: Journal, clock: Clock) -> None:
        self._benches, self._journal, self._clock = benches, journal, clock
        self.refused = 0  # since the line was loaded
        self.refusals: deque[tuple[float, Refusal]] = deque(maxlen=RECENT)
        self.notices: deque[tuple[float, NoticeBody]] = deque(maxlen=RECENT)

    def refuse(self, origin: str, refused: Refused, gauges: Iterable[str] = ()) -> None:
        """`origin` is the topic or route, and `gauges` the components that may have sent it."""
        body = Refusal(topic=origin[:KEPT_TOPIC_LENGTH], reason=str(refused), code=refused.code)
        if refused.component is not None:
            body["component"], gauges = refused.component, [refused.component]
        if refused.id is not None:
            body["id"] = refused.id
        self.refused += 1
        self.refusals.append((self._clock.now, body))
        for name in self._benches.keys() & set(gauges):
            self._benches[name].refuse({**body, "at": self._clock.now})
        self._journal.changes.events.append({"event": "refused", **body})
        self._journal.changes.announcements.append(Announcement("refused", "", body))

    def notice(self, notice: Notice) -> None:
        """Pass on a notice."""
        body = NoticeBody(code=notice.code, text=notice.text, component=notice.component)
        self.notices.append((self._clock.now, body))
        self._journal.changes.events.append({"event": "notice", **body})
        self._journal.changes.announcements.append(Announcement("notice", "", body))


class Responses:
    """Answers each command once, and gives the same response when it is sent again."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def repeat(self, command: Command | InvalidCommand) -> Response | None:
        """The response to a command whose id is known, or None if the command is new."""
        known = COMMAND.read(self._journal, command.name, command.id)
        if known is None:
            return None
        if without_nulls(known["arguments"]) == command.arguments:
            return self._announce(command, known["response"])
        reason = f"the id {command.id!r} was already used with other arguments"
        return self._announce(command, _response(command, Refused(reason, "id_reused")))

    def give(self, command: Command | InvalidCommand, outcome: Outcome | Refused) -> Response:
        """Record how a new command turned out."""
        record = CommandRecord(arguments=command.arguments, response=_response(command, outcome))
        changes = self._journal.changes
        COMMAND.write(changes.records, command.name, command.id, value=record)
        changes.events.append({"event": "command", "command": command.name, **record})
        return self._announce(command, record["response"])

    def _announce(self, command: Command | InvalidCommand, response: Response) -> Response:
        self._journal.changes.announcements.append(Announcement("response", command.name, response))
        return response


def _response(command: Command | InvalidCommand, outcome: Outcome | Refused) -> Response:
    if isinstance(outcome, Refused):
        return {"id": command.id, "ok": False, "error": str(outcome), "code": outcome.code}
    return {"id": command.id, "ok": True, **outcome}
