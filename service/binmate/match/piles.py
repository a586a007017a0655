"""A batch as the searches see it: for each measured component, a pile of numbered picks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.match.batch import Batch, Lot, measured
from binmate.match.cutting import cut_bins
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.solve.search import ANY_TAG, Options


@dataclass(frozen=True)
class Pile:
    """One component's usable parts. A pick is the `quantity` parts that go to one position."""

    parts: Ints  # (picks, quantity): rows of the lot
    sizes: Floats  # (picks, features): the mean of each pick's parts
    tags: dict[str, Ints]  # a code for each pick, for the tags that a rule compares

    def __len__(self) -> int:
        return len(self.parts)

    def kinds(self) -> tuple[Ints, Ints]:
        """One pick for each distinct set of sizes and tags, and the kind of every pick."""
        rows = np.column_stack([self.sizes, *self.tags.values()])
        _, examples, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return examples, kinds

    def options(self, picks: Ints, costs: Floats | None = None) -> Options:
        """These picks as options for the search, each known exactly."""
        exact, ones = np.zeros(self.sizes[picks].shape), np.ones_like(picks)
        costs = np.zeros(len(picks)) if costs is None else costs
        tags = {tag: codes[picks] for tag, codes in self.tags.items()}
        return Options(self.sizes[picks], exact, exact, costs, ones, -ones, tags)


Piles = Mapping[str, Pile]


def make_piles(line_file: LineFile, batch: Batch) -> dict[str, Pile]:
    """A pile for each component of which the batch has parts."""
    codes: dict[str, int] = {}
    piles = {}
    for name, lot in measured(line_file, batch).items():
        tags = {
            tag: np.array([codes.setdefault(text, len(codes)) for text in lot.tags[tag]])
            for rule in line_file.product.same_tags
            for component, tag in rule
            if component == name
        }
        parts = _picks(line_file.components[name], lot, list(tags.values()))
        own_tags = {tag: each[parts[:, 0]] for tag, each in tags.items()}
        piles[name] = Pile(parts, lot.sizes[parts].mean(axis=1), own_tags)
    return piles


def _picks(component: Component, lot: Lot, tags: list[Ints]) -> Ints:
    """A pick is neighbours in size from one bin, with the same marks and tags."""
    features, quantity = component.measured.values(), component.quantity
    marks = [lot.sizes[:, column] for column, feature in enumerate(features) if feature.marks]
    labels = np.column_stack([np.zeros(len(lot.ids)), *marks, *tags])
    sorts = np.unique(labels, axis=0, return_inverse=True)[1]
    picks = [np.empty((0, quantity), dtype=np.intp)]
    for in_bin in cut_bins(component, lot.sizes):
        for sort in np.unique(sorts[in_bin]):
            parts = in_bin[sorts[in_bin] == sort]
            odd = len(parts) % quantity
            picks.append(parts[odd // 2 : len(parts) - (odd + 1) // 2].reshape(-1, quantity))
    return np.concatenate(picks)


def grade_options(component: Component) -> Options:
    """Every grade of a component that was not measured, in any number and from any lot."""
    ranges, ones = np.array(component.bin_ranges), np.ones(component.bin_count, dtype=np.intp)
    reaches, tags = np.ptp(ranges, axis=2) / 2, dict.fromkeys(component.tags, ANY_TAG * ones)
    counts, free = component.position_count * ones, np.zeros(len(ones))
    return Options(ranges.mean(axis=2), reaches / np.sqrt(3), reaches, free, counts, -ones, tags)


def most_assemblies(line_file: LineFile, piles: Piles) -> int:
    """How many assemblies there are parts for, whatever their sizes."""
    needs = dict.fromkeys(piles, 0)
    for position in line_file.product.positions:
        if position.component in piles:
            needs[position.component] += not position.optional
    bounds = [len(piles[name]) // need for name, need in needs.items() if need]
    for rule in line_file.product.same_tags:
        if tags := [(piles[name].tags[tag], needs[name]) for name, tag in rule if needs.get(name)]:
            lots = 1 + max(codes.max(initial=0) for codes, _ in tags)
            by_lot = [np.bincount(codes, minlength=lots) // need for codes, need in tags]
            bounds.append(int(np.min(by_lot, axis=0).sum()))
    return min(bounds, default=sum(map(len, piles.values())))
