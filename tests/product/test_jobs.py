"""Every worked product of the manual, and every example, runs on a simulated floor."""

import re
from pathlib import Path

import pytest

from binmate.planning.nominal import nominal_faults
from binmate.planning.outlook import outlook
from binmate.product.examples import example_path, examples
from binmate.product.parse import parse_line_file
from binmate.trial.forecast import affordable_sets, forecast

MANUAL = (Path(__file__).parents[2] / "docs" / "products.md").read_text("utf-8")
WORKED = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
TEXTS = {parse_line_file(text).line: text for text in WORKED} | {
    name: example_path(name).read_text("utf-8") for name in examples()
}


def test_the_manual_lists_every_example():
    assert sorted(re.findall(r"^\| `(.*?)` \|", MANUAL, re.MULTILINE)) == sorted(examples())


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
def test_nearly_every_part_in_tolerance_ends_in_a_good_assembly(name):
    line_file = parse_line_file(TEXTS[name])
    assert nominal_faults(line_file) == []
    found = forecast(line_file, affordable_sets(line_file, 200), seed=0)
    assert found.good > 950 * outlook(line_file).in_tolerance
    assert not found.is_stock_growing
