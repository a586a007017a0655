"""Q-DAS transfer files."""

import pytest

from binmate.gauges.files import PartsFileError, read_parts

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
        found = read_parts([path], line, columns, **options)
        return {name: [(p.id, *p.sizes) for p in parts] for name, parts in found.items() if parts}

    return read


def test_characteristics_are_chosen_by_part_name_number_or_place(read):
    hubs, cages = [("007", 55.3), ("hub-2", 55.2)], [("cage-1", 101.6)]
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
        (LINES + "25000~0|0~255", [], "row 11: spindle: there is no d2"),
        (LINES + "K0014/2 S-3", [], "different ids"),
    ],
)
def test_faults(read, text, columns, message):
    with pytest.raises(PartsFileError) as raised:
        read(text, *columns)
    assert message in str(raised.value)
