"""Run seeded random lines by binmate's default and by a plain policy, on the same parts.

    python benchmarks/random_lines.py            # lines 0 to 299
    python benchmarks/random_lines.py 100-149    # a range
    python benchmarks/random_lines.py 17         # one line, with its file and both scores
    python benchmarks/random_lines.py --against equal-area    # adaptive bins beside fixed ones

It ends with the lines on which the default loses by more than noise.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

from plain_policy import PlainPolicy
from random_line import random_line

from binmate.product.rebinning import with_binning
from binmate.trial.run import run_trial

NOISE_SIGMAS = 3


def run_both(rival, sets, number):
    """The default's score and its rival's."""
    line = random_line(number)
    default = run_trial(line.line_file, sets, number, line.habits)
    if rival == "plain":
        return default, PlainPolicy(line.line_file, number, line.habits).run(sets, lambda _: None)
    return default, run_trial(with_binning(line.line_file, "equal_area"), sets, number, line.habits)


def has_adaptive_bins(number):
    return any(spec.is_adaptive for spec in random_line(number).line_file.components.values())


def noise(scores):
    """How far two policies may differ by chance, if each set's loss is a toss of its own."""
    shares = [min(score.good_per_1000 / 1000, 1 - 1 / score.sets) for score in scores]
    return 1000 * NOISE_SIGMAS * math.sqrt(sum(p * (1 - p) for p in shares) / scores[0].sets)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("lines", nargs="?", default="0-299", help="a number, or FIRST-LAST")
    parser.add_argument("--against", choices=["plain", "equal-area"], default="plain")
    parser.add_argument("--sets", type=int, default=2000)
    parser.add_argument("--workers", type=int, help="the default is one for each core")
    arguments = parser.parse_args()
    first, _, last = arguments.lines.partition("-")
    numbers = range(int(first), int(last or first) + 1)
    if arguments.against == "equal-area":
        numbers = list(filter(has_adaptive_bins, numbers))
    if not numbers:
        parser.error(f"there is nothing to compare on lines {arguments.lines}")
    heading = arguments.against.capitalize()

    gains, wins, losses = [], 0, []
    print(f"| Line | Default | {heading} | Noise | Kind |\n|--:|--:|--:|--:|---|")
    with ProcessPoolExecutor(arguments.workers) as pool:
        results = pool.map(partial(run_both, arguments.against, arguments.sets), numbers)
        for number, scores in zip(numbers, results, strict=True):
            line, (default, rival) = random_line(number), (s.good_per_1000 for s in scores)
            figures = " | ".join(f"{figure:.0f}" for figure in (default, rival, noise(scores)))
            row = f"| {number} | {figures} | {line.summary} |"
            print(row, flush=True)
            gains.append(default - rival)
            wins += default - rival > noise(scores)
            if rival - default > noise(scores):
                losses.append(row)
            if len(numbers) == 1:
                print("", line.text, f"Default: {scores[0]}", f"{heading}: {scores[1]}", sep="\n")
    print(f"\nOver {len(numbers)} lines, the default gains {fmean(gains):.1f} good per 1000.")
    print(f"It wins by more than noise on {wins}, and loses on {len(losses)}.", *losses, sep="\n")


if __name__ == "__main__":
    main()
