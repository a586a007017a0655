"""Reads files, sends their parts, and says where each one goes."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from binmate.feed.folder import Folder
from binmate.feed.ledger import Ledger
from binmate.feed.sender import Sender
from binmate.gauges.files.entries import PartsFileError
from binmate.gauges.files.parts import FilePart
from binmate.gauges.files.reader import FileReader
from binmate.line.messages import Json
from binmate.product.linefile import LineFile

POLL_SECONDS = 0.5


@dataclass
class Feeder:
    line_file: LineFile
    reader: FileReader
    ledger: Ledger
    interval: float
    say: Callable[[str], None]
    warn: Callable[[str], None]
    counts: Counter[str] = field(default_factory=Counter)  # answers so far, by status

    def read(self, paths: Sequence[Path]) -> dict[Path, list[FilePart]]:
        """Every file is read before any is sent, so a bad one stops the command cleanly."""
        files = self.reader.read_all(paths)
        return {path: self._gauged(path, parts) for path, parts in files.items()}

    def preview(self, path: Path, parts: list[FilePart]) -> None:
        for part in parts:
            inside = self.line_file.components[part.component].size_bin(part.sizes) is not None
            self.say(self._describe(path, part, "in tolerance" if inside else "out of tolerance"))

    def send(self, sender: Sender, path: Path, parts: list[FilePart], timeout: float) -> None:
        self._send(sender, path, self.ledger.with_ids(path, parts), timeout)

    def follow(self, sender: Sender, path: Path) -> NoReturn:
        folder = Folder(path, self._read_followed)
        while True:
            for found in folder.poll(time.monotonic()):
                if isinstance(found, PartsFileError):
                    self.warn(f"{found}. It will be tried again")
                else:
                    self._send_new(sender, *found)
            until = time.monotonic() + POLL_SECONDS
            while time.monotonic() < until:
                sender.idle(POLL_SECONDS)

    def summary(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.most_common())
        return f"parts answered: {counts or 'none'}"

    def _send_new(self, sender: Sender, path: Path, parts: list[FilePart]) -> None:
        parts = self.ledger.with_ids(path, parts)
        if new := self.ledger.unplaced(path, parts):
            refused = self._send(sender, path, new, timeout=None)
            self.ledger.note_placed(path, [part for part in parts if part not in refused])

    def _send(
        self, sender: Sender, path: Path, parts: list[FilePart], timeout: float | None
    ) -> set[FilePart]:
        """Gives the parts that the line refused."""
        refused = set()
        for part, answer in sender.send(parts, timeout, self.interval):
            self.counts[str(answer["status"]).replace("_", " ")] += 1
            self.say(self._describe(path, part, self._destination(part, answer)))
            if answer["status"] == "refused":
                refused.add(part)
        return refused

    def _read_followed(self, path: Path, whole_lines: bool) -> list[FilePart]:
        return self._gauged(path, self.reader.read(path, whole_lines))

    def _gauged(self, path: Path, parts: list[FilePart]) -> list[FilePart]:
        for part in parts:
            if part.component not in self.line_file.gauged:
                cause = f"{part.component} is graded, so is received by count and not by size"
                raise PartsFileError(f"{path}, {part.place}: {cause}")
        return parts

    def _destination(self, part: FilePart, answer: Json) -> str:
        if answer["status"] == "refused":
            return f"refused: {answer.get('reason')}"
        spec, number = self.line_file.components[part.component], answer.get("bin")
        if not isinstance(number, int):
            return str(answer["status"]).replace("_", " ")
        place = {"loose": "bin", "fifo": "lane", "slots": "slot"}[spec.storage]
        labels = dict(enumerate(spec.labels or [], 1))
        return f"{place} {number}" + (f", labelled {labels[number]}" if number in labels else "")

    def _describe(self, path: Path, part: FilePart, outcome: str) -> str:
        sizes = " / ".join(f"{size:.10g}" for size in part.sizes)
        name = f"{part.component} {part.id}" if part.id else part.component
        return f"{path.name}, {part.place}: {name}, {sizes} {self.line_file.unit} -> {outcome}"
