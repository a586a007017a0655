"""Every topic of a line is built and parsed here."""

from dataclasses import dataclass

from binmate.inputs.decoder import GAUGE, Input


@dataclass(frozen=True)
class Topics:
    """The topics of one line."""

    line: str

    def of(self, *levels: str) -> str:
        """For example `of("stock")`, `of("reading", "hub")`."""
        return "/".join(("binmate", self.line, *levels))

    def instruction(self, station: str) -> str:
        """Where a station's instruction is retained."""
        return self.of("station", station, "instruction")

    def confirm(self, station: str) -> str:
        """Where a station confirms its instruction."""
        return self.of("station", station, "confirm")

    def announced(self, kind: str, name: str) -> str:
        """The topic of one of the line's announcements."""
        if kind in ("instruction", "verdict"):
            return self.of("station", name, kind)
        return self.of(kind, name) if name else self.of(kind)

    def inbound(self) -> list[str]:
        """The filters for all that the daemon is sent under the line's own prefix."""
        return [
            self.of("reading", "+"),
            self.confirm("+"),
            self.of("station", "+", "pick"),
            self.of("command", "+"),
        ]

    def input_on(self, topic: str, payload: bytes) -> Input:
        """What a message is, going by its topic. Outside the line's prefix, it is a gauge's own."""
        match self.levels(topic):
            case []:
                return Input(GAUGE, topic, payload)
            case ["station", name, "confirm" | "pick" as kind] | [
                "reading" | "command" as kind,
                name,
            ]:
                return Input(kind, name, payload)
        return Input("", topic, payload)

    def levels(self, topic: str) -> list[str]:
        """What follows the line's prefix. Nothing, for a topic that is not the line's."""
        levels = topic.split("/")
        return levels[2:] if levels[:2] == ["binmate", self.line] else []
