"""The gauge tables in the manual read the payloads shown beside them."""

import re
from pathlib import Path

import pytest

from binmate.mqtt.inbound import Inbound
from binmate.product.parse import parse_line_file

PAGE = (Path(__file__).parents[2] / "docs/gauges.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(
    r"^\*\*[^\n`]*`([^`]+)`[^\n]*\n\n```toml\n\[components\.hub\.gauge\]\n(.*?)```",
    PAGE,
    re.M | re.S,
)


@pytest.mark.parametrize("index", range(4))
def test_an_example(line_text, index):
    payload, keys = EXAMPLES[index]
    line = parse_line_file(line_text(hub=keys))
    [reading] = Inbound(line).decode(line.components["hub"].gauge.topic, payload.encode())
    assert reading.sizes == (55.312,)
