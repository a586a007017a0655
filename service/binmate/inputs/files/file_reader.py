"""Reads measurement files: for a line, as a batch to match, or as samples for a first line file."""

import codecs
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from binmate.inputs.files.entries import (
    ColumnNeededError,
    FileValue,
    Notes,
    Notify,
    PartsFileError,
    Size,
    within,
)
from binmate.inputs.files.file_kinds import values_in
from binmate.inputs.files.parts import FilePart, PartBuilder, without_masters
from binmate.inputs.files.qdas import with_values
from binmate.inputs.files.selection import FileOptions, Selection
from binmate.inputs.values import LARGEST, parse_number, shown
from binmate.product.component import Sizes
from binmate.product.linefile import LineFile
from binmate.product.units import convert, converts


class PartsFile(NamedTuple):
    """What was read from one file."""

    path: Path
    rows: list[FilePart]  # Its parts, with those whose test was not finished among them.
    no_parts: set[str]  # The records of its limits, statistics and masters.

    @property
    def parts(self) -> list[FilePart]:
        """The parts that have all their sizes."""
        return [part for part in self.rows if part.sizes]


class MeasuredPart(NamedTuple):
    """One part of a batch. Each size is in its feature's unit."""

    id: str
    sizes: Sizes
    tags: dict[str, str]


class MeasuredSizes(NamedTuple):
    """The measured values of one size. The unit is None if neither a file nor an option has one."""

    sizes: list[float]
    unit: str | None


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
        specs = line_file.components
        sizes = [(name, feature) for name, spec in specs.items() for feature in spec.measured]
        if needed_tags is None:
            needed_tags = {(name, tag) for name, spec in specs.items() for tag in spec.tags}
        self.options, self._notes = options, Notes(notify)
        self._selection = Selection(sizes, _checked(options), specs, line_file.unit)
        self._builder = PartBuilder(self._selection, needed_tags, self._notes)

    def read_all(self, paths: Sequence[Path]) -> list[PartsFile]:
        """Read files that were named together. Each must hold parts, or else a master."""
        files = []
        for path in with_values(list(paths)):
            files.append(self.read(path))
            if not files[-1].parts and not (files[-1].no_parts and len(paths) > 1):
                cause = "no row passes --where" if self.options.where else "it holds no parts"
                raise PartsFileError("no part is fully measured" if files[-1].rows else cause, path)
        if files:
            _check_options_were_used(self._selection, self._notes, files[-1].path)
        return files

    def read(self, path: Path, whole_lines: bool = False) -> PartsFile:
        """Read one file. With `whole_lines`, a last line that may be half written is left out."""
        with within(path):
            parts = self._builder.parts(values_in(path, self._selection, self._notes, whole_lines))
        file = PartsFile(path, parts, self._notes.no_parts)
        check_ids([file], self.options)
        self._notes.say(path)
        return file


def read_batch(
    paths: Iterable[str | Path],
    line_file: LineFile,
    options: FileOptions,
    notify: Notify | None = None,
) -> dict[str, list[MeasuredPart]]:
    """Every component's parts in file order, those out of tolerance too.

    A part needs only the tags that a rule compares. `notify` is told what was passed over.
    Raises PartsFileError.
    """
    rules = [rule for product in line_file.products.values() for rule in product.same_tags]
    reader = FileReader(line_file, options, notify, {tag for rule in rules for tag in rule})
    files = reader.read_all(_named_once(paths))
    check_ids(files, options)
    found = {}
    for name in line_file.components:
        own = [(file.path, p) for file in files for p in file.rows if p.component == name]
        found[name] = [
            MeasuredPart(part_id, part.sizes, dict(part.tags))
            for part_id, (_, part) in zip(_batch_ids(own), own, strict=True)
            if part.sizes
        ]
    return found


def _batch_ids(parts: list[tuple[Path, FilePart]]) -> Iterator[str]:
    """A different id for each of a component's parts. None that is made up looks like a real one.

    "hub-3" could be taken for the hub that is marked 3. So wherever parts may be marked, one with
    no id and no name is called by its place.
    """
    names = Counter(part.id or part.name for _, part in parts)
    paths = {path for path, _ in parts}
    is_short = len({path.name for path in paths}) == len(paths)
    for number, (path, part) in enumerate(parts, 1):
        file = path.name if is_short else path
        if part.id or (part.name and names[part.name] == 1):
            yield part.id or str(part.name)
        elif part.name:
            yield f"{part.name} in {file}"
        elif names.keys() == {None}:
            yield f"{part.component}-{number}"
        else:
            yield f"{part.place} of {file}"


