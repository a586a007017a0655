"""Charts and rules: what an assembly must meet that is not a fit with limits."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from binmate import limits
from binmate.product.component import Component
from binmate.product.condition import ROUNDING, own_numbering
from binmate.product.fit import term_over_sizes
from binmate.product.formula import FormulaError, element_wise
from binmate.product.marks import NUMBER, Mark, mark_key
from binmate.product.positions import SizeNames
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Table
from binmate.product.terms import Size, SizeRow, Term

Range = tuple[float, float]  # The lower end is included, and the upper end is not.
Entry = list[list[Range]]  # One combination in a table: the ranges that it covers on each axis.
NUMBER_RANGE = re.compile(
    rf"(?P<low>{NUMBER.pattern})(\s*(to|-|\.\.)\s*(?P<high>{NUMBER.pattern}))?"
)
MOST_AXES = 4


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Formulas = Annotated[
    list[str],
    Field(min_length=1, max_length=MOST_AXES - 1),
    BeforeValidator(_as_list),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


class RuleError(ValueError):
    """A chart or a rule does not suit the line's parts. `key` is where the fault lies."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


@dataclass(frozen=True)
class Axis:
    """One heading of a chart: a mark, a grade, or a number that is worked out from sizes."""

    text: str
    term: Term
    classes: Mapping[str, Range]  # The marks or bin labels. A plain number has none.

    def ranges(self, written: object, key: str) -> list[Range]:
        """What a heading or a cell covers: one mark, several, or numbers such as "0 to 5"."""
        if isinstance(written, list) and written:
            return [each for item in written for each in self.ranges(item, key)]
        if type(written) not in (str, int, float):
            raise RuleError(key, f"must be a mark of {self.text}, or a list of them")
        text = str(written).strip()
        for name, span in self.classes.items():
            if mark_key(name) == mark_key(text):
                return [span]
        if "," in text:
            return self.ranges(text.split(","), key)
        found = NUMBER_RANGE.fullmatch(text)
        if found and found["high"] and self.classes:
            (first,), (last,) = self.ranges(found["low"], key), self.ranges(found["high"], key)
            return [(min(first[0], last[0]), max(first[1], last[1]))]
        if self.classes:
            hint = suggestion(text, self.classes) or f"; it has {', '.join(self.classes):.80}"
            raise RuleError(key, f"{self.text} has no mark or label {text!r:.40}{hint}")
        if not found:
            raise RuleError(key, f'{text!r:.40} is not a number, or a range such as "0 to 5"')
        low, high = sorted([float(found["low"]), float(found["high"] or found["low"])])
        return [(low - ROUNDING, high + ROUNDING)]


class Axes:
    """Reads the headings of charts and rules, for one line's components."""

    def __init__(self, components: Mapping[str, Component], names: SizeNames) -> None:
        self._components, self._names = components, names

    def read(self, text: str, key: str) -> Axis:
        """The axis for a size's name or a formula."""
        try:
            term = term_over_sizes(text, self._names)
        except FormulaError as error:
            raise RuleError(key, str(error)) from None
        is_bare = isinstance(term, Size | SizeRow)
        return Axis(text, term, self._classes(own_numbering(term)[1][0]) if is_bare else {})

    def _classes(self, size: int) -> dict[str, Range]:
        position = self._names.positions[self._names.position_of[size]]
        spec = self._components[position.component]
        feature = list(spec.measured.values())[position.sizes.index(self._names.sizes[size])]
        if feature.marks:
            return {mark: (n - ROUNDING, n + ROUNDING) for mark, n in feature.mark_sizes.items()}
        if not 1 < len(feature.bin_limits) == spec.bin_count:
            return {}
        if spec.supply == "graded":
            ranges = [(low - ROUNDING, high + ROUNDING) for low, high in feature.bin_limits]
        else:  # A gauged size that lies on an edge belongs to the upper bin alone.
            ranges = [*feature.bin_limits[:-1], (feature.inner_edges[-1], np.inf)]
        return dict(zip(spec.bin_labels, ranges, strict=True))


