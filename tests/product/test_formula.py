import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from binmate import limits
from binmate.product.condition import conditions_of
from binmate.product.formula import FormulaError, parse_formula
from binmate.product.positions import Outline, SizeNames


def formula(text, sizes):
    """The formula over single sizes of these names, as a function of the sizes by name."""
    names = SizeNames({size: Outline(None, None, {"": None}) for size in sizes})
    return conditions_of("fit", "fit", (0, 1), parse_formula(text, names.terms), names)[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a + b * 2 - 1", 10),
        ("-a ** 2", -9),
        ("hypot(a, b)", 5),
        ("max(a, b, 7) % 4", 3),
        ("degrees(atan2(a, b))", math.degrees(math.atan2(3, 4))),
        ("abs(a - b) * pi", math.pi),
        ("inner-ring - a", 7),
        ("pin.d1 / b", 0.5),
    ],
)
def test_arithmetic(text, value):
    sizes = {"a": 3.0, "b": 4.0, "inner-ring": 10.0, "pin.d1": 2.0}
    assert formula(text, sizes)(sizes) == pytest.approx(value)


@pytest.mark.parametrize("text", ["acos(a)", "1 / (a - 2)", "sqrt(-a)", "a ** 9 ** 9 ** 9"])
def test_undefined_is_nan(text):
    assert np.isnan(formula(text, ["a"])({"a": np.array([2.0])})).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "knows no function"),
        ("hub.__class__", "knows no size"),
        ("[hub]", "may hold only"),
        ("hub if hub else 1", "may hold only"),
        ("lambda: hub", "may hold only"),
        ("'text'", "may hold only"),
        ("hbu + 1", "hub"),
        ("hub ^ 2", r"\*\*"),
        ("sin(hub, 2)", "1 value"),
        ("hub +", "cannot be read"),
        ("-" * 500 + "hub", "nested"),
        ("hub+" * limits.FORMULA_LENGTH, "longer than"),
    ],
)
def test_anything_else_is_refused_with_its_cause(text, cause):
    with pytest.raises(FormulaError, match=cause):
        formula(text, ["hub"])


TOKENS = [*"()+-*/%.,[]'\\\0 ", "**", "a", "b.c", "1", "1e999", "9" * 400, "sin", "max", "pi", "1j"]


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.text() | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_is_refused_or_gives_numbers(text):
    try:
        function = formula(text, ["a", "b.c"])
    except FormulaError:
        return
    values = function({"a": np.array([0.0, -2.0]), "b.c": np.array([1e300, 3.0])})
    assert values.dtype == np.float64
    assert not np.isinf(values).any()