def check_ids(
    files: list[PartsFile], options: FileOptions, copies_allowed: bool = False
) -> list[PartsFileError]:
    """Refuse an id that is repeated. With `copies_allowed`, return those whose sizes are too."""
    seen: dict[tuple[str, str | None], tuple[Path, FilePart]] = {}
    copies = []
    for path, part in ((file.path, part) for file in files for part in file.parts if part.id):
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


def read_samples(
    paths: Iterable[str | Path],
    names: Sequence[str],
    options: FileOptions,
    notify: Notify | None = None,
) -> dict[str, MeasuredSizes]:
    """The values of each size that is named as in a formula, such as "spool" or "shaft.d1".

    Sizes whose units convert to each other are all given in the first of those units, which is
    that of `--unit` if there is one. Raises PartsFileError.
    """
    if options.deviation or options.as_gauge:
        raise PartsFileError("--deviation and --as-gauge need a line file: give true sizes here")
    sizes = {name: (name.partition(".")[0], name.partition(".")[2]) for name in names}
    selection, notes = Selection(sizes.values(), _checked(options)), Notes(notify)
    found: dict[Size, list[tuple[Path, FileValue]]] = {size: [] for size in sizes.values()}
    for path in with_values(given := _named_once(paths)):
        with within(path):
            values = values_in(path, selection, notes, whole_lines=False)
        for value in without_masters(values, selection, notes):
            found[value.size] += [(path, value)] if value.text else []
        notes.say(path)
    for name, size in sizes.items():
        if not found[size]:
            advice = f"name its column with --column {name}=COLUMN"
            raise ColumnNeededError(f"no file has a size for {name}: {advice}")
    _check_options_were_used(selection, notes, given[-1])
    units = [options.unit] if options.unit else []
    return {name: _sample(found[size], options.unit, units) for name, size in sizes.items()}


def _sample(
    found: list[tuple[Path, FileValue]], default: str | None, units: list[str]
) -> MeasuredSizes:
    """`units` holds the units in use so far, and gains this sample's if it is of a new kind."""
    readings = []
    for path, value in found:
        number, written = parse_number(value.text) or (None, None)
        if number is None or abs(number) > LARGEST:
            raise PartsFileError(f"the value {shown(value.text)} is not a size", path, value.place)
        readings.append((number, written or value.unit or default, path, value.place))
    first = next((unit for _, unit, _, _ in readings if unit), None)
    if first is None:
        return MeasuredSizes([number for number, *_ in readings], None)
    units.append(first)
    common, sizes = next(unit for unit in units if converts(first, unit)), []
    for number, unit, path, place in readings:
        if (size := convert(Decimal(repr(number)), unit or first, common)) is None:
            cause = f"the unit {shown(unit)} cannot be converted to {common}"
            raise PartsFileError(cause, path, place)
        sizes.append(float(size))
    return MeasuredSizes(sizes, common)


def _checked(options: FileOptions) -> FileOptions:
    try:
        codecs.lookup(options.encoding or "utf-8")
    except LookupError:
        raise PartsFileError(f"the encoding {options.encoding!r} is unknown") from None
    return options


def _named_once(paths: Iterable[str | Path]) -> list[Path]:
    """Refuse a list that names one file twice, since its parts would count twice."""
    seen: dict[Path, Path] = {}
    for path in map(Path, paths):
        if path.resolve() in seen:
            raise PartsFileError("it is named twice", path)
        seen[path.resolve()] = path
    return list(seen.values())


def _check_options_were_used(selection: Selection, notes: Notes, last: Path) -> None:
    """Every `--column` must have been in one of the files."""
    named = (selection.role_sources, selection.size_sources, selection.tag_sources)
    for source in (source for sources in named for source in sources.values()):
        if source and source not in selection.found:
            raise PartsFileError(f"--column: no file has a column {shown(source)} to use")
    for column, values in selection.where.items():
        for value in (each for each in values if (column, each) not in selection.matched):
            notes.add("no row has what --where asks for", shown(f"{column}={value}"))
    notes.say(last)
