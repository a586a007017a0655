"""Variants: several products that are built from one line's racks."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError, ValidationInfo, field_validator

from binmate import limits
from binmate.product.component import Component, length_tag
from binmate.product.fit import Fit
from binmate.product.product import Product
from binmate.product.rules import Chart, Formulas, Rule
from binmate.product.spelling import suggestion
from binmate.product.table import DisplayName, Fault, Limits, Name, Table

AnyTable = TypeVar("AnyTable", bound=Table)


class VariantFit(Fit):
    """A variant's own limits for a fit, or a fit that only this variant has."""

    formula: str = Field(default="", description="The default is that of the line's fit.")

    @field_validator("formula")
    @classmethod
    def _is_readable(cls, formula: str, info: ValidationInfo) -> str:
        """A variant has rows of its own lengths, so its product checks the formula."""
        return formula

    def faults(self) -> list[Fault]:
        return []


class VariantChart(Chart):
    """A variant's own table for a chart, or a chart that only this variant has."""

    choose: str = Field(default="", description="The default is that of the line's chart.")
    by: Formulas = Field(default=[], description="The default is that of the line's chart.")


class VariantRule(Rule):
    """A variant's own keys for a rule, or a rule that only this variant has."""

    def faults(self) -> list[Fault]:
        return []


class VariantError(ValueError):
    """A variant does not come to a product."""

    def __init__(self, faults: list[Fault]) -> None:
        self.faults = faults


class Variant(Table):
    """How one product differs from the one that the rest of the line file gives."""

    display_name: DisplayName = None
    counts: dict[str, Annotated[int, Field(ge=0)]] = Field(
        default={},
        description='The positions that a component fills, or the length of a row: "block.bore".',
    )
    fits: dict[Name, VariantFit] = Field(
        default={}, max_length=limits.FITS, description="Fits that it changes or adds."
    )
    charts: dict[Name, VariantChart] = Field(
        default={}, max_length=limits.FITS, description="Charts that it changes or adds."
    )
    rules: dict[Name, VariantRule] = Field(
        default={}, max_length=limits.FITS, description="Rules that it changes or adds."
    )

    @field_validator("counts", mode="before")
    @classmethod
    def _needs_no_quotes(cls, counts: Any) -> Any:
        """Without quotes, TOML reads `block.bore = 4` as a table within a table."""
        if not isinstance(counts, dict):
            return counts
        flat = {key: count for key, count in counts.items() if not isinstance(count, dict)}
        inner = {key: rows for key, rows in counts.items() if key not in flat}
        return flat | {f"{key}.{row}": n for key, rows in inner.items() for row, n in rows.items()}

    def product(self, name: str, base: Product, variant_from: str | None = None) -> Product:
        """The product that it comes to. Raises VariantError."""
        if faults := list(self._count_faults(base.components)):
            raise VariantError(faults)
        components = {
            each: _with_count(spec, self.counts.get(each, spec.position_count))
            for each, spec in base.components.items()
            if self.counts.get(each) != 0
        }
        takes: dict[str, dict[str, str]] = {}
        for each, spec in components.items():
            for row, most in spec.varying_rows.items():
                length = self.counts.get(f"{each}.{row}", most)
                takes.setdefault(each, {})[length_tag(row)] = str(length)
        if variant_from:
            lead, _, tag = variant_from.partition(".")
            if lead not in components:
                raise VariantError([(f"counts.{lead}", "is 0, but its tag names the variant")])
            takes.setdefault(lead, {})[tag] = name
        left_out = base.tables_using(base.components.keys() - components.keys())
        product = Product(
            components,
            _merged("fits", Fit, base.fits, self.fits, left_out),
            _merged("charts", Chart, base.charts, self.charts, left_out),
            _merged("rules", Rule, base.rules, self.rules, left_out),
            name,
            takes,
        )
        if faults := product.faults():
            raise VariantError(faults)
        return product

    def _count_faults(self, components: Mapping[str, Component]) -> Iterator[Fault]:
        for key, count in self.counts.items():
            name, _, row = key.partition(".")
            if (spec := components.get(name)) is None:
                yield f"counts.{key}", f"is not a component{suggestion(name, components)}"
            elif not row and count > spec.position_count:
                yield f"counts.{key}", f"is more than the {spec.position_count} that {name} fills"
            elif row and row not in spec.varying_rows:
                advice = "give the feature a count and a min_count"
                yield f"counts.{key}", f"is not a row whose length can vary: {advice}"
            elif row and count not in (lengths := spec.features[row].lengths):
                yield f"counts.{key}", f"must be from {lengths[0]} to {lengths[-1]}"


def parse_mix(text: str | None, variants: Collection[str]) -> dict[str, float]:
    """The share of each variant, from text such as "standard=2,precision=1". They add up to 1.

    With no text, all variants have equal shares. Raises ValueError with the cause.
    """
    if text is not None and not variants:
        raise ValueError("a mix needs a line file that has variants")
    shares = dict.fromkeys(variants, 1.0) if text is None else {}
    for each in [] if text is None else text.split(","):
        name, has_share, share = (word.strip() for word in each.partition("="))
        if name not in variants:
            hint = suggestion(name, variants) or f"; the line has {', '.join(variants):.200}"
            raise ValueError(f"the mix names the unknown variant {name!r:.70}{hint}")
        if name in shares:
            raise ValueError(f"the mix names {name} twice")
        try:
            shares[name] = float(share) if has_share else 1.0
        except ValueError:
            shares[name] = math.nan
        if not 0 < shares[name] < 1e12:
            raise ValueError(f"the share of {name} must be a number above 0, not {share!r:.20}")
    return {name: share / sum(shares.values()) for name, share in shares.items()}


def _with_count(spec: Component, count: int) -> Component:
    """The component, filling only its first `count` positions."""
    if count == spec.position_count:
        return spec
    if spec.positions:
        return spec.changed(positions=spec.positions[:count])
    return spec.changed(count=count, min_count=spec.min_count and min(spec.min_count, count))


def _merged(
    kind: str,
    model: type[AnyTable],
    base: Mapping[str, AnyTable],
    own: Mapping[str, Table],
    left_out: Collection[str],
) -> dict[str, AnyTable]:
    """The line's tables with the variant's keys laid over them. Limits are replaced together."""
    tables = {name: table for name, table in base.items() if name not in left_out}
    for name, table in own.items():
        keys = table.model_dump(exclude_unset=True)
        replaced = set(Limits.model_fields) if keys.keys() & Limits.model_fields.keys() else None
        kept = base[name].model_dump(exclude_unset=True, exclude=replaced) if name in base else {}
        try:
            tables[name] = model.model_validate(kept | keys)
        except ValidationError as error:
            unknown = f"is missing, and the line has no {name!r} to take it from"
            raise VariantError(
                [
                    (
                        ".".join(map(str, (kind, name, *each["loc"]))),
                        unknown + suggestion(name, base)
                        if each["type"] == "missing"
                        else each["msg"],
                    )
                    for each in error.errors()
                ]
            ) from None
    return tables
