"""Rows of features, tags, marks and units, and a batch that is read before there is a line file."""

import orjson
import pytest

from binmate.feed.feeder import Feeder
from binmate.feed.ledger import Ledger
from binmate.inputs.files import FileOptions, PartsFileError, read_samples
from binmate.inputs.files.file_reader import FileReader
from binmate.mqtt.line_client import Reply
from binmate.product.parse import parse_line_file
from support.gauges import Inbound

ENGINE = """
line = "engine"

[components.block]
bins = 1
capacity = 10
features.bore = { nominal = 74.0, tolerance = 0.02, count = 2 }
features.weight = { nominal = 900, tolerance = 20, unit = "g" }
features.stamp = { marks = ["A", "B", "C"] }

[components.cell]
lower = 20
upper = 50
unit = "mOhm"
count = 2
binning = "adaptive"
bins = 2
capacity = 10
tags = ["lot", "maker"]

[fits.match]
formula = "spread(cell)"
upper = 1

[fits.bores]
formula = "spread(block.bore) + block.weight / 1000 + block.stamp"
upper = 9

[rules.lots]
same = ["cell.lot"]
"""


@pytest.fixture
def line():
    return parse_line_file(ENGINE)


@pytest.mark.parametrize(
    "content",
    [
        "component,id,feature,value\nblock,E1,bore[2],74.01\nblock,E1,bore[1],74\n"
        "block,E1,weight,0.91 kg\nblock,E1,stamp,b\n",
        "id,stamp,block.bore[1],bore[2] (um),weight (kg)\nE1,B,74,74010,0.91\n",
        "id,Bore 1,bore2,weight,stamp\n,mm,mm,kg,\nE1,74,74.01,0.91,B\n",
        "id,bore_1,unit,bore_2,unit,weight,unit,stamp\nE1,74,mm,7.401,cm,910,g,B\n",
    ],
)
def test_rows_marks_and_each_features_unit(files, content):
    assert files.read(content) == {"block": [("E1", 74.0, 74.01, 910.0, 2.0)]}


def test_the_unit_option_is_for_the_sizes_that_it_suits(files):
    content = "id,bore[1],bore[2],weight,stamp\nE1,74000,74010,910,A\n"
    assert files.read(content, unit="um") == {"block": [("E1", 74.0, 74.01, 910.0, 1.0)]}
    assert "'D' is not one of the part's marks" in files.refusal(content.replace(",A", ",D"))


@pytest.mark.parametrize(
    ("content", "columns", "options"),
    [
        ("component,id,value,lot\ncell,C1,31.1,L7\n", [], {}),
        ("id,Charge,DCIR (Ohm)\nC1,L7,0.0311\n", ["cell=DCIR (Ohm)", "lot=Charge"], {}),
        ("id,cell\nC1,31.1\n", [], {"tags": ["lot=L7"]}),
        ("K0100 1\nK2002/1 cell\nK0001/1 31.1\nK0006/1 #L7\nK0014/1 C1\n", [], {}),
    ],
)
def test_tags(files, content, columns, options):
    assert files.read(content, *columns, **options) == {"cell": [("C1", 31.1, "L7")]}


def test_a_tag_that_a_rule_compares_must_be_there(files):
    assert "row 3: cell: it has no lot" in files.refusal("id,cell,lot\nC1,31,L7\nC2,32,\n")


def test_the_feed_sends_what_the_line_reads_back(files, line, tmp_path):
    paths = files.save(
        {
            "a.csv": "id,bore1,bore2,weight (kg),stamp\nE1,74,74.01,0.91,B\n",
            "b.csv": "id,cell,lot,maker\nC1,31.1,L7,M\n",
        }
    )
    readings, said = [], []

    class Client:
        def ask(self, _what, requests, _interval):
            for position, (topic, body) in enumerate(requests):
                readings.extend(Inbound(line).decode(f"binmate/engine/{topic}", orjson.dumps(body)))
                yield Reply(position, {"status": "stored", "bin": 1}, refused=False)

    reader, ledger = FileReader(line, FileOptions()), Ledger(tmp_path / "ledger", "engine")
    feeder = Feeder(line, reader, ledger, 0, said.append, said.append)
    for file in feeder.read(paths):
        feeder.send(Client(), file)
    assert [(each.id, each.sizes, each.tags) for each in readings] == [
        ("E1", (74.0, 74.01, 910.0, 2.0), {}),
        ("C1", (31.1,), {"lot": "L7", "maker": "M"}),
    ]
    assert said[0] == "a.csv, row 2: block E1, 74 / 74.01 mm / 910 g / B -> bin 1"


def test_a_row_may_be_short_for_a_smaller_variant(files, tmp_path):
    variants = "[variants.twin]\n[variants.single]\ncounts = { piston = 1, 'block.bore' = 1 }\n"
    files.line = parse_line_file(
        'line = "engine"\n[components.block]\nstorage = "slots"\nbins = 4\n'
        "features.bore = { nominal = 74.0, tolerance = 0.02, count = 2, min_count = 1 }\n"
        "[components.piston]\nnominal = 73.9\ntolerance = 0.02\ncount = 2\nbins = 2\n"
        'capacity = 9\n[fits.gap]\nformula = "block.bore - piston"\nupper = 1\n' + variants
    )
    found = files.read("id,bore1,bore2\nE1,74.01,74.02\nE2,73.99,\nE3,,74\n")
    assert found == {"block": [("E1", 74.01, 74.02, "2"), ("E2", 73.99, 74.0, "1")]}
    assert files.said("'E3' (row 4: bore[1] is missing)") == 1
    sent, said = [], []

    class Client:
        def ask(self, _what, requests, _interval):
            sent.extend(body for _, body in requests)
            return []

    reader, ledger = FileReader(files.line, FileOptions()), Ledger(tmp_path / "ledger", "engine")
    feeder = Feeder(files.line, reader, ledger, 0, said.append, said.append)
    [file] = feeder.read([tmp_path / "parts.csv"])
    feeder.send(Client(), file)
    feeder.preview(file)
    assert [body["values"] for body in sent] == [{"bore": [74.01, 74.02]}, {"bore": [73.99]}]
    assert "tags" not in sent[1] and "block E2, 73.99 mm" in said[1]


def test_a_batch_is_read_by_the_names_in_a_formula(files):
    content = "Serial;sleeve (mm);Spool (µm);mass [g]\nUSL;12,01;12004;9\nA1;12,006;12001;8,5\n"
    found = read_samples(files.save(content), ["sleeve", "spool", "spool2.mass"], FileOptions())
    assert found == {
        "sleeve": ([12.006], "mm"),
        "spool": ([12.001], "mm"),
        "spool2.mass": ([8.5], "g"),
    }
    paths = files.save("component,id,value\nsleeve,a,12\n")
    assert read_samples(paths, ["sleeve"], FileOptions()) == {"sleeve": ([12.0], None)}
    with pytest.raises(PartsFileError, match="no file has a size for spool"):
        read_samples(paths, ["sleeve", "spool"], FileOptions())
