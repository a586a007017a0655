"""The search against two libraries, and planning time against stock: see docs/planning.md.

mealpy pins a numpy that binmate cannot use, and runs without the pin:

    pip install pandas tqdm pyHarmonySearch && pip install --no-deps mealpy opfunu
"""

import random
import statistics
import time
from functools import partial

import numpy as np
from clutch import CLUTCH
from mealpy import HS, FloatVar
from pyharmonysearch import ObjectiveFunctionInterface
from pyharmonysearch.harmony_search import HarmonySearch

from binmate.solve.planning.chart import bin_chances
from binmate.solve.planning.paper import HMCR, PAR
from binmate.solve.planning.planner import Planner
from binmate.solve.planning.sliced import MEMORY, SLICES, harmony_search
from binmate.solve.probability.sizes import learn_sizes
from binmate.trial.run import Trial

SEEDS = range(5)
ITERATIONS = 4


def timed(job):
    started = time.process_time()
    return job(), time.process_time() - started


def random_stock(parts, rng):
    return np.array([rng.multinomial(parts, [1 / 9] * 9) for _ in CLUTCH.components])


def objective(gain, picks):
    """Expected good assemblies. The libraries give a key to each part, and keys sort them."""
    bins = np.array([np.arange(9).repeat(counts) for counts in picks])
    rows = np.arange(len(bins))[:, np.newaxis]
    return lambda keys: gain(bins[rows, np.reshape(keys, bins.shape).argsort(axis=1)].T).sum()


def by_mealpy(score, size, evaluations, seed):
    """DevHS is the faster of its two harmony searches."""
    bounds = FloatVar(lb=[0.0] * size, ub=[1.0] * size)
    problem = {"obj_func": score, "bounds": bounds, "minmax": "max", "log_to": None}
    model = HS.DevHS(epoch=evaluations // MEMORY - 1, pop_size=MEMORY)
    return model.solve(problem, seed=seed).target.fitness


def by_pyharmonysearch(score, size, evaluations, seed):
    settings = {
        "get_fitness": score,
        "get_value": lambda *_: random.random(),
        "get_lower_bound": lambda _: 0.0,
        "get_upper_bound": lambda _: 1.0,
        "is_variable": lambda _: True,
        "is_discrete": lambda _: False,
        "get_num_parameters": lambda: size,
        "use_random_seed": lambda: True,
        "get_random_seed": lambda: seed,
        "get_max_imp": lambda: evaluations - MEMORY,
        "get_hmcr": lambda: HMCR,
        "get_par": lambda: PAR,
        "get_hms": lambda: MEMORY,
        "get_mpap": lambda: 0.25,
        "maximize": lambda: True,
    }
    problem = ObjectiveFunctionInterface()
    vars(problem).update(settings)
    return HarmonySearch(problem).run()[1]


def against_libraries():
    sizes = {name: learn_sizes(spec) for name, spec in CLUTCH.components.items()}
    gain = bin_chances(CLUTCH, sizes, effort=0.1).quick
    gain(np.zeros((1, 4), dtype=int))  # all three share this one table of probabilities
    runs = {"binmate": [], "mealpy": [], "pyHarmonySearch": []}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        picks, scored = random_stock(SLICES, rng), []

        def counted(combinations, scored=scored):
            scored.append(combinations[..., 0].size / SLICES)  # in whole harmonies
            return gain(combinations)

        found, seconds = timed(partial(harmony_search, counted, list(picks), rng, ITERATIONS))
        evaluations = round(sum(scored))
        runs["binmate"].append((found.history[-1], seconds))
        for name, search in (("mealpy", by_mealpy), ("pyHarmonySearch", by_pyharmonysearch)):
            job = partial(search, objective(gain, picks), picks.sum(), evaluations, seed)
            runs[name].append(timed(job))
    print(f"{evaluations} evaluations of a stock for {SLICES} assemblies, {len(SEEDS)} seeds")
    ours = statistics.median(seconds for _, seconds in runs["binmate"])
    for name, results in runs.items():
        good, seconds = zip(*results, strict=True)
        median = statistics.median(seconds)
        print(f"  {name:16} {np.mean(good):5.1f} good {median:7.3f} s  x{median / ours:.1f}")


def against_stock():
    deep = {name: spec.changed(capacity=2000) for name, spec in CLUTCH.components.items()}
    line_file = CLUTCH.changed(components=deep)

    def plan(parts):
        trial, planner = Trial(line_file, seed=1, planning="off"), Planner(line_file)
        trial.crew.gauge([part for _ in range(parts) for part in trial.crew.supply.next_set()])
        job = partial(planner.plan, trial.line.plan_request())
        return statistics.median(timed(job)[1] for _ in range(15))

    stocks = (20, 200, 2000)
    seconds = [plan(parts) for parts in stocks]
    print("Planning time by parts per component")
    for parts, each, before in zip(stocks, seconds, [seconds[0], *seconds], strict=False):
        print(f"  {parts:5} {each:7.3f} s  x{each / before:.2f} of the line above")


if __name__ == "__main__":
    against_libraries()
    against_stock()
