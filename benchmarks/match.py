"""The figures in docs/match.md: `python benchmarks/match.py [SECTION ...]`.

The sections are bins, parts, whole, packs, mix and scale.
"""

import sys
import time
from functools import partial
from itertools import product
from multiprocessing import get_context
from resource import RUSAGE_SELF, getrusage

import numpy as np
from clutch import CLUTCH, clutch
from scipy.optimize import linprog

from binmate.match import Lot, match_bins, match_parts
from binmate.product.parse import parse_line_file
from binmate.study.batches import as_drawn

ANGLE = CLUTCH.fits["angle"].nominal
TOLERANCES = (0.25, 0.5, 1.0, 1.5, 2.0)


def stack(names, formula, tolerance):
    return CLUTCH.changed(
        components={name: {"lower": -0.3, "upper": 0.3} for name in names},
        fits={"gap": {"formula": formula, "nominal": 0.0, "tolerance": tolerance}},
    )


def draw(line_file, sets, seed=0, shift=0.0, decimals=12):
    """Normal sizes within their limits. The first component is `shift` sigmas off centre."""
    random, batch = np.random.default_rng(seed), {}
    for name, spec in line_file.components.items():
        mean = spec.process_mean + (0 if batch else shift * spec.process_sigma)
        sizes = random.normal(mean, spec.process_sigma, sets).round(decimals)
        sizes = sizes[(sizes >= spec.limits[0]) & (sizes <= spec.limits[1])]
        batch[name] = Lot([f"{name}-{number}" for number in range(len(sizes))], sizes)
    return batch


def own_chances(sizes, draws=20_000):
    """Pass probabilities for each tolerance, with none of binmate's formula or sampling code.

    For random rollers and cages, the hubs that fit lie between two sizes, and are counted.
    """
    random, bins = np.random.default_rng(0), len(sizes["hub"])
    roller_a, roller_b, cage = (
        [random.permutation(np.resize(random.permutation(p[:, 0]), draws)) for p in sizes[name]]
        for name in ("roller_a", "roller_b", "cage")
    )
    hubs = np.concatenate(sizes["hub"])[:, 0]
    counts = np.array([len(parts) for parts in sizes["hub"]])
    chances = {tolerance: np.empty((bins,) * 4) for tolerance in TOLERANCES}
    for a, b, c in product(range(bins), repeat=3):
        roller = (roller_a[a] + roller_b[b]) / 2
        for tolerance, table in chances.items():
            fits_below = []
            for angle in (ANGLE + tolerance, ANGLE - tolerance):
                limits = np.sort(np.cos(np.radians(angle)) * (cage[c] - roller) - roller)
                fits_below.append(limits.searchsorted(hubs))
            per_hub = (fits_below[0] - fits_below[1]) / draws
            table[:, a, b, c] = np.add.reduceat(per_hub, counts.cumsum() - counts) / counts
    return chances


def by_bins():
    print("By bins, 1000 sets: expected good / limit, both recomputed here")
    shares, errors = [], []
    for bins in range(3, 10):
        batch = draw(CLUTCH, 1000, seed=bins)
        matches = {t: match_bins(as_drawn(clutch(t, bins=bins)), batch) for t in TOLERANCES}
        sizes = matches[TOLERANCES[0]].sizes
        uses = [index.ravel() == b for index in np.indices((bins,) * 4) for b in range(bins)]
        held = [len(parts) for name in batch for parts in sizes[name]]
        cells = []
        for tolerance, chances in own_chances(sizes).items():
            plan = matches[tolerance].plan
            good = chances[tuple(plan.combinations.T)] @ plan.quantities
            limit = -linprog(-chances.ravel(), uses, held).fun
            shares.append(good / limit)
            errors += [plan.expected_good / good - 1, plan.bound / limit - 1]
            cells.append(f"±{tolerance}°: {good:.0f} / {limit:.0f}")
        print(f"  {bins} bins", *cells, sep="   ", flush=True)
    print(f"  least share of the limit: {min(shares):.2%}")
    print(f"  printed figures against these: {min(errors):+.2%} to {max(errors):+.2%}")


def most_stacks(line_file, batch):
    """A bound for a plain sum: the assemblies' mean lies between what the extreme parts give."""
    count = min(len(lot.ids) for lot in batch.values())
    lower, upper = line_file.fits["gap"].limits
    ordered, taken = [np.sort(lot.sizes[:, 0]) for lot in batch.values()], np.arange(1, count + 1)
    least = sum(sizes[:count].cumsum() for sizes in ordered) / taken
    greatest = sum(sizes[::-1][:count].cumsum() for sizes in ordered) / taken
    return ((least <= upper) & (greatest >= lower)).sum()