class Lookup:
    """A function that gives 1 for values that break a chart or rule, and 0 for the others."""

    def __init__(self, entries: Sequence[Entry], *, allowed: bool, key: str) -> None:
        self._cuts = [
            np.unique([end for ranges in axis for span in ranges for end in span])
            for axis in zip(*entries, strict=True)
        ]
        if np.prod([len(cuts) // 2 for cuts in self._cuts], dtype=float) > limits.CHART_CELLS:
            raise RuleError(key, f"makes a table of more than {limits.CHART_CELLS} combinations")
        self._broken = np.full([len(cuts) + 1 for cuts in self._cuts], allowed)
        for entry in entries:
            cells = [
                [cell for span in ranges for cell in range(*cuts.searchsorted(span, "right"))]
                for cuts, ranges in zip(self._cuts, entry, strict=True)
            ]
            self._broken[np.ix_(*cells)] = not allowed

    def __call__(self, *values: Any) -> Any:
        cells = (cuts.searchsorted(v, "right") for cuts, v in zip(self._cuts, values, strict=True))
        return self._broken[tuple(cells)]


def _looked_up(axes: Sequence[Axis], entries: Sequence[Entry], *, allowed: bool, key: str) -> Term:
    try:
        return element_wise(Lookup(entries, allowed=allowed, key=key), [a.term for a in axes])
    except FormulaError as error:
        raise RuleError("", str(error)) from None


class Chart(Table):
    """A maker's chart, which says what to fit for each combination of marks."""

    choose: str = Field(description="The graded part or the mark that the chart chooses.")
    by: Formulas = Field(description="What it is looked up by: marks, or formulas over them.")
    table: dict[str, Any] = Field(
        min_length=1,
        description="One level of keys for each entry of `by`. A cell is a mark or a list.",
    )

    def term(self, axes: Axes) -> Term:
        """The chart as a term that is 1 where it is not kept. Raises RuleError."""
        read = [*(axes.read(text, "by") for text in self.by), axes.read(self.choose, "choose")]
        return _looked_up(
            read, list(_entries(self.table, read, "table")), allowed=True, key="table"
        )


def _entries(table: object, axes: Sequence[Axis], key: str) -> Iterator[Entry]:
    """Each cell of a nested table, with the headings that lead to it."""
    axis, *rest = axes
    if not rest:
        yield [axis.ranges(table, key)]
    elif isinstance(table, dict) and table:
        for heading, inner in table.items():
            ranges = axis.ranges(heading, f"{key}.{heading}")
            yield from ([ranges, *entry] for entry in _entries(inner, rest, f"{key}.{heading}"))
    else:
        raise RuleError(key, f"must be a table with a key for each value of {axis.text}")


class Rule(Table):
    """Tags that must be equal within an assembly, or marks that must never meet."""

    same: Annotated[list[str], Field(min_length=1)] | None = Field(
        default=None, description='Tags, such as "cell.lot", that are all equal in an assembly.'
    )
    between: Annotated[list[str], Field(min_length=2, max_length=MOST_AXES)] | None = Field(
        default=None, description="The marks or graded parts that `forbid` speaks of."
    )
    forbid: Annotated[list[list[Mark | list[Mark]]], Field(min_length=1)] | None = Field(
        default=None, description="Combinations that are never built, in the order of `between`."
    )

    def faults(self) -> list[Fault]:
        if (self.between is None) != (self.forbid is None):
            return [("between" if self.between is None else "forbid", "is missing")]
        if self.same is None and self.forbid is None:
            return [("", "give either same, or between with forbid")]
        count = len(self.between or [])
        return [
            (f"forbid.{index}", f"needs {count} marks, one for each name in between")
            for index, marks in enumerate(self.forbid or [])
            if len(marks) != count
        ]

    def term(self, axes: Axes) -> Term | None:
        """The forbidden combinations as a term that is 1 where one occurs. Raises RuleError."""
        if self.between is None or self.forbid is None:
            return None
        read = [axes.read(text, "between") for text in self.between]
        entries = [
            [axis.ranges(mark, f"forbid.{index}") for axis, mark in zip(read, marks, strict=True)]
            for index, marks in enumerate(self.forbid)
        ]
        return _looked_up(read, entries, allowed=False, key="forbid")
