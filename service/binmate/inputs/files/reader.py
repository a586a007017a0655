"""Reads measurement files into parts with checked ids and sizes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from binmate.inputs.files.entries import PartsFileError, within
from binmate.inputs.files.notes import Notes, Notify
from binmate.inputs.files.options import FileOptions
from binmate.inputs.files.parts import FilePart, PartBuilder, wanted_by
from binmate.inputs.files.plausibility import Plausibility
from binmate.inputs.files.qdas import with_values
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.source import Source
from binmate.product.component import Sizes
from binmate.product.linefile import LineFile


class MeasuredPart(NamedTuple):
    """One part of a batch. Each size is in its feature's unit."""

    id: str
    sizes: Sizes
    tags: Mapping[str, str]


class PartsFile(NamedTuple):
    """What was read from one file."""

    path: Path
    parts: list[FilePart]
    label_rows: set[str]  # The text of each row of limits or statistics that was passed over.


def read_batch(
    paths: Iterable[str | Path],
    line_file: LineFile,
    options: FileOptions,
    notify: Notify | None = None,
) -> dict[str, list[MeasuredPart]]:
    """Every component's parts in file order, those out of tolerance too.

    A part with no id is named by its place among its component's: hub-1, hub-2. It needs only
    the tags that a rule compares. `notify` is told what was passed over. Raises PartsFileError.
    """
    given = [Path(path) for path in paths]
    check_named_once(given)
    compared = {tag for rule in line_file.product.same_tags for tag in rule}
    files = FileReader(line_file, options, notify, compared).read_all(given)
    if len(files) > 1:  # Each file has been checked by itself.
        check_ids(files, options)
    parts = [part for file in files for part in file.parts]
    taken = {(part.component, part.id) for part in parts}
    found: dict[str, list[MeasuredPart]] = {name: [] for name in line_file.components}
    for part in parts:
        part_id = part.id or f"{part.component}-{len(found[part.component]) + 1}"
        while not part.id and (part.component, part_id) in taken:
            part_id += "+"
        found[part.component].append(MeasuredPart(part_id, part.sizes, part.tags))
    return found


def read_parts(
    paths: Iterable[str | Path],
    line_file: LineFile,
    columns: Sequence[str] | None = None,
    *,
    where: Sequence[str] | None = None,
    unit: str | None = None,
    deviation: bool = False,
    as_gauge: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[str, list[MeasuredPart]]:
    """`read_batch` with the commonest options as arguments."""
    options = FileOptions(columns, where, unit, deviation, as_gauge, sheet, encoding)
    return read_batch(paths, line_file, options)


class FileReader:
    """Reads files for one line with one set of options. A file is read whole or not at all."""

    def __init__(
        self,
        line_file: LineFile,
        options: FileOptions,
        notify: Notify | None = None,
        needed_tags: Collection[tuple[str, str]] | None = None,
    ) -> None:
        """`needed_tags` holds a component and a tag for each that a part must have, or is all."""
        wanted = wanted_by(line_file, options)
        if needed_tags is None:
            needed_tags = {(name, tag) for name, tags in wanted.tags.items() for tag in tags}
        self.options, self._notes = options, Notes(notify)
        self._source = Source(Selection(wanted, options), self._notes)
        self._builder = PartBuilder(wanted, options, needed_tags)
        self._plausibility = Plausibility(line_file, wanted, options)

    def read_all(self, paths: Sequence[Path]) -> list[PartsFile]:
        """Read files that were named together. Each must hold parts."""
        files = []
        for path in with_values(list(paths)):
            files.append(self.read(path))
            if not files[-1].parts:
                cause = "no row passes --where" if self.options.where else "it holds no parts"
                raise PartsFileError(cause, path)
        if files:
            self._source.check_options_were_used(files[-1].path)
        return files

    def read(self, path: Path, whole_lines: bool = False) -> PartsFile:
        """Read one file. With `whole_lines`, a last line that may be half written is left out."""
        with within(path):
            entries = self._source.entries(path, whole_lines)
            parts = self._builder.parts(entries)
            self._plausibility.check(parts, entries, self._notes)
        file = PartsFile(path, parts, self._notes.label_rows)
        check_ids([file], self.options)
        self._notes.say(path)
        return file


def check_named_once(paths: list[Path]) -> None:
    """Refuse a list that names one file twice, since its parts would count twice."""
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise PartsFileError("it is named twice", path)
        seen.add(path.resolve())


def check_ids(
    files: list[PartsFile], options: FileOptions, copies_allowed: bool = False
) -> list[PartsFileError]:
    """Refuse an id that is repeated. With `copies_allowed`, return those whose sizes are too."""
    seen: dict[tuple[str, str | None], tuple[Path, FilePart]] = {}
    copies = []
    for path, parts, _ in files:
        for part in filter(lambda part: part.id, parts):
            first_path, first = seen.setdefault((part.component, part.id), (path, part))
            if first is part:
                continue
            there = first.place if first_path == path else f"{first_path}, {first.place}"
            cause = f"the {part.component} id {part.id!r} is repeated: it is also in {there}"
            if options.id_from_name and first_path == path:
                cause += ". With --id-from-name, a file must hold one part"
            elif not options.id_from_name and first_path != path:
                cause += " (if that column is not the part's id, give --column id= to read none)"
            copies.append(PartsFileError(cause, path, part.place))
            if not copies_allowed or first.sizes != part.sizes:
                raise copies[-1]
    return copies
