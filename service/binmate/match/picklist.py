"""A match as people and programs read it. JSON numbers bins from 1; people see their labels."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from binmate.match.by_bins import BinsMatch
from binmate.match.by_parts import Assembly, PartsMatch
from binmate.product.component import Component
from binmate.product.product import Product
from binmate.spreadsheet import Cell

MOST_NAMED = 8  # assumed errors in the summary

Products = Mapping[str | None, Product]  # those that were asked for, by variant


class PartsLine(NamedTuple):
    """A line of the pick list about the parts of one component."""

    action: str  # sort, provide, surplus or out_of_tolerance
    component: str
    bin: str | None = None
    id: str | None = None
    quantity: int = 1


@dataclass(frozen=True)
class PickList:
    """What a match tells its user, ready to be written as text, CSV or JSON."""

    header: list[str]
    matings: list[list[Cell]]  # a row for each assembly or combination
    entries: list[PartsLine]
    summary: str  # Its last line gives the counts.
    json: dict[str, object]

    def csv_rows(self) -> Iterator[list[Cell]]:
        """One table, to be filtered by its first column."""
        yield ["action", *self.header, *PartsLine._fields[1:]]
        for mating in self.matings:
            yield ["mate", *mating, *[None] * (len(PartsLine._fields) - 1)]
        for entry in self.entries:
            yield [entry.action, *[None] * len(self.header), *entry[1:]]


def parts_pick_list(products: Products, match: PartsMatch, asked: int | None = None) -> PickList:
    """A row for each assembly, with its parts and its fits. So many may have been `asked` for."""
    components, specs = _components(products), _places(products)
    fits = list(dict.fromkeys(fit for each in products.values() for fit in each.fit_conditions))
    in_doubt = any(assembly.pass_probability < 1 for assembly in match.assemblies)
    variants = [assembly.variant for assembly in match.assemblies]
    has_variants = None not in products

    def cells(assembly: Assembly) -> Iterator[Cell]:
        if has_variants:
            yield assembly.variant
        for place, spec in specs.items():
            if place in assembly.parts:
                yield ", ".join(assembly.parts[place])
            elif place in assembly.grades:
                yield f"grade {spec.bin_labels[assembly.grades[place]]}"
            else:
                yield None
        for fit in fits:
            yield float(f"{_tidy(assembly.fits[fit]):.7g}") if fit in assembly.fits else None
        if in_doubt:
            yield round(assembly.pass_probability, 3)

    def picks(assembly: Assembly) -> dict[str, str | list[str] | int]:
        ids = {place: ids if len(ids) > 1 else ids[0] for place, ids in assembly.parts.items()}
        filled = ids | {place: grade + 1 for place, grade in assembly.grades.items()}
        return {place: filled[place] for place in specs if place in filled}

    unusable = _out_of_tolerance(match.out_of_tolerance)
    bad = {(entry.component, entry.id) for entry in unusable}
    surplus = [
        PartsLine("surplus", name, id=part)
        for name, parts in match.surplus.items()
        for part in parts
        if (name, part) not in bad
    ]
    count = len(match.assemblies)
    summary = f"Assemblies in spec: {count}"
    if count == asked:
        summary += ", as asked."
    else:
        summary += f" of the {asked} asked for" if asked else ""
        summary += (
            ", the most possible." if count == match.bound else f", from parts for {match.bound}."
        )
    if in_doubt:
        summary += f" Allowing for gauge error, expect {match.expected_good:.1f} to pass."
    notes = [*_bounds(products, match), *_by_variant(products, variants)]
    notes += _assumed(match.assumed_errors) if in_doubt else []
    return PickList(
        ["assembly", *["variant"] * has_variants, *specs, *fits, *["pass_probability"] * in_doubt],
        [[number, *cells(assembly)] for number, assembly in enumerate(match.assemblies, start=1)],
        [*_grades(components, match.grades_needed), *surplus, *unusable],
        "\n".join([*notes, summary + _left_over(len(surplus), len(unusable))]),
        {
            "assemblies": [picks(assembly) for assembly in match.assemblies],
            "surplus": match.surplus,
            "out_of_tolerance": match.out_of_tolerance,
            "grades_needed": match.grades_needed,
            "grade_labels": {n: components[n].bin_labels for n in match.grades_needed},
            "fits": [{n: _tidy(v) for n, v in a.fits.items()} for a in match.assemblies],
            "pass_probabilities": [assembly.pass_probability for assembly in match.assemblies],
            "expected_good": match.expected_good,
            "bound": match.bound,
            "fit_bounds": {name: _tidy(bound) for name, bound in match.fit_bounds.items()},
            "assumed_gauge_sigma": match.assumed_errors,
        }
        | ({"variants": variants} if has_variants else {}),
    )


def bins_pick_list(
    components: Mapping[str, Component], products: Products, match: BinsMatch
) -> PickList:
    """A row for each combination of bins, and the bin of every part."""
    plan, specs, has_variants = match.plan, _places(products), None not in products
    labels = {name: spec.bin_labels for name, spec in components.items()}
    chosen = [
        {p.name: b for p, b in zip(products[variant].positions, bins, strict=False) if b >= 0}
        for variant, bins in zip(match.variants, plan.combinations.tolist(), strict=True)
    ]
    columns = plan.quantities.tolist(), plan.pass_probabilities.tolist()
    rows = list(zip(match.variants, chosen, *columns, strict=True))
    matings: list[list[Cell]] = [
        [
            quantity,
            *[variant] * has_variants,
            *(spec.bin_labels[bins[p]] if p in bins else None for p, spec in specs.items()),
            round(chance, 3),
        ]
        for variant, bins, quantity, chance in rows
    ]
    surplus = [
        PartsLine("surplus", name, label, quantity=count)
        for name, counts in match.surplus.items()
        for label, count in zip(labels[name], counts, strict=True)
        if count
    ]
    sorting = [
        PartsLine("sort", name, label, part)
        for name, bins in match.bins.items()
        for label, parts in zip(labels[name], bins, strict=True)
        for part in parts
    ]
    unusable = _out_of_tolerance(match.out_of_tolerance)
    summary = f"Assemblies: {plan.quantities.sum()}. Expected good: {plan.expected_good:.1f}"
    summary += f"; no plan for these bins exceeds {match.bound:.1f}."
    summary += _left_over(sum(entry.quantity for entry in surplus), len(unusable))
    variants = [variant for variant, _, quantity, _ in rows for _ in range(quantity)]
    return PickList(
        ["assemblies", *["variant"] * has_variants, *specs, "pass_probability"],
        matings,
        [*_grades(components, match.grades_needed), *surplus, *unusable, *sorting],
        "\n".join([*_by_variant(products, variants), *_assumed(match.assumed_errors), summary]),
        {
            "bins": match.bins,
            "combinations": [
                {
                    "bins": {place: chosen + 1 for place, chosen in bins.items()},
                    "quantity": quantity,
                    "pass_probability": chance,
                }
                | ({"variant": variant} if has_variants else {})
                for variant, bins, quantity, chance in rows
            ],
            "expected_good": plan.expected_good,
            "bound": match.bound,
            "method": plan.method,
            "assumed_gauge_sigma": match.assumed_errors,
            "surplus": match.surplus,
            "out_of_tolerance": match.out_of_tolerance,
            "grades_needed": match.grades_needed,
            "grade_labels": {n: components[n].bin_labels for n in match.grades_needed},
        },
    )


def _components(products: Products) -> dict[str, Component]:
    return {name: spec for each in products.values() for name, spec in each.components.items()}


def _places(products: Products) -> dict[str, Component]:
    """The positions of all the products, each with its component."""
    places = {p.name: p.component for each in products.values() for p in each.positions}
    components = _components(products)
    return {p: spec for name, spec in components.items() for p in places if places[p] == name}


def _bounds(products: Products, match: PartsMatch) -> Iterator[str]:
    product = next(iter(products.values()))
    for name, bound in match.fit_bounds.items():
        places = [place for place, each in product.fit_conditions.items() if each.fit == name]
        values = [assembly.fits[place] for assembly in match.assemblies for place in places]
        is_least = product.fits[name].lower is not None
        worst, unit = min(values) if is_least else max(values), product.fits[name].unit
        yield (
            f"{name}: {'the worst is ' * (len(values) > 1)}{_tidy(worst):.7g}"
            f"{f' {unit}' if unit else ''}. No choice of these parts gives "
            f"{'more' if is_least else 'less'} than the bound of {_tidy(bound):.7g}."
        )


def _by_variant(products: Products, variants: Iterable[str | None]) -> Iterator[str]:
    if None not in products:
        counts = Counter(variants)
        yield f"By variant: {', '.join(f'{name} {counts[name]}' for name in products)}."


def _assumed(errors: Mapping[str, float]) -> Iterator[str]:
    if named := [f"{size} {error:.2g}" for size, error in errors.items() if error]:
        yield (
            "The line file gives no gauge_sigma, so these errors are assumed: "
            f"{', '.join(named[:MOST_NAMED])}{' and others' * (len(named) > MOST_NAMED)}. "
            "For sizes that are exact, write gauge_sigma = 0."
        )


def _tidy(value: float) -> float:
    """The value without the last digits that arithmetic on sizes leaves."""
    return round(value, 10) + 0.0


def _grades(
    components: Mapping[str, Component], needed: Mapping[str, list[int]]
) -> list[PartsLine]:
    return [
        PartsLine("provide", name, label, quantity=count)
        for name, counts in needed.items()
        for label, count in zip(components[name].bin_labels, counts, strict=True)
        if count
    ]


def _out_of_tolerance(parts: Mapping[str, list[str]]) -> list[PartsLine]:
    return [
        PartsLine("out_of_tolerance", name, id=part) for name, ids in parts.items() for part in ids
    ]


def _left_over(surplus: int, unusable: int) -> str:
    return f" Parts left: {surplus} surplus, {unusable} out of tolerance."
