"""A made-up line and floor for each number. The number alone decides them."""

import math
from dataclasses import dataclass, replace
from random import Random

import tomli_w

from binmate.product.parse import parse_line_file
from binmate.trial.habits import IDEAL, ORDINARY, Habits

PRODUCTS = ("pair", "stack", "non-linear", "features", "grades", "shared stock", "lead part")
RACKS = ("loose", "lanes", "slots", "adaptive", "adaptive lanes", "mixed")
# For each size of rack: the trays or lanes of a component, the parts in each, and else its slots.
ROOM = {"tiny": (3, 3, 5), "small": (5, 5, 12), "medium": (7, 8, 24), "roomy": (12, 12, 48)}
GAUGE_ERRORS = (0, 0, 0.05, 0.1, 0.2, 0.3)  # As shares of the process's sigma.
TOLERANCES = (0.2, 0.3, 0.5, 0.8, 1.2)  # Of a fit, in sigmas of random mating.


@dataclass(frozen=True)
class RandomLine:
    """A line file's text, the floor's habits, and a few words on both."""

    text: str
    habits: Habits
    summary: str

    @property
    def line_file(self):
        return parse_line_file(self.text)


def random_line(number, is_ordinary=False, has_variants=False):
    """The line with this number.

    On an ordinary floor the file says nothing of the gauges. Otherwise it gives any error truly,
    and nobody slips.
    """
    rng = Random(number)
    product, rack, room = PRODUCTS[number % len(PRODUCTS)], rng.choice(RACKS), rng.choice([*ROOM])
    error, tolerance = rng.choice(GAUGE_ERRORS), rng.choice(TOLERANCES)
    error = 0 if is_ordinary else error

    def size():
        sigma = round(rng.uniform(0.06, 0.14), 3)
        gauge = {"gauge_sigma": error * sigma} if error else {}
        return {"nominal": 10, "tolerance": 0.45, "sigma": sigma, **gauge}

    components, fits = _product(product, rng, size)
    for spec in components.values():
        if "bins" not in spec:
            spec |= _rack(rng.choice(RACKS[:-1]) if rack == "mixed" else rack, *ROOM[room])
    tables = {
        name: {"formula": formula, "nominal": nominal, "tolerance": round(tolerance * sigma, 4)}
        for name, (formula, nominal, sigma) in fits.items()
    }
    line = {"line": f"random-{number}", "components": components, "fits": tables}
    gauged = [name for name, spec in components.items() if "supply" not in spec]
    tote = rng.choice([1, 1, 1, 4, 10])
    drift = (rng.choice(gauged),) if rng.random() < 0.3 else ()
    words = [product, f"{room} {rack}", f"fit ±{tolerance}σ"]
    words += [f"gauge {error}σ"] * bool(error) + [f"tote {tote}"] * (tote > 1)
    words += ["drift"] * bool(drift)
    run = rng.choice([1, 10])
    if has_variants:
        line["variants"] = _variants(rng, *next(iter(tables.items())))
        words += [f"orders of {run}"]
    habits = replace(ORDINARY if is_ordinary else IDEAL, tote=tote, drift=drift, drift_sets=500)
    return RandomLine(tomli_w.dumps(line), replace(habits, run=run), ", ".join(words))


def _variants(rng, name, fit):
    """The product itself, a tighter one, and one whose first fit lies to one side."""
    tight = {"nominal": fit["nominal"], "tolerance": fit["tolerance"] * rng.choice([0.3, 0.6])}
    aside = {
        "nominal": fit["nominal"] + fit["tolerance"] * rng.choice([-0.8, -0.4, 0.4, 0.8]),
        "tolerance": fit["tolerance"] / 2,
    }
    return {"plain": {}, "tight": {"fits": {name: tight}}, "aside": {"fits": {name: aside}}}


def _product(product, rng, size):
    """The components, and for each fit its formula, its nominal and its sigma when mated blind."""
    a, b, c, d = size(), size(), size(), size()

    def blind(*sizes):
        return math.hypot(*(each["sigma"] for each in sizes))

    match product:
        case "pair":
            return {"a": a, "b": b}, {"gap": ("a - b", 0, blind(a, b))}
        case "stack":
            parts = {name: size() for name in "abcde"[: rng.randint(3, 5)]}
            return parts, {"height": (" + ".join(parts), 10 * len(parts), blind(*parts.values()))}
        case "non-linear":
            formula = "a * b / c + 2 * (a - 10) ** 2"
            return {"a": a, "b": b, "c": c}, {"ratio": (formula, 10, blind(a, b, c))}
        case "features":
            parts = {"a": {"features": {"x": a, "y": b}}, "b": {"features": {"x": c, "y": d}}}
            x, y = ("a.x - b.x", 0, blind(a, c)), ("a.y - b.y", 0, 2 * blind(b, d))
            return parts, {"x": x, "y": y}
        case "grades":
            shim = {"supply": "graded", "lower": 0.7, "upper": 1.3, "binning": "equal_width"}
            shim |= {"bins": rng.choice([3, 5, 9]), "capacity": 20}
            return {"a": a, "b": b, "shim": shim}, {"gap": ("a - b + shim", 1, blind(a, b))}
        case "shared stock":
            parts = {"a": a, "b": b | {"count": 2}}
            return parts, {"height": ("a + sum(b)", 30, blind(a, b, b))}
        case _:
            lead = a | {"storage": "fifo", "bins": 1, "capacity": 12}
            return {"a": lead, "b": b, "c": c}, {"gap": ("a - b + c", 10, blind(a, b, c))}


def _rack(kind, bins, capacity, slots):
    if kind == "slots":
        return {"storage": "slots", "bins": slots}
    rack = {"bins": bins, "capacity": capacity, "storage": "fifo" if "lanes" in kind else "loose"}
    return rack | ({"binning": "adaptive"} if "adaptive" in kind else {})
