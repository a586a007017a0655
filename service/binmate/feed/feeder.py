"""Reads files, sends their parts to a running line, and says where each one goes."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NoReturn

from binmate.feed.folder import Folder
from binmate.feed.ledger import GIVEN_ID, Ledger, digest
from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.files.file_reader import FileReader, PartsFile, check_ids
from binmate.inputs.files.parts import FilePart
from binmate.mqtt.line_client import LineClient, Reply, Request
from binmate.product.linefile import LineFile

POLL_SECONDS = 0.5


@dataclass
class Feeder:
    """Plays the part of a gauge. `say` gets a line for each part, and `warn` gets the problems."""

    line_file: LineFile
    reader: FileReader
    ledger: Ledger
    interval: float
    say: Callable[[str], None]
    warn: Callable[[str], None]
    is_ledger_new: bool = False  # The user says that no other ledger has sent these parts.
    counts: Counter[str] = field(default_factory=Counter)  # The answers so far, by status.
    _asked_about: set[str] = field(default_factory=set)  # components

    def read(self, paths: Sequence[Path]) -> list[PartsFile]:
        """Read every file before any is sent, so that a bad one stops the command cleanly."""
        files = [self._only_gauged(file) for file in self.reader.read_all(paths)]
        for copy in check_ids(files, self.reader.options, copies_allowed=True)[:1]:
            self.warn(f"{copy}. Parts with the same id and sizes count once")
        return files

    def preview(self, file: PartsFile) -> None:
        """Say how each part was read, and send nothing."""
        for part in file.parts:
            inside = self.line_file.components[part.component].size_bin(part.sizes) is not None
            outcome = "in tolerance" if inside else "out of tolerance"
            self.say(self._describe(file.path, part, outcome))

    def send(self, client: LineClient, file: PartsFile) -> None:
        """Send all of a file's parts. The line knows by their ids which it has had before."""
        self._send(client, file.path, self._with_ids(client, file))

    def follow(self, client: LineClient, path: Path) -> NoReturn:
        """Send the new parts in a folder's files for ever, and wait out any loss of the line."""
        client.patience = None
        folder = Folder(path, self._read_followed, self.warn)
        while True:
            for file in folder.poll(time.monotonic()):
                parts = self._with_ids(client, file)
                if new := self.ledger.unplaced(file.path, parts):
                    refused = self._send(client, file.path, new)
                    placed = [part for part in parts if (part.component, part.id) not in refused]
                    self.ledger.note_placed(file.path, placed)
            time.sleep(POLL_SECONDS)

    def summary(self) -> str:
        """How many parts got each kind of answer."""
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.most_common())
        return f"parts answered: {counts or 'none'}"

    def _with_ids(self, client: LineClient, file: PartsFile) -> list[FilePart]:
        def last_part(component: str) -> str | None:
            if self.is_ledger_new or component in self._asked_about:
                return None
            self._asked_about.add(component)
            return client.last_parts([component]).get(component)

        return self.ledger.with_ids(file, last_part)

    def _send(
        self, client: LineClient, path: Path, parts: list[FilePart]
    ) -> set[tuple[str, str | None]]:
        """Gives the component and id of each part that the line refused."""
        requests, refused = [self._reading(path, part) for part in parts], set()
        for answer in client.ask("the placements", requests, self.interval):
            part = parts[answer.position]
            self.counts[_status(answer)] += 1
            self.say(self._describe(path, part, self._destination(part, answer)))
            if answer.refused:
                refused.add((part.component, part.id))
        return refused

    def _reading(self, path: Path, part: FilePart) -> Request:
        spec = self.line_file.components[part.component]
        values = spec.values_of(part.sizes, part.tags)
        # `corrected` keeps the line from applying a gauge's unit or offset to a true size.
        body: dict[str, object] = {"id": part.id, "corrected": True}
        # By an equal `time`, the line tells a file sent again from a part that was gauged again.
        # An id from the ledger already stands for one row, under whatever name its file has now.
        name = "" if str(part.id).startswith(GIVEN_ID) else path.name
        body["time"] = f"row {digest(name, part.record)}"
        body |= {"values": values} if spec.features else {"value": values[""]}
        unit, *others = {spec.unit_of(name, self.line_file.unit) for name in spec.measured}
        if unit and not others:
            body["unit"] = unit
        if tags := {tag: text for tag, text in part.tags.items() if tag in spec.tags}:
            body["tags"] = tags
        return Request(f"reading/{part.component}", body)

    def _read_followed(self, path: Path, whole_lines: bool) -> PartsFile:
        return self._only_gauged(self.reader.read(path, whole_lines))

    def _only_gauged(self, file: PartsFile) -> PartsFile:
        for part in file.parts:
            if part.component not in self.line_file.gauged:
                cause = f"{part.component} is graded, so is received by count and not by size"
                raise PartsFileError(cause, file.path, part.place)
        return file

    def _destination(self, part: FilePart, answer: Reply) -> str:
        if answer.refused:
            return f"refused: {answer.body.get('reason')}"
        spec, number = self.line_file.components[part.component], answer.body.get("bin")
        if not isinstance(number, int):
            return _status(answer)
        place = {"loose": "bin", "fifo": "lane", "slots": "slot"}[spec.storage]
        labels = dict(enumerate(spec.labels or [], 1))
        return f"{place} {number}" + (f", labelled {labels[number]}" if number in labels else "")

    def _describe(self, path: Path, part: FilePart, outcome: str) -> str:
        name = f"{part.component} {part.name or part.id or ''}".rstrip()
        name += f" ({part.id})" if part.name and part.id else ""
        tags = "".join(f", {tag} {text}" for tag, text in part.tags.items())
        return f"{path.name}, {part.place}: {name}, {self._sizes(part)}{tags} -> {outcome}"

    def _sizes(self, part: FilePart) -> str:
        """The sizes and marks, with a unit after each run of sizes that share it."""
        spec = self.line_file.components[part.component]
        pairs = zip(spec.measured.items(), part.sizes, strict=True)
        runs = groupby(
            (pair for pair in pairs if pair[0][0] not in spec.absent_sizes(part.tags)),
            key=lambda pair: spec.unit_of(pair[0][0], self.line_file.unit),
        )
        texts = []
        for unit, run in runs:
            values = [feature.value_of(size) for (_, feature), size in run]
            shown = " / ".join(v if isinstance(v, str) else f"{v:.10g}" for v in values)
            texts.append(f"{shown} {unit}".rstrip())
        return " / ".join(texts)


def _status(answer: Reply) -> str:
    return "refused" if answer.refused else str(answer.body["status"]).replace("_", " ")