def parts_cases(seed):
    """Titles, with a product, a batch, and a count of assemblies that nothing can exceed."""
    batch = draw(CLUTCH, 1000, seed)
    yield "clutch ±0.25°", clutch(0.25), batch, min(len(lot.ids) for lot in batch.values())
    for title, names, tolerance, shift in [
        ("stack of eight, ±0.02 sigma", "abcdfghi", 0.002, 0),
        ("stack of three, ±0.1 sigma, one a sigma off centre", "abc", 0.01, 1),
    ]:
        line_file = stack(names, "+".join(names), tolerance)
        batch = draw(line_file, 1000, seed, shift)
        yield title, line_file, batch, most_stacks(line_file, batch)
    a, b = np.random.default_rng(seed).normal(0, 0.04, (2, 1000))
    ids = [str(number) for number in range(1000)]
    batch = {"a": Lot(ids, a), "b": Lot(ids, b), "c": Lot(ids, -a - b)}
    yield "stack of three made to fit, ±0.001 sigma", stack("abc", "a+b+c", 4e-5), batch, 1000


def by_parts():
    print("By parts, 1000 sets, three batches: assemblies / bound")
    for cases in zip(*map(parts_cases, range(3)), strict=True):
        cells = [f"{len(match_parts(*case[1:3]).assemblies)} / {case[3]}" for case in cases]
        print(f"  {cases[0][0]}:", *cells, sep="   ", flush=True)


def like_parts(count, formula, upper, sigma):
    return f"""components.part = {{ count = {count}, nominal = 5000, tolerance = {3 * sigma} }}
        fits.value = {{ formula = "{formula}", upper = {upper} }}"""


MODULES = """components.cell.count = 12
    components.cell.tags = ["lot"]
    components.cell.features.capacity = { nominal = 5000, tolerance = 150 }
    components.cell.features.resistance = { nominal = 15, tolerance = 1.5 }
    rules.one_lot.same = ["cell.lot"]
    fits.resistance = { formula = "spread(cell.resistance)", upper = 1.2 }
    fits.value = { formula = "spread(cell.capacity)", upper = 80 }"""
PISTONS = """components.block.features.bore = { count = 6, nominal = 84.03, tolerance = 0.015 }
    components.piston.count = 6
    components.piston.features.diameter = { nominal = 84, tolerance = 0.015 }
    components.piston.features.weight = { nominal = 420, tolerance = 9 }
    fits.clearance = { formula = "block.bore - piston.diameter", lower = 0.022, upper = 0.038 }
    fits.value = { formula = "spread(piston.weight)", upper = 5 }"""
WHOLE_PRODUCTS = [
    ("24 blades, unbalance up to 200", like_parts(24, "unbalance(part)", 200, 1000), (1, 20)),
    ("4 groups of 5 cells, within 9", like_parts(20, "spread(sums(part, 5))", 9, 90), (1, 20)),
    ("24 groups of 4 cells, within 40", like_parts(96, "spread(sums(part, 4))", 40, 50), (5,)),
    ("96 cells within 60", like_parts(96, "spread(part)", 60, 50), (10,)),
    ("12 cells of one lot in three, within 80", MODULES, (100,)),
    ("6 pistons to their bores, within 5 g", PISTONS, (100,)),
]


def draw_whole(line_file, sets):
    random, batch = np.random.default_rng(0), {}
    for name in line_file.gauged:
        spec = line_file.components[name]
        count = sets * spec.position_count
        sizes = [
            random.normal(feature.process_mean, feature.process_sigma, count).clip(*feature.limits)
            for feature in spec.measured.values()
        ]
        tags = {tag: random.choice(list("ABC"), count).tolist() for tag in spec.tags}
        batch[name] = Lot([f"{name}-{n}" for n in range(count)], np.transpose(sizes), tags)
    return batch


def whole_products():
    print("By parts, products in which one stock fills many positions")
    for title, text, batches in WHOLE_PRODUCTS:
        line_file = parse_line_file(f'line = "whole"\n{text}', rack=False)
        for sets in batches:
            start = time.process_time()
            built = match_parts(line_file, draw_whole(line_file, sets)).assemblies
            values = [assembly.fits["value"] for assembly in built]
            reached = f"mean {np.mean(values):.1f}, worst {max(values):.1f}"
            seconds = time.process_time() - start
            print(f"  {title}: {len(built)} / {sets}, {reached}, {seconds:.1f} s", flush=True)


def pack(groups, cells, within=50):
    return parse_line_file(
        f"""line = "pack"
        components.cell = {{ count = {groups * cells}, lower = 1000, upper = 4000 }}
        fits.balance = {{ formula = "spread(sums(cell, {cells}))", upper = {within} }}
        fits.capacity = {{ formula = "min(sums(cell, {cells}))", lower = {1500 * cells} }}""",
        rack=False,
    )


def used_cells(count, seed=0):
    """Most have lost a little of 3000 mAh, and some a lot."""
    sizes = (3000 - np.random.default_rng(seed).gamma(2, 120, count)).clip(1000).round()
    return {"cell": Lot([f"C{number}" for number in range(count)], sizes)}


