"""A mix of variants from one batch."""

import json
from collections import Counter

import numpy as np
import pytest
from typer.testing import CliRunner

from binmate.cli import app
from binmate.match import Lot, MatchError, match_bins, match_parts
from support.batches import batch_of
from support.offers import product

VALVES = """components.a = {lower = -9, upper = 9, gauge_sigma = 0, bins = 8}
    components.b = {lower = -9, upper = 9, gauge_sigma = 0, bins = 8}
    fits.gap = {formula = "a - b", lower = -2, upper = 2}
    variants.easy = {}
    variants.tight.fits.gap = {lower = -0.2, upper = 0.2}
    variants.wide.fits.gap = {lower = 5, upper = 9}"""


def counts(line_file, match):
    for assembly in match.assemblies:
        fits = line_file.products[assembly.variant].fit_conditions
        assert all(fits[name].holds(value) for name, value in assembly.fits.items())
    used = [(p.partition("[")[0], i) for a in match.assemblies for p, (i,) in a.parts.items()]
    assert len(used) == len(set(used))
    return Counter(assembly.variant for assembly in match.assemblies)


def normal_batch(count):
    return batch_of(
        **dict(zip("ab", np.random.default_rng(0).normal(size=(2, count)), strict=True))
    )


@pytest.mark.parametrize(("asked", "easy"), [(None, 60), (9, 6)])
def test_the_variants_come_in_their_proportions(asked, easy):
    line_file, mix = product(VALVES), {"easy": 2, "tight": 1}
    match = match_parts(line_file, normal_batch(90), assemblies=asked, mix=mix)
    assert counts(line_file, match) == {"easy": easy, "tight": easy // 2}
    binned = match_bins(line_file, normal_batch(90), assemblies=asked, mix=mix)
    planned = Counter(np.repeat(binned.variants, binned.plan.quantities).tolist())
    assert planned == {"easy": easy, "tight": easy // 2}


def test_an_easy_variant_does_not_crowd_out_a_hard_one():
    line_file, batch = product(VALVES), batch_of(a=[3] * 2 + [0] * 8, b=[-3] * 2 + [1.5] * 8)
    match = match_parts(line_file, batch, mix={"wide": 1, "easy": 1})
    assert (counts(line_file, match), match.bound) == ({"wide": 2, "easy": 2}, 4)
    binned = match_bins(line_file, batch, mix={"wide": 1, "easy": 1})
    assert binned.plan.quantities.sum() == 4


ENGINES = """components.block.features.bore = {count = 6, min_count = 4, lower = -9, upper = 9}
    components.block.storage = "fifo"
    components.block.bins = 1
    components.block.tags = ["model"]
    components.piston = {count = 6, lower = -9, upper = 9}
    fits.gap = {formula = "block.bore - piston", lower = -0.6, upper = 0.6}
    fits.alike = {formula = "spread(piston)", upper = 9}
    variants.four.counts = {piston = 4, block.bore = 4}
    variants.six = {}"""


@pytest.mark.parametrize(
    ("head", "mix", "fours"),
    [("", {"four": 1, "six": 1}, 2), ('variant_from = "block.model"\n', None, 5)],
)
def test_each_block_is_built_as_the_variant_that_it_suits(head, mix, fours):
    random, line_file = np.random.default_rng(0), product(head + ENGINES)
    tags = {"model": ["four"] * 5 + ["six"] * 2, "bore.count": ["4"] * 5 + ["6"] * 2}
    batch = batch_of(piston=random.normal(size=60))
    batch["block"] = Lot(list("ABCDEFG"), random.normal(0, 0.7, (7, 6)), tags)
    match = match_parts(line_file, batch, mix=mix)
    assert counts(line_file, match) == {"four": fours + (mix is not None), "six": 2}
    for assembly in match.assemblies:
        assert len(assembly.parts) == (7 if assembly.parts["block"][0] in "FG" else 5)
    with pytest.raises(MatchError, match="match by parts instead"):
        match_bins(line_file, batch, mix=mix)


def test_the_command_names_each_assemblys_variant(tmp_path):
    (line := tmp_path / "line.toml").write_text(f'line = "valves"\n{VALVES}')
    (parts := tmp_path / "parts.csv").write_text("component,id,value\na,1,0\na,2,1\nb,1,0\nb,2,2.5")

    def run(*options):
        return CliRunner().invoke(app, ["match", str(line), str(parts), *options])

    found = json.loads(run("--by", "parts", "--mix", "easy=1,tight=1", "--json").stdout)
    assert found["variants"] == ["tight", "easy"]
    for by in ("parts", "bins"):
        assert "By variant: easy 1, tight 1." in run("--by", by, "--mix", "easy,tight").stdout
    assert "unknown variant 'tihgt'" in run("--by", "parts", "--mix", "tihgt=1").stderr
    assert "needs --by parts" in run("--by", "bins", "--buy").stderr
