"""A condition that a good assembly meets."""

import math

from pydantic import ValidationInfo, field_validator

from binmate.arrays import Bools, Floats
from binmate.product.formula import Formula, FormulaError
from binmate.product.table import Fault, Limits

ROUNDING = 1e-9  # limits are inclusive, and arithmetic on sizes is not exact


class Fit(Limits):
    formula: str
    unit: str | None = None

    @field_validator("formula")
    @classmethod
    def _is_readable(cls, formula: str, info: ValidationInfo) -> str:
        """Checked here too, so that a bad formula is listed beside faults in other tables."""
        if info.context and (problem := formula_problem(formula, info.context["sizes"])):
            raise ValueError(problem)
        return formula

    def faults(self) -> list[Fault]:
        return self.limit_faults()

    @property
    def is_two_sided(self) -> bool:
        return math.isfinite(self.limits[1] - self.limits[0])

    def describe(self) -> str:
        """The limits in words."""
        lower, upper = self.limits
        one_sided = f"at least {lower:.8g}" if math.isfinite(lower) else f"at most {upper:.8g}"
        words = f"{lower:.8g} to {upper:.8g}" if self.is_two_sided else one_sided
        return f"{words} {self.unit}" if self.unit else words

    def holds(self, values: Floats) -> Bools:
        return (values >= self.limits[0] - ROUNDING) & (values <= self.limits[1] + ROUNDING)


def formula_problem(text: str, sizes: list[str]) -> str | None:
    try:
        return None if Formula(text, sizes).uses else "uses no component's size"
    except FormulaError as error:
        return str(error)
