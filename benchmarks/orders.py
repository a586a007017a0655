"""What looking down the orders gains, and what it costs: `python benchmarks/orders.py [WORD ...]`.

Each row is run three ways on the same parts and orders: by default; with no plan, so that each
station gets the best single assembly at the same prices; and also with prices that ignore the
orders. Words choose the rows whose names hold them all. The word "cost" times a decision.
"""

import sys
import time
from contextlib import nullcontext
from statistics import fmean, median
from unittest.mock import patch

from joblib import Parallel, delayed

from binmate.line.policy.value import StockValue
from binmate.product.parse import parse_line_file
from binmate.trial.habits import Habits
from binmate.trial.simulation import Trial, run_trial

SETS, SEEDS = 3000, (1, 2, 3)
SLOTS = 'storage = "slots", bins = 24'
VARIANTS = """
    variants.general = {}
    variants.servo.fits.gap = { nominal = 0, tolerance = 0.3 }
    variants.warm.fits.gap = { lower = 2.0, upper = 3.2 }"""
ROWS = {
    "24 slots, orders of 1": (SLOTS, 1),
    "24 slots, orders of 10": (SLOTS, 10),
    "12 adaptive trays of 4, orders of 10": ('binning = "adaptive", bins = 12, capacity = 4', 10),
    "8 lanes of 4, orders of 10": ('storage = "fifo", bins = 8, capacity = 4', 10),
}


def valves(rack, variants):
    """Sizes are in micrometres from the nominal, and have a sigma of 2."""
    part = f"{{ nominal = 0, tolerance = 6, gauge_sigma = 0, {rack} }}"
    return parse_line_file(f"""line = "valves"
        components = {{ spool = {part}, sleeve = {part} }}
        fits.gap = {{ formula = "sleeve - spool", nominal = 0, tolerance = 2.4 }}
        {variants}""")


def without_orders():
    """The prices then level the stock for the easiest variant alone."""
    update = StockValue.update
    return patch.object(
        StockValue, "update", lambda self, _, sigmas: update(self, ["general"], sigmas)
    )


def good(rack, run, seed, planning, sees_orders):
    habits = Habits(mix="general=2,servo=1,warm=1", run=run)
    with nullcontext() if sees_orders else without_orders():
        return run_trial(
            valves(rack, VARIANTS), SETS, seed, habits, planning=planning
        ).good_per_1000


def decision_seconds(variants):
    """The median processor time of a decision, with 1,000 orders open if there are variants."""
    tables = [
        f"variants.v{n}.fits.gap = {{ nominal = {n % 5 / 4 - 0.5}, tolerance = {0.8 + n / 30} }}"
        for n in range(variants)
    ]
    trial = Trial(valves(SLOTS, "\n".join(tables)), 1, Habits(run=1))
    for n in range(1000 if variants else 0):
        order = {"order": f"early-{n}", "variant": f"v{n * 7 % variants}", "quantity": 1}
        trial.crew.command("order", order)
    seconds, decide = [], trial.line.dispatcher.decide

    def timed(*arguments, **options):
        start = time.thread_time()
        told = decide(*arguments, **options)
        if getattr(told, "cause", None) != "starved":
            seconds.append(time.thread_time() - start)
        return told

    with patch.object(trial.line.dispatcher, "decide", timed):
        for _ in range(300):
            trial.cycle()
    return median(seconds), fmean(seconds)


def main(words):
    print("| Rack and orders | Default | No plan | No plan, blind prices |\n|---|--:|--:|--:|")
    for name, (rack, run) in ROWS.items():
        if all(word in name for word in words):
            means = [
                fmean(Parallel(-1)(delayed(good)(rack, run, seed, *way) for seed in SEEDS))
                for way in (("late", True), ("off", True), ("off", False))
            ]
            print(f"| {name} | {' | '.join(f'{each:.1f}' for each in means)} |", flush=True)
    if words in ([], ["cost"]):
        ratios = [a / b for a, b in zip(decision_seconds(50), decision_seconds(0), strict=True)]
        print("With 50 variants and 1,000 orders, a decision takes ", end="")
        print("{:.1f} times as long at the median, and {:.1f} times on average.".format(*ratios))


if __name__ == "__main__":
    main(sys.argv[1:])
