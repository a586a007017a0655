"""Which parts of a file or a folder `feed` takes for new."""

import hashlib
import sqlite3
from contextlib import closing

import pytest

from binmate.feed.folder import Folder
from binmate.feed.ledger import Ledger
from binmate.inputs.files import FileOptions, PartsFileError
from binmate.inputs.files.file_reader import FileReader
from binmate.product.parse import parse_line_file

MANY = [55.1 + step / 1000 for step in range(30)]


@pytest.fixture
def reader(line):
    return FileReader(line, FileOptions())


@pytest.fixture
def ids(tmp_path, reader):
    """The ids given to these sizes, once they are saved under this name."""

    def ids(name, sizes, ledger="ledger"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("hub\n" + "".join(f"{size}\n" for size in sizes))
        parts = Ledger(tmp_path / ledger, "cell").with_ids(reader.read(path))
        return [part.id for part in parts]

    return ids


def test_equal_sizes_get_different_ids_which_stay_as_the_file_grows(ids):
    first = ids("a.csv", [55.1, 55.1])
    assert len(set(first)) == 2
    assert ids("a.csv", [55.1, 55.1]) == first
    assert ids("a.csv", [55.1]) == first[:1]
    grown = ids("a.csv", [55.1, 55.1, *MANY])
    assert grown[:2] == first
    assert ids("copy.csv", [55.1, 55.1, *MANY]) == grown


def test_a_copy_gets_the_same_ids_even_with_another_ledger(ids):
    assert ids("a.csv", MANY) == ids("done/b.csv", MANY, ledger="elsewhere")


def test_an_edited_file_keeps_its_ids_so_is_not_counted_again(ids):
    assert ids("a.csv", MANY) == ids("a.csv", [55.5, *MANY[1:]])


def test_different_files_share_no_id(ids):
    given = [
        *ids("mon/hub.csv", [55.1]),
        *ids("tue/hub.csv", [55.1]),
        *ids("a.csv", MANY),
        *ids("b.csv", [*MANY[:-1], 55.5]),
        *ids("a.csv", MANY[::-1]),
        *(part for size in (55.1, 55.2, 55.1) for part in ids("overwritten.csv", [size])),
    ]
    assert len(set(given)) == len(given)


def digest(*items):
    return hashlib.sha256("\0".join(map(str, items)).encode()).hexdigest()[:12]


@pytest.mark.parametrize(
    ("header", "rows", "new_id"),
    [
        ("No,hub", ["1,55.1", "2,55.2"], "f-old-3"),
        ("Cell,hub", ["High limit:,55.541", "C1,55.1", "C2,55.2"], "f-old-4"),
        ("S/N,hub", ["Nominal,55.291", "A1,55.1", "A2,55.2"], "N9"),
    ],
)
def test_parts_in_a_ledger_of_the_first_release_are_not_sent_again(
    tmp_path, reader, header, rows, new_id
):
    """That release knew neither rows of limits nor S/N, so it numbered every row."""
    path, ledger = tmp_path / "a.csv", Ledger(tmp_path / "ledger", "cell")
    marks = " ".join(digest("hub", row.replace(",", "\t")) for row in rows)
    placed = [
        digest("hub", f"f-old-{number}", (float(row.split(",")[1]),))
        for number, row in enumerate(rows, 1)
    ]
    with closing(sqlite3.connect(ledger.file)) as database, database:
        database.execute("CREATE TABLE files (source, series, origin, marks, whole)")
        database.execute("CREATE TABLE placed (source TEXT PRIMARY KEY, parts TEXT)")
        database.execute("INSERT INTO files VALUES (?,'old','',?,'')", [digest("hub", path), marks])
        database.execute(
            "INSERT INTO placed VALUES (?,?)", [digest("cell", path), " ".join(placed)]
        )
    path.write_text("\n".join([header, *rows, "N9,55.3\n"]))
    for _ in range(2):
        unplaced = ledger.unplaced(path, ledger.with_ids(reader.read(path)))
        assert [(part.id, part.sizes) for part in unplaced] == [(new_id, (55.3,))]


def test_a_master_that_was_once_sent_as_a_part_keeps_its_place(tmp_path, reader, line_text):
    path, ledger = tmp_path / "a.csv", Ledger(tmp_path / "ledger", "cell")
    path.write_text("No,hub\nM7,55.29\nA1,55.1\nA2,55.2\n")
    before = [part.id for part in ledger.with_ids(reader.read(path))]
    master = '[components.hub.master]\nids = ["M7"]\nsize = 55.29\nwithin = 0.01\n'
    reader = FileReader(parse_line_file(line_text() + master), FileOptions())
    assert [part.id for part in ledger.with_ids(reader.read(path))] == before[1:]


@pytest.mark.parametrize(("row", "new"), [("25.02,20.02\n", 2), ("25.02,\n", 1), ("", 1)])
def test_finishing_or_deleting_a_part_gives_no_other_part_a_new_id(tmp_path, reader, row, new):
    path, ledger = tmp_path / "a.csv", Ledger(tmp_path / "ledger", "cell")

    def ids(text):
        path.write_text(text)
        return {part.sizes: part.id for part in ledger.with_ids(reader.read(path))}

    before = ids("d1,d2\n25.01,20.01\n25.02,\n25.03,20.03\n")
    for _ in range(2):
        after = ids(f"d1,d2\n25.01,20.01\n{row}25.03,20.03\n25.04,20.04\n")
        assert before.items() <= after.items()
        assert len(set(after.values())) == 2 + new


def test_a_ledger_that_cannot_be_written_is_an_error(ids):
    with pytest.raises(PartsFileError, match="--ledger"):
        ids("a.csv", [55.1], ledger="a.csv/ledger")


@pytest.fixture
def poll(tmp_path, reader):
    """The sizes or the faults that a followed folder gives at these times."""
    found = []
    folder = Folder(tmp_path, reader.read, found.append)

    def poll(*times):
        found.clear()
        for now in times:
            for file in folder.poll(now):
                found.append([part.sizes[0] for part in file.parts])
        return found.copy()

    return poll


def test_a_half_written_line_waits_for_its_end(tmp_path, poll):
    path = tmp_path / "a.csv"
    path.write_text("hub\n55.1\n55.2")
    assert poll(0) == []
    assert poll(1, 2, 20) == [[55.1]]
    path.write_text("hub\n55.1\n55.25\n55.3")
    assert poll(21, 22, 40) == [[55.1, 55.25]]
    assert poll(51, 100, 200) == [[55.1, 55.25, 55.3]]


def test_a_file_that_never_rests_is_still_read(tmp_path, poll):
    found = []
    for second in range(6):
        (tmp_path / "a.csv").write_text("hub\n" + "55.1\n" * (second + 1))
        found += poll(second)
    assert found == [[55.1] * 6]


def test_a_bad_file_is_reported_once_and_read_when_it_is_mended(tmp_path, poll):
    for name in ("a.csv", "~$a.xlsx", ".a.csv", "a.pdf"):
        (tmp_path / name).write_text("hub\nn/a\n")
    [other, fault] = poll(0, 1, 50, 100)
    assert "a.pdf: passed over" in other
    assert "a.csv, row 2" in fault
    (tmp_path / "a.csv").write_text("hub\n55.15\n")
    assert poll(101, 102) == [[55.15]]


def test_a_folder_that_is_away_is_reported_once(tmp_path, reader):
    faults = []
    folder = Folder(tmp_path / "share", reader.read, faults.append)
    assert [*folder.poll(0), *folder.poll(1)] == []
    assert len(faults) == 1
    (tmp_path / "share").mkdir()
    (tmp_path / "share/a.csv").write_text("hub\n55.1\n")
    [file] = [*folder.poll(2), *folder.poll(3)]
    assert file.path.name == "a.csv"
