import pickle

import pytest

from binmate.product.parse import LineFileError, parse_line_file
from binmate.product.variants import parse_mix

ENGINE = """
line = "engine"
{top}
[components.block]
storage = "fifo"
bins = 1
capacity = 4
tags = ["model"]
features.bore = {{ count = 6, min_count = 4, nominal = 82.0, tolerance = 0.02 }}
[components.piston]
count = 6
nominal = 81.96
tolerance = 0.02
storage = "slots"
bins = 20
tags = ["lot"]
[components.shim]
supply = "graded"
marks = ["thin", "thick"]
capacity = 9
[fits.clearance]
formula = "block.bore - piston"
nominal = 0.04
tolerance = 0.01
unit = "mm"
[fits.float]
formula = "shim + piston[1]"
upper = 90
[charts.shims]
choose = "shim"
by = "piston[1]"
table = {{ "0 to 100" = "thin" }}
[rules.one_lot]
same = ["piston.lot"]
[variants.six]
[variants.other]
{other}
"""


def engine(other="", top=""):
    return parse_line_file(ENGINE.format(other=other, top=top))


def limits_of(product):
    return {each.name: each.limits for each in product.conditions}


def test_an_empty_variant_is_the_product_of_the_rest_of_the_file():
    line_file = engine()
    assert limits_of(line_file.products["six"]) == limits_of(line_file.product)
    assert list(line_file.products) == ["six", "other"]


def test_limits_are_replaced_together_and_the_rest_of_the_fit_is_kept():
    fit = engine("fits.clearance = { lower = 0.02 }").products["other"].fits["clearance"]
    assert (fit.limits, fit.formula, fit.unit) == (
        (0.02, float("inf")),
        "block.bore - piston",
        "mm",
    )


def test_a_new_name_adds_a_fit_to_that_variant_alone():
    products = engine('fits.alike = { formula = "spread(piston)", upper = 0.01 }').products
    assert ["alike" in each.fits for each in products.values()] == [False, True]


def test_a_chart_keeps_its_headings_and_takes_the_variants_table():
    products = engine('charts.shims.table = { "0 to 100" = "thick" }').products
    sizes = dict.fromkeys(products["six"].size_names, 81.96) | {"shim": 2}
    sizes |= {f"block.bore[{n}]": 82.0 for n in range(1, 7)}
    assert [bool(each.passes(sizes)) for each in products.values()] == [False, True]


def test_a_component_that_is_left_out_takes_its_fits_and_charts_along():
    product = engine("counts = { shim = 0 }").products["other"]
    assert (list(product.fits), list(product.charts)) == (["clearance"], [])
    assert (list(product.rules), product.parts_per_assembly("shim")) == (["one_lot"], 0)


@pytest.mark.parametrize("key", ['"block.bore"', "block.bore"])
def test_a_shorter_row_has_fewer_places_and_takes_only_parts_of_its_length(key):
    line_file = engine(f"counts = {{ piston = 4, {key} = 4 }}")
    six, four = pickle.loads(pickle.dumps(line_file.changed().products)).values()
    assert four.fit_conditions["clearance[4]"].sizes == ("block.bore[4]", "piston[4]")
    assert "clearance[5]" not in four.fit_conditions
    assert [each.accepts("block", {"bore.count": "4"}) for each in (six, four)] == [False, True]


def test_a_lead_parts_tag_names_its_variant_in_any_case():
    products = engine(top='variant_from = "block.model"').products.values()
    tags = {"model": "SIX", "bore.count": "6"}
    assert [each.accepts("block", tags) for each in products] == [True, False]


@pytest.mark.parametrize(
    ("other", "top", "fault"),
    [
        ("counts = { pistn = 4 }", "", "counts.pistn: is not a component.*piston"),
        ("counts = { piston = 7 }", "", "more than the 6"),
        ("counts = { piston = 4 }", "", "variants.other.fits.clearance.formula: .*6.*4"),
        ("counts = { block.bore = 3 }", "", "from 4 to 6"),
        ("counts = { piston.size = 3 }", "", "not a row whose length can vary"),
        ("fits.clearence = { upper = 1 }", "", "formula: is missing, .*clearance"),
        ("fits.clearance = { tolerance = 1 }", "", "fits.clearance.nominal: is needed"),
        ("fit.clearance = { upper = 1 }", "", "variants.other.fit: unknown key.*fits"),
        ("[variants.SIX]", "", "twice"),
        ("", 'variant_from = "piston.lot"', "needs a lead part"),
        ("", 'variant_from = "model"', "component.tag"),
        ("counts = { block = 0 }", 'variant_from = "block.model"', "its tag names the variant"),
    ],
)
def test_a_fault_is_named_with_its_variant(other, top, fault):
    with pytest.raises(LineFileError, match=fault):
        engine(other, top)


def test_a_mix_comes_to_shares():
    assert parse_mix("a=3, b", ["a", "b", "c"]) == {"a": 0.75, "b": 0.25}
    assert parse_mix(None, ["a", "b"]) == {"a": 0.5, "b": 0.5}


@pytest.mark.parametrize("text", ["x=1", "a=0", "a=nan", "a=two", "a,a", ""])
def test_a_bad_mix_is_refused(text):
    with pytest.raises(ValueError, match=r"mix|share"):
        parse_mix(text, ["a", "b"])


def test_a_short_row_is_filled_up_and_shown_at_its_own_length():
    block = engine().components["block"]
    sizes, tags = block.filled([82.01] * 4 + [None] * 2)
    assert (sizes, tags) == ((82.01,) * 4 + (82.0,) * 2, {"bore.count": "4"})
    assert block.values_of(sizes, tags) == {"bore": [82.01] * 4}
    assert block.absent_sizes(tags) == block.optional_sizes == {"bore[5]", "bore[6]"}


@pytest.mark.parametrize(("lacks", "named"), [({3, 4, 5}, 4), ({4}, 5), ({0, 4, 5}, 1)])
def test_a_row_that_is_too_short_or_has_a_gap_names_the_missing_place(lacks, named):
    with pytest.raises(ValueError, match=rf"bore\[{named}\] is missing"):
        engine().components["block"].filled([None if n in lacks else 82.0 for n in range(6)])
