"""A match as people and programs read it. JSON numbers bins from 1; people see their labels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from binmate.match.bins import BinsMatch
from binmate.match.parts import Assembly, PartsMatch
from binmate.product.linefile import LineFile
from binmate.spreadsheet import Cell


class Entry(NamedTuple):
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
    entries: list[Entry]
    summary: str
    json: dict[str, object]

    def csv_rows(self) -> Iterator[list[Cell]]:
        """One table, to be filtered by its first column."""
        yield ["action", *self.header, *Entry._fields[1:]]
        for mating in self.matings:
            yield ["mate", *mating, *[None] * (len(Entry._fields) - 1)]
        for entry in self.entries:
            yield [entry.action, *[None] * len(self.header), *entry[1:]]


def parts_pick_list(line_file: LineFile, match: PartsMatch) -> PickList:
    """A row for each assembly, with its parts and its fits."""
    specs = {p.name: line_file.components[p.component] for p in line_file.product.positions}
    in_doubt = any(assembly.pass_probability < 1 for assembly in match.assemblies)

    def cells(assembly: Assembly) -> Iterator[Cell]:
        for place, spec in specs.items():
            if place in assembly.parts:
                yield ", ".join(assembly.parts[place])
            elif place in assembly.grades:
                yield f"grade {spec.bin_labels[assembly.grades[place]]}"
            else:
                yield None
        yield from (float(f"{value:.7g}") for value in map(_tidy, assembly.fits.values()))
        if in_doubt:
            yield round(assembly.pass_probability, 3)

    def picks(assembly: Assembly) -> dict[str, str | list[str] | int]:
        ids = {place: ids if len(ids) > 1 else ids[0] for place, ids in assembly.parts.items()}
        filled = ids | {place: grade + 1 for place, grade in assembly.grades.items()}
        return {place: filled[place] for place in specs if place in filled}

    unusable = _out_of_tolerance(match.out_of_tolerance)
    bad = {(entry.component, entry.id) for entry in unusable}
    surplus = [
        Entry("surplus", name, id=part)
        for name, parts in match.surplus.items()
        for part in parts
        if (name, part) not in bad
    ]
    count = len(match.assemblies)
    summary = f"Assemblies in spec: {count}, " + (
        "the most possible." if count == match.bound else f"from parts for {match.bound}."
    )
    if in_doubt:
        summary += f" Allowing for gauge error, expect {match.expected_good:.1f} to pass."
    return PickList(
        [
            "assembly",
            *specs,
            *line_file.product.fit_conditions,
            *(["pass_probability"] if in_doubt else []),
        ],
        [[number, *cells(assembly)] for number, assembly in enumerate(match.assemblies, start=1)],
        [*_grades(line_file, match.grades_needed), *surplus, *unusable],
        summary + _left_over(len(surplus), len(unusable)),
        {
            "assemblies": [picks(assembly) for assembly in match.assemblies],
            "surplus": match.surplus,
            "out_of_tolerance": match.out_of_tolerance,
            "grades_needed": match.grades_needed,
            "grade_labels": {n: line_file.components[n].bin_labels for n in match.grades_needed},
            "fits": [{n: _tidy(v) for n, v in a.fits.items()} for a in match.assemblies],
            "pass_probabilities": [assembly.pass_probability for assembly in match.assemblies],
            "expected_good": match.expected_good,
            "bound": match.bound,
        },
    )


def bins_pick_list(line_file: LineFile, match: BinsMatch) -> PickList:
    """A row for each combination of bins, and the bin of every part."""
    plan, places = match.plan, [position.name for position in line_file.product.positions]
    labels = {name: spec.bin_labels for name, spec in line_file.components.items()}
    columns = plan.combinations, plan.quantities, plan.pass_probabilities
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    matings: list[list[Cell]] = [
        [
            quantity,
            *(
                labels[position.component][chosen] if chosen >= 0 else None
                for position, chosen in zip(line_file.product.positions, bins, strict=True)
            ),
            round(chance, 3),
        ]
        for bins, quantity, chance in rows
    ]
    surplus = [
        Entry("surplus", name, label, quantity=count)
        for name, counts in match.surplus.items()
        for label, count in zip(labels[name], counts, strict=True)
        if count
    ]
    sorting = [
        Entry("sort", name, label, part)
        for name, bins in match.bins.items()
        for label, parts in zip(labels[name], bins, strict=True)
        for part in parts
    ]
    unusable = _out_of_tolerance(match.out_of_tolerance)
    summary = f"Assemblies: {plan.quantities.sum()}. Expected good: {plan.expected_good:.1f}"
    summary += f"; no plan for these bins exceeds {match.bound:.1f}."
    return PickList(
        ["assemblies", *places, "pass_probability"],
        matings,
        [*_grades(line_file, match.grades_needed), *surplus, *unusable, *sorting],
        summary + _left_over(sum(entry.quantity for entry in surplus), len(unusable)),
        {
            "bins": match.bins,
            "combinations": [
                {
                    "bins": {p: b + 1 for p, b in zip(places, bins, strict=True) if b >= 0},
                    "quantity": quantity,
                    "pass_probability": chance,
                }
                for bins, quantity, chance in rows
            ],
            "expected_good": plan.expected_good,
            "bound": match.bound,
            "method": plan.method,
            "surplus": match.surplus,
            "out_of_tolerance": match.out_of_tolerance,
            "grades_needed": match.grades_needed,
            "grade_labels": {n: line_file.components[n].bin_labels for n in match.grades_needed},
        },
    )


def _tidy(value: float) -> float:
    """The value without the last digits that arithmetic on sizes leaves."""
    return round(value, 10) + 0.0


def _grades(line_file: LineFile, needed: Mapping[str, list[int]]) -> list[Entry]:
    return [
        Entry("provide", name, label, quantity=count)
        for name, counts in needed.items()
        for label, count in zip(line_file.components[name].bin_labels, counts, strict=True)
        if count
    ]


def _out_of_tolerance(parts: Mapping[str, list[str]]) -> list[Entry]:
    return [Entry("out_of_tolerance", name, id=part) for name, ids in parts.items() for part in ids]


def _left_over(surplus: int, unusable: int) -> str:
    return f" Parts left: {surplus} surplus, {unusable} out of tolerance."
