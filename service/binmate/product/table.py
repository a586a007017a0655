"""What every table of the line file has in common."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from binmate import limits

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$", max_length=limits.NAME_LENGTH)]
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
Label = Annotated[str, Field(min_length=1, max_length=limits.NAME_LENGTH)]
Unit = Annotated[str, Field(min_length=1, max_length=16)]
DisplayName = Annotated[
    Label | None, Field(description="What the displays call it, in any language or script.")
]
Fault = tuple[str, str]  # A key path from this table, and what is wrong there.


class Table(BaseModel):
    """A TOML table that takes no unknown key and converts no value."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    def faults(self) -> list[Fault]:
        """What is wrong between keys that are each valid alone."""
        return []

    @model_validator(mode="after")
    def _has_no_faults(self) -> Self:
        details = [
            InitErrorDetails(
                type=PydanticCustomError("fault", "{text}", {"text": text}),
                loc=tuple(key.split(".")) if key else (),
                input=None,
            )
            for key, text in self.faults()
        ]
        if details:
            raise ValidationError.from_exception_data(type(self).__name__, details)
        return self

    def __getstate__(self) -> dict[Any, Any]:
        """Only the keys are pickled. What was worked out from them is large, and is made again."""
        keys = {key: self.__dict__[key] for key in type(self).model_fields}
        return super().__getstate__() | {"__dict__": keys}

    def changed(self, **keys: Any) -> Self:
        """A validated copy with other values for these keys. None takes a key out."""
        merged = self.model_dump(exclude_unset=True) | keys
        return self.model_validate({k: v for k, v in merged.items() if v is not None})


class Limits(Table):
    """Inclusive limits: a nominal with a tolerance, or lower and upper."""

    nominal: Number | None = Field(default=None, description="The value that the drawing asks for.")
    tolerance: Positive | None = Field(default=None, description="Plus or minus, from the nominal.")
    lower: Number | None = Field(default=None, description="The least good value.")
    upper: Number | None = Field(default=None, description="The greatest good value.")

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The lower and the upper limit. A missing side is infinite."""
        return self._stated_limits()

    def _stated_limits(self) -> tuple[float, float]:
        if self.nominal is not None and self.tolerance is not None:
            # Rounded, so that a size typed exactly on a limit is inside it.
            lower, upper = self.nominal - self.tolerance, self.nominal + self.tolerance
            return round(lower, 11), round(upper, 11)
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    def limit_faults(self) -> list[Fault]:
        """What is wrong with the way that the limits are given."""
        lower, upper = self.limits
        if self.tolerance is not None and (self.lower is not None or self.upper is not None):
            return [("tolerance", "give either a tolerance, or lower and upper")]
        if self.tolerance is not None and self.nominal is None:
            return [("nominal", "is needed with a tolerance")]
        if math.isinf(lower) and math.isinf(upper):
            return [("tolerance", "give nominal with tolerance, or lower and upper")]
        if lower >= upper:
            return [("upper", f"must be above the lower limit, {lower:g}")]
        if self.nominal is not None and not lower <= self.nominal <= upper:
            return [("nominal", "must lie between lower and upper")]
        return []


def repeated(names: Iterable[str]) -> list[str]:
    """The names that occur more than once."""
    return [name for name, count in Counter(names).items() if count > 1]
