import pytest

from binmate.product.parse import parse_line_file

LINE = """
line = "cell"
stations = ["main", "spare"]

[components.hub]
nominal = 55.291
tolerance = 0.25
edges = [55.2, 55.3]
labels = ["S", "M", "L"]
capacity = 2000

[components.cage]
nominal = 101.6
tolerance = 0.4
bins = 3
capacity = 2000

[components.spindle]
bins = 3
capacity = 2000
features.d1 = { nominal = 25.0, tolerance = 0.1 }
features.d2 = { nominal = 20.0, tolerance = 0.1 }

[components.shim]
supply = "graded"
lower = 1.0
upper = 2.0
bins = 2
capacity = 50

[fits.gap]
formula = "cage - hub - spindle.d1 - spindle.d2 - shim"
lower = -1
upper = 1
"""


@pytest.fixture(scope="session")
def line_text():
    """The text of a line file, with a gauge table for each component that is named."""

    def text(**gauges):
        return LINE + "".join(f"[components.{n}.gauge]\n{keys}\n" for n, keys in gauges.items())

    return text


@pytest.fixture(scope="session")
def line(line_text):
    return parse_line_file(line_text())
