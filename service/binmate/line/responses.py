"""Answers each command once, and gives the same response when it is sent again."""
# mypy: no-extra-checks

from binmate.line.journal import Journal
from binmate.line.protocol.answers import Announcement, Outcome, Response
from binmate.line.protocol.commands import Command, InvalidCommand
from binmate.line.protocol.fields import without_nulls
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import COMMAND, CommandRecord


class Responses:
    """Both methods announce the response that they return."""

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
