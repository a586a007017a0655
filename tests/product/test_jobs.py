"""Every worked product of the manual runs on a line and as a batch, and every example on a line."""

import csv
import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from binmate.cli import app
from binmate.product.examples import example_path, examples
from binmate.product.parse import parse_line_file
from binmate.solve.planning.nominal import nominal_faults
from binmate.solve.planning.outlook import outlook
from binmate.trial.forecast import affordable_sets, forecast
from binmate.trial.habits import IDEAL
from binmate.trial.supply import Supply

MANUAL = (Path(__file__).parents[2] / "docs" / "products.md").read_text("utf-8")
WORKED = {
    parse_line_file(text).line: text for text in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
}
TEXTS = WORKED | {name: example_path(name).read_text("utf-8") for name in examples()}


def test_the_manual_lists_every_example():
    assert sorted(re.findall(r"^\| `(.*?)` \|", MANUAL, re.MULTILINE)) == sorted(examples())


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
def test_nearly_every_part_in_tolerance_ends_in_a_good_assembly(name):
    line_file = parse_line_file(TEXTS[name])
    assert nominal_faults(line_file.product) == []
    found = forecast(line_file, affordable_sets(line_file, 200), 0, IDEAL)
    if found.is_stock_growing:  # A line gathers its stock gradually, and a large rack takes longer.
        found = forecast(line_file, affordable_sets(line_file, 600), 0, IDEAL)
    assert found.good > 950 * outlook(line_file).in_tolerance
    assert not found.is_stock_growing


def write_parts(path, line_file, sets):
    """Write a row for each size of each part, and give the parts by component and id."""
    supply = Supply(line_file, seed=0)
    parts = [part for _ in range(sets) for part in supply.next_set()]
    tags = sorted({tag for part in parts for tag in part.tags})
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, ["component", "id", "feature", "value", *tags])
        table.writeheader()
        for part in parts:
            features = line_file.components[part.component].measured.items()
            for (name, feature), size in zip(features, part.reading, strict=True):
                row = {"component": part.component, "id": part.id, "feature": name}
                table.writerow(row | {"value": feature.value_of(size), **part.tags})
    return {(part.component, part.id): part for part in parts}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WORKED if parse_line_file(TEXTS[name]).gauged])
def test_a_batch_is_matched_into_assemblies_that_pass(name, tmp_path):
    line_file = parse_line_file(TEXTS[name])
    (line := tmp_path / "line.toml").write_text(TEXTS[name], "utf-8")
    sets = 10 if len(line_file.product.positions) > 50 else 30
    parts = write_parts(tmp_path / "parts.csv", line_file, sets)
    command = ["match", str(line), str(tmp_path / "parts.csv"), "--by", "parts", "--json"]
    result = CliRunner().invoke(app, command)
    assert result.exit_code == 0, result.output
    assemblies = json.loads(result.stdout)["assemblies"]
    assert len(assemblies) >= 0.8 * sets
    for assembly in assemblies:
        sizes = dict.fromkeys(line_file.product.size_names, 0.0)
        for position in (each for each in line_file.product.positions if each.name in assembly):
            spec, chosen = line_file.components[position.component], assembly[position.name]
            if spec.supply == "graded":
                own = [sum(ends) / 2 for ends in spec.bin_ranges[chosen - 1]]
            else:
                own = parts.pop((position.component, chosen)).reading
            sizes |= zip(position.sizes, own, strict=True)
        assert line_file.product.passes(sizes)
