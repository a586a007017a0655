"""The example line files, each played in simulated time."""

import json
from pathlib import Path

import numpy as np
import pytest

from binmate.line.protocol.messages import Reading
from binmate.product.parse import load_line_file
from binmate.trial.simulation import run_trial
from support.gauges import Inbound

CONFIG = Path(__file__).parents[2] / "config"


def good_at_random(line_file):
    """Per 1000, of unsorted parts, and of graded ones from the middle grade."""
    rng, sizes = np.random.default_rng(0), {}
    for position in line_file.product.positions:
        spec = line_file.components[position.component]
        for name, feature in zip(position.sizes, spec.measured.values(), strict=True):
            sizes[name] = rng.normal(feature.process_mean, feature.process_sigma, 20_000)
            if spec.supply == "graded":
                sizes[name] = rng.uniform(*feature.bin_limits[spec.bin_count // 2], 20_000)
    return 1000 * line_file.product.passes(sizes).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "at_least", "sure"),
    [
        ("ball-bearing", 970, False),
        ("main-bearing", 985, True),
        ("gearbox", 980, True),
        ("spindle", 960, True),
        ("clutch-one-roller", 890, False),
    ],
)
def test_the_books_balance_and_the_yield_is_far_above_random(name, at_least, sure):
    line_file = load_line_file(CONFIG / f"{name}.toml")
    score = run_trial(line_file, sets=500, seed=3)  # raises if the books differ from the rack
    assert score.assemblies > 430
    assert score.good_per_1000 >= at_least
    assert 1000 - score.good_per_1000 < (1000 - good_at_random(line_file)) / 4
    assert score.failed == 0 or not sure


def test_the_gearbox_reads_its_two_gauges():
    inbound = Inbound(load_line_file(CONFIG / "gearbox.toml"))
    tags = {"Cell4.Depth.Deviation": -37, "Cell4.Depth.Serial": "G-0042"}
    payload = json.dumps({"values": [{"id": tag, "v": v, "q": True} for tag, v in tags.items()]})
    assert inbound.decode("plant/gearbox/kepware", payload.encode()) == [
        Reading("housing", "G-0042", (181.963,))
    ]
    assert inbound.decode("plant/gearbox/height", b"01A+180.4620\r") == [
        Reading("stack", None, (180.462,))
    ]
