"""Every topic of a line is built and parsed here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topics:
    line: str

    def of(self, *levels: str) -> str:
        """For example `of("stock")`, `of("reading", "hub")`."""
        return "/".join(("binmate", self.line, *levels))

    def instruction(self, station: str) -> str:
        return self.of("station", station, "instruction")

    def confirm(self, station: str) -> str:
        return self.of("station", station, "confirm")

    def inbound(self) -> list[str]:
        """The filters for all that the daemon is sent under the line's own prefix."""
        return [self.of("reading", "+"), self.confirm("+"), self.of("command", "+")]

    def levels(self, topic: str) -> list[str]:
        """What follows the line's prefix. Nothing, for a topic that is not the line's."""
        levels = topic.split("/")
        return levels[2:] if levels[:2] == ["binmate", self.line] else []