def packs():
    print("The weakest group of the best packs, below the printed bound; the worst of three lists")
    cases = [(7, 3, 42, 1), (14, 3, 42, 1), (13, 4, 130, 1), (13, 4, 130, 2)]
    for groups, cells, count, wanted in [*cases, (14, 10, 200, 1), (150, 2, 400, 1)]:
        shorts = []
        for seed in range(3):
            line_file = pack(groups, cells, 200 if count == groups * cells else 50)
            match = match_parts(line_file, used_cells(count, seed), assemblies=wanted)
            reached = [assembly.fits["capacity"] for assembly in match.assemblies]
            shorts.append(1 - min(reached) / match.fit_bounds["capacity"] if reached else np.nan)
        print(f"  {wanted} of {groups}s{cells}p from {count}: {np.max(shorts):.3%}", flush=True)


VALVES = """line = "valves"
    components.spool = { nominal = 11.994, tolerance = 0.006, gauge_sigma = 0 }
    components.sleeve = { nominal = 12, tolerance = 0.006, gauge_sigma = 0 }
    fits.clearance = { formula = "sleeve - spool", lower = 0.004, upper = 0.008 }
    variants.standard = {}
    variants.precision.fits.clearance = { lower = 0.0058, upper = 0.0062 }
    variants.loose.fits.clearance = { lower = 0.008, upper = 0.009 }"""


def mixes():
    print("A mix of variants from 1000 sets")
    line_file = parse_line_file(VALVES, rack=False)
    for mix in ({"standard": 2, "precision": 1, "loose": 1}, {"precision": 1, "loose": 1}):
        start = time.process_time()
        match = match_parts(line_file, draw(line_file, 1000), mix=mix)
        print(
            f"  {mix}: {len(match.assemblies)} / {match.bound}, {time.process_time() - start:.1f} s"
        )


def cost(case, times):
    """Assemblies, processor seconds, and the peak memory in MB of a process that does only this."""
    _, line_file, batch_of, sets, options = list(scale_cases())[case]
    batch, start = batch_of(line_file, times * sets), time.process_time()
    built = len(match_parts(line_file, batch, **options).assemblies)
    return built, time.process_time() - start, getrusage(RUSAGE_SELF).ru_maxrss / 1024


SHIMS = sorted((np.random.default_rng(0).choice(np.arange(100, 1500), 20, False) / 1000).tolist())
SHIM_PACK = f"""components.gap = {{ lower = 1, upper = 11 }}
    components.shim = {{ supply = "graded", count = 10, min_count = 1, sizes = {SHIMS} }}
    fits.play = {{ formula = "sum(shim) - gap", nominal = 0, tolerance = 0.001 }}"""


def scale_cases():
    """Titles, with a product, a maker of batches, the smaller number of sets, and any options."""
    pair = stack("ab", "a - b", 0.01)
    yield "clutch ±0.25°", clutch(0.25), draw, 1000, {}
    yield "pairs, off centre, read to 0.001", pair, partial(draw, shift=1, decimals=3), 1000, {}
    yield "pairs, off centre, no two sizes alike", pair, partial(draw, shift=1), 1000, {}
    for title, text, sets, options in [
        ("wheels of 140 blades", like_parts(140, "unbalance(part)", 200, 1000), 1, {}),
        ("wheels of 512 blades", like_parts(512, "unbalance(part)", 200, 1000), 1, {}),
        ("packs of 14 groups of 10", like_parts(140, "spread(sums(part, 10))", 10, 50), 1, {}),
        ("strings of 150 pairs", like_parts(300, "spread(sums(part, 2))", 100, 50), 1, {}),
        ("the closest 300 cells", like_parts(300, "spread(part)", 200, 50), 2, {"assemblies": 1}),
        ("packs of up to ten shims from 20 sizes", SHIM_PACK, 100, {}),
    ]:
        yield title, parse_line_file(f'line = "x"\n{text}', rack=False), draw_whole, sets, options


def scale():
    print("By parts, a batch and then ten times its parts: assemblies, seconds and peak memory")
    match_parts(CLUTCH, draw(CLUTCH, 5))  # This imports what is only imported when it is needed.
    with get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for case, (title, *_) in enumerate(scale_cases()):
            small, large = (pool.apply(cost, (case, times)) for times in (1, 10))
            cells = ["{}, {:.1f} s, {:.0f} MB".format(*each) for each in (small, large)]
            print(f"  {title}:", *cells, f"time ×{large[1] / small[1]:.1f}", sep="   ", flush=True)


if __name__ == "__main__":
    sections = {"bins": by_bins, "parts": by_parts, "whole": whole_products}
    sections |= {"packs": packs, "mix": mixes, "scale": scale}
    for name in sys.argv[1:] or sections:
        sections[name]()
