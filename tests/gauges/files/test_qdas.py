"""Q-DAS transfer files."""

import pytest

from binmate.inputs.files import FileOptions, PartsFileError, read_batch

KEYED = """K0100 3
K1001/1 H-100
K2001/1 10
K2002/1 Diameter
K2142/1 cm
K0001/1 5.53
K0004/1 02.01.2031/10:00:00
K0014/1 007
K0001/1 5,52
K1001/2 C-200
K2001/2 10
K2002/2 Diameter
K0001/2 101.6
K2001/3 20
K2002/3 Width
K0001/3 12.0
"""
LINES = """K0100 2
K1001 spindle
K2002 d1|d2
K2142/0 um
2.50010000000000E+0004~0~02.01.2031/10:00:00~~#lot|2.0002E+0004~0~02.01.2031/10:00:00
K0014/0 S-1
0~255|0~255
0~256
25003~0|20004~0
K0014/0 S-2
"""


@pytest.fixture
def read(tmp_path, line):
    def read(text, *columns, **options):
        path = tmp_path / "lot.dfq"
        path.write_bytes(
            text.translate(str.maketrans("|~", "\x0f\x14")).replace("\n", "\r\n").encode()
        )
        found = read_batch([path], line, FileOptions(columns, **options))
        return {name: [(p.id, *p.sizes) for p in parts] for name, parts in found.items() if parts}

    return read


def test_characteristics_are_chosen_by_part_name_number_or_place(read):
    hubs, cages = [("007", 55.3), ("row 9 of lot.dfq", 55.2)], [("cage-1", 101.6)]
    assert read(KEYED, "hub=H-100/Diameter", "cage=#2") == {"hub": hubs, "cage": cages}
    assert read(KEYED, "cage=10", where=["k1001=C-200"]) == {"cage": cages}
    assert read(KEYED.replace("H-100", "Hub")) == {"hub": hubs}


def test_value_lines_make_parts_with_features_and_skip_empty_places(read):
    assert read(LINES) == {"spindle": [("S-1", 25.001, 20.002), ("S-2", 25.003, 20.004)]}


def test_a_value_that_is_not_valid_is_never_taken(read):
    marked = KEYED.replace("K0014/1 007", "K0002/1 1")
    with pytest.raises(PartsFileError, match="row 6: the value is not marked as valid"):
        read(marked, "hub=#1")
    assert read(marked, "hub=#1", where=["K0002=0"]) == {"hub": [("hub-1", 55.2)]}


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (KEYED, [], "the file has '#1 Diameter', '#2 Diameter', '#3 Width'"),
        (KEYED, ["hub=Diameter"], "hub could be '#1 Diameter', '#2 Diameter'"),
        (KEYED.replace("cm", "kg"), ["hub=#1"], "row 6: hub: the unit 'kg' cannot be converted"),
        (KEYED + "K2004/1 1", ["hub=#1"], "counts or grades, not sizes"),
        ("K2002 d1|d2\nK0001/1 25\nK0001/1 25.1\nK0001/2 20", [], "d1 has 2 values and spindle.d2"),
        (LINES + "K0014/2 S-3", [], "row 11: this K0014 does not follow a value of its own"),
        ("K2002/1 hub\nK0014/0 A1\n55.3\nK0014/0 A2\n55.2", [], "row 2: this K0014 does not"),
        ("K2002/1 hub\n55.3\nK0014/1 A1\n\nK0014/1 A2", [], "row 5: this K0014 does not"),
        (LINES + "25000|20000\nK0014/1 S-3\nK0014/2 S-4\n25000|20000", [], "different ids"),
        (KEYED + "K2002/1 Length", ["hub=#1"], "row 17: characteristic #1 gets another K2002"),
    ],
)
def test_faults(read, text, columns, message):
    with pytest.raises(PartsFileError) as raised:
        read(text, *columns)
    assert message in str(raised.value)


def controls(text):
    return text.translate(str.maketrans("|~", "\x0f\x14"))


@pytest.mark.parametrize(
    "values",
    [
        "K0001/1 55.3\nK0014/1 A1\nK0001/1\nK0002/1 255\nK0014/1 A2\nK0001/1 55.2\nK0014/1 A3",
        "K0001/1 55.3\nK0014/1 A1\nK0001/1\nK0014/1 A2\nK0001/1 55.2\nK0014/1 A3",
        "K0001 55.3|9\nK0014 A1|A1\nK0001 |9\nK0014 A2|A2\nK0001 55.2|9\nK0014 A3|A3",
        "55.3|9\nK0014/0 A1\n|9\nK0014/0 A2\n55.2\nK0014/0 A3",
        "K0001/1 55.3\nK0014/0 A1\nK0001/2 9\nK0014/0 A2\nK0001/1 55.2\nK0014/0 A3",
        "K0001/1/1 55.3\nK0001/1/3 55.2\nK0014/1/1 A1\nK0014/1/2 A2\nK0014/1/3 A3",
    ],
)
def test_the_fields_after_a_gap_never_go_to_the_part_before_it(files, values):
    found = files.read(controls("K0100 2\nK2002/1 hub\nK2002/2 Length\n" + values))
    assert found == {"hub": [("A1", 55.3), ("A3", 55.2)]}
    assert files.said("characteristics: '#2 Length'") == 1


def test_a_gap_never_gives_a_part_its_neighbours_size(files):
    content = controls("K0100 2\nK2002 d1|d2\n25.01\n25.02|20.02\n|20.03\n")
    assert files.read(content) == {"spindle": [("spindle-2", 25.02, 20.02)]}
    assert files.said("(row 3: d2 is missing), spindle (row 5: d1 is missing)") == 1


@pytest.mark.parametrize("last", ["25000~0|0~255", "25000|20000\nK0014/1 S-3\nK0014/2 S-4"])
def test_a_part_that_lacks_a_feature_is_left_out(files, last):
    assert [part[0] for part in files.read(controls(LINES + last))["spindle"]] == ["S-1", "S-2"]
    assert files.said("(row 11: d2 is missing)") == 1


@pytest.mark.parametrize(
    ("description", "values", "given"),
    [
        ("lot.dfd", "lot.dfx", ["lot.dfd", "lot.dfx"]),
        ("LOT.DFD", "LOT.DFX", ["LOT.DFD"]),
        ("lot.dfd", "lot.dfx", ["lot.dfx"]),
        ("00000001.dfd", "00000002.dfx", ["00000002.dfx"]),
    ],
)
def test_a_dfx_is_read_with_its_dfd(files, description, values, given):
    contents = {description: "K0100 1\nK2002/1 hub\n", values: "55.3\x140\nK0014/1 A1\n"}
    files.save(contents)
    assert files.read({name: contents[name] for name in given}) == {"hub": [("A1", 55.3)]}


def test_half_of_a_pair_is_named(files):
    assert "put its description, a.dfd, in" in files.refusal({"a.dfx": "55.3\x140\n"})
    assert "no values or DFX file" in files.refusal({"b.dfd": "K0100 1\nK2002/1 hub\n"})


def test_a_dfd_with_values_is_read_beside_another_ones_dfx(files):
    description = "K0100 1\nK2002/1 hub\n"
    named = {"a.dfd": description, "a.dfx": "55.3\n", "b.dfd": description + "55.2\n"}
    assert [size for _, size in files.read(named)["hub"]] == [55.3, 55.2]
