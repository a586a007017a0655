"""What `binmate check` costs as the bins grow: `python benchmarks/check_cost.py [BINS…]`.

Ten times the bins should take at most ten times the processor time.
"""

import sys
import time

from binmate.cli.summary import summary
from binmate.cli.yields import yields
from binmate.product.examples import example_path
from binmate.product.parse import parse_line_file

CLUTCH = example_path("clutch").read_text("utf-8")
BINS = (2, 9, 15, 20, 24, 90, 150, 200, 245)


def check(bins):
    """The processor time of a check of the clutch in so many bins, and the line of its forecast."""
    started = time.process_time()
    line_file = parse_line_file(CLUTCH.replace("bins = 9", f"bins = {bins}"))
    printed = [*summary(line_file, full=False), *yields(line_file)]
    return time.process_time() - started, next(text for text in printed if "with binmate" in text)


if __name__ == "__main__":
    print("| Bins for each part | Processor time | Good per 1000 |\n|--:|--:|---|")
    for bins in map(int, sys.argv[1:] or BINS):
        seconds, forecast = check(bins)
        print(f"| {bins} | {seconds:.1f} s | {' '.join(forecast.split())} |", flush=True)
