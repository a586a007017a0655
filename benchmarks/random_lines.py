"""Judge a change to the policy on seeded random lines.

    python benchmarks/random_lines.py 0-99 --save before.json       # before the change
    python benchmarks/random_lines.py 0-99 --against before.json    # after it
    python benchmarks/random_lines.py 17                            # one line, with its file

Tune on one range, and judge on another. `--ordinary` gives the lines an ordinary floor, and
`--variants` gives each three variants, with work orders.
"""

import argparse
import json
from pathlib import Path
from statistics import fmean, stdev

from joblib import Parallel, delayed
from random_line import random_line

from binmate.trial.simulation import run_trial


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("lines", nargs="?", default="0-99", help="a number, or FIRST-LAST")
    parser.add_argument("--ordinary", action="store_true")
    parser.add_argument("--variants", action="store_true")
    parser.add_argument("--sets", type=int, default=1000)
    parser.add_argument("--save", type=Path, help="write each line's good per 1000 here")
    parser.add_argument("--against", type=Path, help="a file that --save wrote")
    parser.add_argument("--workers", type=int, default=-1, help="the default is one for each core")
    options = parser.parse_args()
    first, _, last = options.lines.partition("-")
    numbers = range(int(first), int(last or first) + 1)
    lines = {n: random_line(n, options.ordinary, options.variants) for n in numbers}
    before = json.loads(options.against.read_text()) if options.against else {}

    goods, gains = {}, []
    print("| Line | Good | Gain | First pass | Promised | Stock | Kind |\n" + "|--:" * 6 + "|---|")
    scores = Parallel(options.workers, return_as="generator")(
        delayed(run_trial)(line.line_file, options.sets, n, line.habits)
        for n, line in lines.items()
    )
    for (number, line), score in zip(lines.items(), scores, strict=True):
        good, gain = score.good_per_1000, ""
        goods[str(number)] = good
        if str(number) in before:
            gains.append(good - before[str(number)])
            gain = f"{gains[-1]:+.0f}"
        passes = f"{score.first_pass or 0:.3f} | {score.promised_first_pass or 0:.3f}"
        stock = f"{score.mean_stock_sets:.0f}"
        print(
            f"| {number} | {good:.0f} | {gain} | {passes} | {stock} | {line.summary} |", flush=True
        )
        if len(lines) == 1:
            print("", line.text, sep="\n")
    print(f"\nThe mean of {len(goods)} lines is {fmean(goods.values()):.1f} good per 1000.")
    if len(gains) > 1:
        error = stdev(gains) / len(gains) ** 0.5
        print(f"The mean gain is {fmean(gains):+.1f}, with a standard error of {error:.1f}.")
    if options.save:
        options.save.write_text(json.dumps(goods))


if __name__ == "__main__":
    main()
