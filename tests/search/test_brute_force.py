"""Small random products, searched by each method and by trying every assembly."""

import itertools
from functools import cache

import numpy as np
import pytest

from binmate.solve.search import AssemblySearch, engine
from support.offers import aim, can_be_taken, offer, product, sizes_of

FITS = [
    'formula = "a.x - b.x"\nlower = -{t}\nupper = {t}',
    'formula = "a.x - c.x"\nlower = -{t}\nupper = {t}',
    'formula = "b.x[1] + c.y - a.y[2] - 0.5"\nlower = -{t}\nupper = {t}',
    'formula = "sum(b.x) / 2 - c.x"\nlower = {t}',
    'formula = "spread(a.y)"\nupper = {t}',
    'formula = "spread(a.x)"\nupper = {t}',
    'formula = "spread(b.y)"\nupper = {t}',
    'formula = "unbalance(a.x)"\nupper = {t}',
    'formula = "sqrt(a.x * b.y - 0.05)"\nlower = {t}\nupper = 0.9',
]
RULES = ["", "", '[rules.lot]\nsame = ["a.lot"]', '[rules.lot]\nsame = ["b.lot", "c.lot"]']
FEATURES = "features = { x = { lower = 0, upper = 1 }, y = { lower = 0, upper = 1 } }"


@cache
def random_case(seed):
    """Two parts that fill two positions each and one that fills one, all known exactly."""
    random = np.random.default_rng(seed)
    text = "".join(
        f'[components.{name}]\n{count}\ntags = ["lot"]\n{FEATURES}\n'
        for name, count in {"a": "count = 2", "b": "count = 2", "c": ""}.items()
    )
    for number, fit in enumerate(random.choice(FITS, random.integers(1, 4), replace=False)):
        text += f"[fits.f{number}]\n{fit.format(t=round(random.uniform(0.05, 0.4), 3))}\n"
    options = {}
    for name in "abc":
        count, kind = random.integers(1, 6) + (name != "c"), random.integers(3)
        options[name] = offer(
            random.random((count, 2)),
            costs=random.normal(0, 0.1, count),
            counts=random.integers(0, 3, count) if kind == 0 else 1,
            behind=np.where(np.arange(count) % 2, np.arange(count) - 1, -1) if kind == 1 else -1,
            lot=random.choice([-1, 0, 0, 0, 0, 1, 1, 1], count),
        )
    line_file = product(text + random.choice(RULES))
    return line_file, options, every_fit(line_file, options)


def every_fit(line_file, options):
    choices = [
        range(len(options[position.component].costs)) for position in line_file.product.positions
    ]
    rows = np.array(list(itertools.product(*choices)))
    rows = rows[line_file.product.passes(sizes_of(line_file, options, rows))]
    return rows[[can_be_taken(line_file, options, row) for row in rows.tolist()]]


@pytest.mark.parametrize("method", ["listing", "groups", "swaps"])
def test_each_method_agrees_with_trying_every_assembly(method, monkeypatch):
    if method != "listing":
        monkeypatch.setattr(engine, "_can_list", lambda *_: False)
    if method == "swaps":
        monkeypatch.setattr(AssemblySearch, "_search_groups", lambda *_: False)
    fitted = best = 0
    for seed in range(100 if method != "swaps" else 40):
        line_file, options, fitting = random_case(seed)
        search, goal = AssemblySearch(line_file.product, hairline=False), aim(line_file, centring=0)
        found = search.best(options, goal, count=3, effort=0.5 if method == "swaps" else 10)
        assert set(map(tuple, found.rows)) <= set(map(tuple, fitting)), seed
        assert found.is_exact or method == "swaps", seed
        if len(fitting):
            most = search.assess(options, goal, fitting).scores.max()
            is_best = len(found.rows) > 0 and found.scores[0] == pytest.approx(most)
            assert is_best or not found.is_exact, seed
            fitted, best = fitted + 1, best + is_best
    assert fitted >= 10
    assert best >= 0.8 * fitted
