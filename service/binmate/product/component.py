"""A kind of part, and the rack that holds it. In code, bins count from 0."""

import math
from bisect import bisect_right
from functools import cached_property
from itertools import product
from typing import Annotated, Literal

from pydantic import Field

from binmate import limits
from binmate.product.feature import Feature
from binmate.product.gauge import Gauge
from binmate.product.process import Baseline, Process, process_faults
from binmate.product.table import Fault, Name, Positive

Sizes = tuple[float, ...]  # one part's sizes, in the order of its component's features
BINNING_KEYS = frozenset({"bins", "edges", "binning"})


class Component(Feature):
    capacity: Annotated[int, Field(ge=1, le=limits.CAPACITY)] | None = None
    storage: Literal["loose", "fifo", "slots"] = "loose"
    supply: Literal["gauged", "graded"] = "gauged"
    quantity: Annotated[int, Field(ge=1, le=limits.QUANTITY)] = 1
    labels: list[Annotated[str, Field(min_length=1, max_length=limits.NAME_LENGTH)]] | None = None
    positions: Annotated[list[Name], Field(min_length=1, max_length=8)] | None = None
    features: dict[Name, Feature] = Field(default={}, max_length=limits.FEATURES)
    max_age_seconds: Positive | None = None
    reorder_at: Annotated[int, Field(ge=0)] | None = None
    gauge: Gauge | None = None
    processes: list[Process] = Field(default_factory=list)
    baseline: Baseline | None = None

    @cached_property
    def measured(self) -> dict[str, Feature]:
        """Every feature by name. A part with a single size has one feature, named ""."""
        if not self.features:
            own = self.model_fields_set & Feature.model_fields.keys()
            return {"": Feature(**{key: getattr(self, key) for key in own})}
        measured = {
            name: feature
            if "gauge_sigma" in feature.model_fields_set
            else feature.changed(gauge_sigma=self.gauge_sigma)
            for name, feature in self.features.items()
        }
        if self.is_binned:  # the component's own bins sort by its first feature
            first = next(iter(measured))
            bins = {key: getattr(self, key) for key in BINNING_KEYS & self.model_fields_set}
            measured[first] = measured[first].changed(**bins)
        return measured

    @cached_property
    def bin_count(self) -> int:
        return math.prod(len(feature.bin_limits) for feature in self.measured.values())

    @cached_property
    def bin_capacity(self) -> int:
        return 1 if self.storage == "slots" else self.capacity or limits.CAPACITY

    @cached_property
    def bin_labels(self) -> list[str]:
        return self.labels or [str(index + 1) for index in range(self.bin_count)]

    @cached_property
    def bin_ranges(self) -> list[tuple[tuple[float, float], ...]]:
        """For each size bin, the limits of each feature. The last feature counts fastest."""
        return list(product(*(feature.bin_limits for feature in self.measured.values())))

    @property
    def knows_parts(self) -> bool:
        """Whether binmate knows the very part that an operator will take."""
        return self.storage != "loose"

    @property
    def leads(self) -> bool:
        """Whether its parts are built in the order that they arrive."""
        return self.storage == "fifo" and self.bin_count == 1

    def size_bin(self, sizes: Sizes) -> int | None:
        """The bin whose limits hold these sizes, or None if the part is out of tolerance."""
        index = 0
        for feature, size in zip(self.measured.values(), sizes, strict=True):
            lower, upper = feature.limits
            if not lower <= size <= upper:
                return None
            edges = feature.inner_edges
            index = index * (len(edges) + 1) + bisect_right(edges, size)
        return index

    def faults(self) -> list[Fault]:
        faults = self._feature_faults() if self.features else super().faults()
        if not faults and self.bin_count > limits.BINS:
            faults.append(("features", f"make {self.bin_count} bins; the most is {limits.BINS}"))
        if not faults and self.labels is not None:
            if len(self.labels) != self.bin_count:
                faults.append(("labels", f"has {len(self.labels)} for {self.bin_count} bins"))
            elif len(set(self.labels)) < len(self.labels):
                faults.append(("labels", "must all differ"))
        return faults + self._storage_faults() + process_faults(self.processes, self.baseline)

    def _feature_faults(self) -> list[Fault]:
        own = Feature.model_fields.keys() - BINNING_KEYS - {"gauge_sigma"}
        faults = [(key, "belongs under each feature") for key in own & self.model_fields_set]
        if self.is_binned and any(feature.is_binned for feature in self.features.values()):
            faults.append(("bins", "give bins either here or under the features"))
        return sorted(faults)

    def _storage_faults(self) -> list[Fault]:
        slots, graded = self.storage == "slots", self.supply == "graded"
        room = self.bin_capacity
        rules = [
            (slots and self.edges is not None, "edges", "slots take any size, so give bins"),
            (slots and self.capacity not in (None, 1), "capacity", "a slot holds one part"),
            (slots and self.quantity > 1, "quantity", "a slot holds one part; use positions"),
            (not slots and room < self.quantity, "capacity", "is less than one assembly's parts"),
            (
                self.storage == "fifo" and (self.capacity or 0) > limits.LANE_CAPACITY,
                "capacity",
                f"a lane holds at most {limits.LANE_CAPACITY}",
            ),
            (graded and self.knows_parts, "storage", "graded parts have no ids, so lie loose"),
            (graded and self.gauge is not None, "gauge", "graded parts are not gauged"),
            (not graded and self.reorder_at is not None, "reorder_at", "is for graded parts"),
            (
                self.max_age_seconds is not None and not self.knows_parts,
                "max_age_seconds",
                "needs fifo or slots: nobody can tell which loose part is the old one",
            ),
        ]
        return [(key, text) for broken, key, text in rules if broken]
