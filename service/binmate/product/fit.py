"""A fit: a formula over the parts' sizes, whose value must lie within limits."""

import math
from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from binmate.arrays import Bools, Floats
from binmate.product.condition import ROUNDING, own_numbering
from binmate.product.formula import FormulaError, parse_formula
from binmate.product.positions import SizeNames
from binmate.product.table import DisplayName, Fault, Limits, Number
from binmate.product.terms import Term


class Fit(Limits):
    """A value that a good assembly keeps within limits. One limit alone makes it one-sided."""

    formula: str = Field(description="Arithmetic on the sizes. A row must hold at every place.")
    unit: str | None = Field(default=None, description="The unit that is shown beside the values.")
    display_name: DisplayName = None
    correct_up_to: Annotated[Number, Field(ge=0)] = Field(
        default=0.0,
        description="How far measured results may shift the predictions, in the fit's unit.",
    )
    priority: Annotated[int, Field(ge=1)] | None = Field(
        default=None, description="It is improved before the fits with a higher number, or none."
    )

    @field_validator("formula")
    @classmethod
    def _is_readable(cls, formula: str, info: ValidationInfo) -> str:
        """Checks the formula early, so that its fault is listed beside those of other tables."""
        if isinstance(info.context, SizeNames):
            term_over_sizes(formula, info.context)
        return formula

    def faults(self) -> list[Fault]:
        return self.limit_faults()

    @property
    def is_two_sided(self) -> bool:
        """Whether it has both a lower and an upper limit."""
        return math.isfinite(self.limits[1] - self.limits[0])

    def describe(self) -> str:
        """The limits in words."""
        lower, upper = self.limits
        one_sided = f"at least {lower:.8g}" if math.isfinite(lower) else f"at most {upper:.8g}"
        words = f"{lower:.8g} to {upper:.8g}" if self.is_two_sided else one_sided
        return f"{words} {self.unit}" if self.unit else words

    def holds(self, values: Floats) -> Bools:
        """Where these values are within the limits. An undefined value is not."""
        return (values >= self.limits[0] - ROUNDING) & (values <= self.limits[1] + ROUNDING)


def term_over_sizes(formula: str, names: SizeNames) -> Term:
    """The terms of a formula that uses at least one size. Raises FormulaError otherwise."""
    term = parse_formula(formula, names.terms)
    if not own_numbering(term)[1]:
        raise FormulaError("uses no component's size")
    return term
