"""Random products, batches and options. Whatever is asked, the pick list must be true."""

from collections import Counter

import numpy as np
import pytest

from binmate.match import Lot, match_parts, one_by_one
from binmate.match.picklist import parts_pick_list
from binmate.match.printout import printout
from support.offers import product

SIZES = [0.2, 0.4, 0.5, 0.9]
FITS = {
    'formula = "sum(a) / 2 - b", lower = -0.5, upper = 0.6': "ab",
    'formula = "spread(a)", upper = 0.8': "a",
    'formula = "min(a) + b", lower = 0.5': "ab",
    'formula = "sqrt(b - a[1])", upper = 1': "ab",
    'formula = "b - sum(s)", lower = -0.25, upper = 0.25': "bs",
    'formula = "a - mean(s)", lower = -0.7, upper = 1': "as",
    'formula = "sum(s)", lower = 0.7, upper = 1.1': "s",
}


def random_job(seed):
    random = np.random.default_rng(seed)
    fits = random.choice(list(FITS), random.integers(1, 4), replace=False)
    used = {name for fit in fits for name in FITS[fit]}
    gauged = 'lower = 0, upper = 2, tags = ["lot"]'
    tables = {
        "a": f"{gauged}, count = {random.choice([2, 2, 5])}",
        "b": f"{gauged}, quantity = {random.choice([1, 1, 2])}",
        "s": f'supply = "graded", sizes = {SIZES}, size_tolerance = 0.01, count = '
        + random.choice(["1", "2", "3, min_count = 0", "9, min_count = 1"]),
    }
    lines = [f"components.{name} = {{{keys}}}" for name, keys in tables.items() if name in used]
    for number, fit in enumerate(fits):
        lines.append(f"fits.f{number} = {{{fit}{', priority = 1' * (random.random() < 0.3)}}}")
    if random.random() < 0.3 and (tags := [f"{name}.lot" for name in "ab" if name in used]):
        lines.append(f"rules.lot.same = {tags}")
    if random.random() < 0.4:
        lines += ["variants.x = {}", "variants.y.fits.f0 = {lower = 0, upper = 1}"]
        lines += ["variants.y.counts.a = 1"] * ("a" in used and random.random() < 0.5)
    batch = {}
    for name in sorted(used - ({"s"} if len(used) > 1 and random.random() < 0.3 else set())):
        sizes = random.uniform(0, 2.1 if name != "s" else 1, random.choice([1, 4, 12, 30])).round(1)
        lots = {"lot": random.choice(["P", "Q"], len(sizes)).tolist()}
        batch[name] = Lot([f"{name}{n}" for n in range(len(sizes))], sizes, lots)
    options = {"assemblies": [None, 1, 3][random.integers(3)], "buy": random.random() < 0.5}
    return product("\n".join(lines)), batch, options


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(40), 79])
def test_every_assembly_passes_and_every_part_is_accounted_for(seed, monkeypatch):
    monkeypatch.setattr(one_by_one, "POLISHING_EFFORT", 5)
    line_file, batch, options = random_job(seed)
    match = match_parts(line_file, batch, **options)
    listed, bought = [part for parts in match.surplus.values() for part in parts], Counter()
    for assembly in match.assemblies:
        built, sizes, lots = line_file.products[assembly.variant], {}, set()
        for position in built.positions:
            name, lot = position.name, batch.get(position.component)
            if name in assembly.parts:
                rows = [lot.ids.index(part) for part in assembly.parts[name]]
                sizes[name] = np.full(2, lot.sizes[rows].mean())
                lots |= {lot.tags["lot"][row] for row in rows if position.component != "s"}
                listed += assembly.parts[name]
                assert lot.sizes[rows].max() <= 2
            elif name in assembly.grades:
                sizes[name] = SIZES[assembly.grades[name]] + np.array([-0.01, 0.01])
                bought[assembly.grades[name]] += 1
                assert options["buy"] or lot is None
            else:
                sizes[name] = np.zeros(2)
                assert position.optional
        assert built.passes(sizes).all()
        assert len(lots) <= 1 or not built.same_tags
    assert sorted(listed) == sorted(part for lot in batch.values() for part in lot.ids)
    assert match.grades_needed.get("s", [0] * 4) == [bought[grade] for grade in range(4)]
    assert len(match.assemblies) <= min(match.bound, options["assemblies"] or match.bound)
    variants = Counter(assembly.variant for assembly in match.assemblies)
    assert 0 <= variants["x"] - variants["y"] <= 1
    assert printout(parts_pick_list(line_file.products, match, options["assemblies"]))
