import csv
import json
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from binmate.cli import app
from binmate.product.parse import load_line_file
from support.batches import product_text

LINE = product_text(
    {"pin": 'bins = 2\nlabels = ["red", "blue"]', "bore": "bins = 2"}, ("bore - pin", 0, 0.5)
)
PARTS = """component,id,value
pin,007,1.0
pin,=1+1,2.0
pin,[bold]P,2.9
pin,P-4,3.5
bore,B-1,2.25
bore,B-2,1.25
"""
EXAMPLES = sorted(Path(__file__).parents[2].glob("config/*.toml"))


@pytest.fixture
def match(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*options, line=LINE, parts=PARTS):
        Path("line.toml").write_text(line)
        Path("parts.csv").write_text(parts)
        return CliRunner().invoke(app, ["match", "line.toml", "parts.csv", *options])

    return run


def test_json_by_parts_has_each_part_in_an_assembly_or_the_surplus(match):
    result = json.loads(match("--by", "parts", "--json").stdout)
    assert result["assemblies"] == [{"pin": "007", "bore": "B-2"}, {"pin": "=1+1", "bore": "B-1"}]
    assert result["surplus"] == {"pin": ["[bold]P", "P-4"], "bore": []}
    assert result["out_of_tolerance"] == {"pin": ["P-4"], "bore": []}
    assert result["fits"] == [{"fit0": 0.25}] * 2


def test_json_by_bins_counts_bins_from_one(match):
    result = json.loads(match("--by", "bins", "--method", "exact", "--seed", "3", "--json").stdout)
    assert result["bins"] == {"pin": [["007", "=1+1"], ["[bold]P"]], "bore": [["B-2"], ["B-1"]]}
    assert result["combinations"] == [
        {"bins": {"pin": 1, "bore": bore}, "quantity": 1, "pass_probability": 0.5}
        for bore in (1, 2)
    ]
    assert (result["expected_good"], result["bound"]) == (1, 1)
    assert result["surplus"] == {"pin": [0, 1], "bore": [0, 0]}


def test_the_table_shows_ids_as_they_are(match):
    lines = [line.split() for line in match("--by", "parts").stdout.splitlines()]
    assert ["1", "007", "B-2", "0.25"] in lines
    assert lines[lines.index(["Surplus"]) + 2] == ["pin", "[bold]P"]
    assert " ".join(lines[-1]) == (
        "Assemblies in spec: 2, the most possible. Parts left: 1 surplus, 1 out of tolerance."
    )


def test_the_table_by_bins_says_how_to_sort(match):
    text = match("--by", "bins").stdout
    assert ["pin", "red", "2", "1", "to", "2", "mm"] in [line.split() for line in text.splitlines()]
    assert "share a size" not in text
    assert "share a size" in match("--by", "bins", parts=PARTS.replace("P,2.9", "P3,2.0")).stdout


def test_csv_keeps_ids_as_text(match):
    assert "Wrote picks.csv" in match("--by", "parts", "--out", "picks.csv").stdout
    text = Path("picks.csv").read_text()
    assert text.splitlines() == [
        "action,assembly,pin,bore,fit0,component,bin,id,quantity",
        "mate,1,'007,B-2,0.25,,,,",
        "mate,2,'=1+1,B-1,0.25,,,,",
        "surplus,,,,,pin,,'[bold]P,1",
        "out_of_tolerance,,,,,pin,,P-4,1",
    ]
    assert match("--by", "parts", "--format", "csv").stdout == text


def test_csv_by_bins_gives_every_part_s_bin(match):
    rows = csv.DictReader(match("--by", "bins", "--format", "csv").stdout.splitlines())
    assert {row["id"]: row["bin"] for row in rows if row["action"] == "sort"} == {
        **{"'007": "red", "'=1+1": "red", "'[bold]P": "blue"},
        **{"B-2": "1", "B-1": "2"},
    }


@pytest.mark.parametrize("by", ["bins", "parts"])
@pytest.mark.parametrize(
    ("options", "parts", "cause"),
    [
        ([], PARTS.partition("bore")[0], "no part of bore"),
        ([], PARTS + "bore,B-1,2.0\n", "'B-1' is repeated"),
        (["--out", "parts.csv"], PARTS, "would overwrite an input"),
        (["--out", "nowhere/picks.csv"], PARTS, "cannot write"),
        (["--out", "picks.xlsx"], PARTS, "name a .csv file"),
        (["--json", "--format", "csv"], PARTS, "either --json or --format csv"),
    ],
)
def test_bad_input_ends_with_its_cause(match, by, options, parts, cause):
    result = match("--by", by, *options, parts=parts)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert Path("parts.csv").read_text() == parts


def parts_for(line_file, sets):
    """A long-form file of gauged parts, in two lots, which are made for each variant in turn."""
    random, rows = np.random.default_rng(0), ["component,id,feature,value,lot,model"]
    for name in line_file.gauged:
        spec, products = line_file.components[name], cycle(line_file.products.values())
        for part in range(sets * line_file.product.parts_per_assembly(name)):
            tags = next(products).takes.get(name, {})
            for key, feature in spec.measured.items():
                size = round(random.normal(feature.process_mean, feature.process_sigma), 5)
                value = random.choice(feature.marks) if feature.marks else size
                if key not in spec.absent_sizes(tags):
                    rows.append(f"{name},{part},{key},{value},L{part % 2},{tags.get('model', '')}")
    return "\n".join(rows)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_product_is_matched_by_parts(match, example):
    line_file = load_line_file(example)
    sets = 60 if len(line_file.product.positions) < 8 else 20
    result = match(
        "--by", "parts", "--json", line=example.read_text(), parts=parts_for(line_file, sets)
    )
    found = json.loads(result.stdout)
    assert sets / 3 < 0.9 * found["bound"] <= len(found["assemblies"]) <= sets
    assert 0 < found["expected_good"] <= len(found["assemblies"])
    assert set(found["assemblies"][0]) <= {
        position.name for position in line_file.product.positions
    }


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_product_is_matched_by_bins(match, example):
    line_file = load_line_file(example)
    result = match(
        "--by", "bins", "--json", line=example.read_text(), parts=parts_for(line_file, 60)
    )
    if line_file.product.same_tags or line_file.variant_from:
        assert "match by parts instead" in result.stderr
        return
    found = json.loads(result.stdout)
    assert found["expected_good"] <= found["bound"] <= 60
    # A part with a row of sizes cannot be sorted well into a few bins, and nor can a set of many.
    if not any("[" in size for size in line_file.product.size_names):
        assert 20 < 0.95 * found["bound"] <= found["expected_good"]
