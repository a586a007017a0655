import pytest

from binmate.line.policy.shelf import Shelf
from support.bench import Bench
from support.products import SLOTS, pair


def expected_after(instructions, arrivals_while_open):
    """The shafts that the line expects before a pick, once it has watched these instructions."""
    bench = Bench(pair("edges = [9.9, 10.1]\ncapacity = 1000", SLOTS))
    for number in range(instructions):
        bench.fill(shaft=[10.0], bore=[10.0])
        told = bench.told()
        bench.fill(shaft=[10.0] * arrivals_while_open[number % len(arrivals_while_open)])
        bench.confirm(told)
    return Shelf(bench.line.racks["shaft"], 60, (0.0,)).newcomers()


@pytest.mark.parametrize(
    ("instructions", "arrivals_while_open", "expected"),
    [
        pytest.param(0, [0], 0.6, id="a new line"),
        pytest.param(200, [0], 0.03, id="nothing arrives, but something still could"),
        pytest.param(200, [1, 0, 0, 0], 0.27, id="one in four"),
        pytest.param(200, [2], 0.6, id="slow confirmations"),
    ],
)
def test_the_line_learns_how_many_parts_arrive_before_a_pick(
    instructions, arrivals_while_open, expected
):
    assert expected_after(instructions, arrivals_while_open) == pytest.approx(expected, abs=0.01)
