"""A kind of part, and the rack that holds it. In code, bins count from 0."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from binmate import limits
from binmate.product.feature import Feature
from binmate.product.gauge import Gauge
from binmate.product.making import Baseline, Process, process_faults
from binmate.product.master import Master
from binmate.product.positions import Outline, element_names
from binmate.product.table import DisplayName, Fault, Label, Name, Positive, repeated

Sizes = tuple[float, ...]  # One part's sizes, in the order of its component's `measured`.
Value = float | str | list[float | str]  # A size, a mark or a row of them, as a message has it.
BINNING_KEYS = frozenset({"bins", "edges", "binning"})
UNBINNED = dict.fromkeys(BINNING_KEYS)
COUNT_KEYS = frozenset({"count", "min_count"})
SHARED_KEYS = ("gauge_sigma", "unit")  # Given on a component, these are its features' defaults.


def length_tag(row: str) -> str:
    """The tag in which a part keeps the length of one of its rows. No user's tag has a dot."""
    return f"{row}.count"


class Component(Feature):
    """A kind of part. One with a single size is its own feature."""

    count: Annotated[int, Field(ge=1, le=limits.POSITIONS)] | None = Field(
        default=None, description="It fills so many positions, which formulas see as a row."
    )
    min_count: Annotated[int, Field(ge=0)] | None = Field(
        default=None,
        description="For a pack of graded parts: as few as this will do, and the fewest are used.",
    )
    positions: Annotated[list[Name], Field(min_length=1, max_length=limits.POSITIONS)] | None = (
        Field(default=None, description="Names for the positions that this one stock fills.")
    )
    quantity: Annotated[int, Field(ge=1, le=limits.QUANTITY)] = Field(
        default=1, description="Parts at each position, from one bin. Formulas see their mean."
    )
    features: dict[Name, Feature] = Field(
        default={}, max_length=limits.FEATURES, description="Its sizes, if it has several."
    )
    tags: list[Name] = Field(
        default=[], max_length=limits.TAGS, description="Text that each reading carries."
    )
    display_name: DisplayName = None
    supply: Literal["gauged", "graded"] = Field(
        default="gauged",
        description="Gauged parts arrive one by one with a reading. Graded parts come sorted.",
    )
    storage: Literal["loose", "fifo", "slots"] = Field(
        default="loose", description="Loose trays, first-in first-out lanes, or a slot for each."
    )
    capacity: Annotated[int, Field(ge=1, le=limits.CAPACITY)] | None = Field(
        default=None, description="How many parts one bin holds."
    )
    labels: list[Label] | None = Field(default=None, description="What the rack calls each bin.")
    max_age_seconds: Positive | None = Field(
        default=None, description="In lanes and slots, a part that has waited longer is set aside."
    )
    repeat_seconds: Positive | None = Field(
        default=None, description="An id that is read again after this long is a new part."
    )
    reorder_at: Annotated[int, Field(ge=0)] | None = Field(
        default=None, description="The count at which the overview asks for more of a grade."
    )
    gauge: Gauge | None = Field(default=None, description="The plant's own topic and payload.")
    master: Master | None = Field(default=None, description="A part that checks its gauge.")
    processes: list[Process] = Field(
        default_factory=list, description="Ways to make the part, for a design study."
    )
    baseline: Baseline | None = Field(
        default=None, description="How the earlier design made the part, for a design study."
    )

    @cached_property
    def outline(self) -> Outline:
        """What decides the names of its positions and sizes."""
        features = {name: feature.count for name, feature in self.features.items()}
        return Outline(self.count, self.positions, features or {"": None}, self.min_count)

    @property
    def position_count(self) -> int:
        """How many positions of an assembly it fills, at most."""
        return len(self.positions or ()) or self.count or 1

    @cached_property
    def varying_rows(self) -> dict[str, int]:
        """The greatest length of each row that is shorter on the parts for some variants."""
        rows = self.features.items()
        return {name: feature.lengths[-1] for name, feature in rows if len(feature.lengths) > 1}

    def is_master(self, id: str | None) -> bool:
        """Whether a reading with this id is of its gauge's master, and not of a part."""
        return self.master is not None and self.master.has_id(id)

    @cached_property
    def master_checks(self) -> dict[str, tuple[float, float]]:
        """The master's true size and its allowance, by the names in `measured`."""
        return self.master.checks(self._gauged_rows) if self.master else {}

    @property
    def _gauged_rows(self) -> dict[str, int | None]:
        rows = self.outline.features.items() if self.supply == "gauged" else ()
        return {name: count for name, count in rows if not self.features.get(name, self).marks}

    @cached_property
    def measured(self) -> dict[str, Feature]:
        """Every single size by name, such as "bore[3]". A part's only size is named ""."""
        measured = dict(self._as_written)
        if self.is_pooled:  # Its bins have no limits, even if they are counted under the features.
            measured |= {n: f.changed(**UNBINNED) for n, f in measured.items() if f.is_binned}
        elif self._own_bins:  # Its own bins sort by its first size.
            first = next(iter(measured))
            measured[first] = measured[first].changed(**self._own_bins)
        return measured

    @cached_property
    def _as_written(self) -> dict[str, Feature]:
        return {
            name: feature
            for key, feature in self._single_features().items()
            for name in element_names(key, self.outline.features[key])
        }

    def _single_features(self) -> dict[str, Feature]:
        """Each feature as one element of its row, with the component's defaults filled in."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        if not self.features:
            own = Feature.model_fields.keys() - BINNING_KEYS - COUNT_KEYS
            features = {"": Feature(**{key: given[key] for key in given.keys() & own})}
        else:
            shared = {key: given[key] for key in SHARED_KEYS if key in given}
            features = {
                name: feature.changed(
                    **({} if feature.marks else shared) | feature.model_dump(exclude_unset=True)
                )
                for name, feature in self.features.items()
            }
        return {name: self._single(feature) for name, feature in features.items()}

    def _single(self, feature: Feature) -> Feature:
        sorts_by_mark = not self._own_bins and (self.supply == "graded" or feature.count is None)
        keys: dict[str, object] = dict.fromkeys(COUNT_KEYS)
        if feature.marks and feature.bins is None and sorts_by_mark:
            keys["bins"] = len(feature.marks)
        if self.supply == "graded":  # No gauge reads a graded part.
            keys["gauge_sigma"] = feature.gauge_sigma
        return feature.changed(**keys)

    @property
    def _own_bins(self) -> dict[str, object]:
        given = BINNING_KEYS & self.model_fields_set if self.is_binned or not self.features else ()
        return {key: getattr(self, key) for key in given}

    @property
    def is_adaptive(self) -> bool:
        """Whether binmate chooses the tray or lane for each part, with no fixed bin limits."""
        return self.binning == "adaptive"

    @property
    def is_pooled(self) -> bool:
        """Whether a part of any size can go into any of its bins."""
        return self.is_adaptive or self.storage == "slots"

    @property
    def has_bins(self) -> bool:
        """Whether the line file says how many bins it has. Only a running line needs to know."""
        return any(each.is_binned for each in [self, *self._as_written.values()])

    @cached_property
    def bin_count(self) -> int:
        """The number of trays, lanes, slots or grades in its rack."""
        if self.is_pooled and self.bins:
            return self.bins
        sorting = self._as_written if self.is_pooled else self.measured
        return math.prod(len(feature.bin_limits) for feature in sorting.values())

    @cached_property
    def bin_capacity(self) -> int:
        """How many parts one bin holds."""
        return 1 if self.storage == "slots" else self.capacity or limits.CAPACITY

    @cached_property
    def bin_labels(self) -> list[str]:
        """What the rack calls each bin: its label, its marks or catalogue size, or its number."""
        if self.labels:
            return self.labels
        sorting = [feature for feature in self.measured.values() if len(feature.bin_limits) > 1]
        if sorting and all(feature.listed_sizes for feature in sorting):
            return [" ".join(names) for names in product(*(f.listed_names for f in sorting))]
        return [str(index + 1) for index in range(self.bin_count)]

    @cached_property
    def bin_ranges(self) -> list[tuple[tuple[float, float], ...]]:
        """For each bin, the limits of each size. The last size counts fastest."""
        if self.is_pooled:
            return [tuple(feature.limits for feature in self.measured.values())] * self.bin_count
        return list(product(*(feature.bin_limits for feature in self.measured.values())))

    @property
    def knows_parts(self) -> bool:
        """Whether binmate knows the very part that an operator will take."""
        return self.storage != "loose"

    @property
    def leads(self) -> bool:
        """Whether its parts are built in the order that they arrive."""
        return self.storage == "fifo" and self.bin_count == 1

    def describe_rack(self) -> str:
        """The rack in words, such as "9 loose bins of 12"."""
        plural = "s" if self.bin_count > 1 else ""
        if self.storage == "slots":
            return f"{self.bin_count} slot{plural}"
        kind = "lane" if self.knows_parts else "bin" if self.is_adaptive else "loose bin"
        kind = "grade" if self.supply == "graded" else "adaptive " * self.is_adaptive + kind
        return f"{self.bin_count} {kind}{plural} of {self.bin_capacity}"

    def unit_of(self, feature: str, line_unit: str) -> str:
        """The unit of one of the sizes in `measured`. A mark has the unit ""."""
        spec = self.measured[feature]
        return "" if spec.marks else spec.unit or line_unit

    def size_bin(self, sizes: Sizes) -> int | None:
        """The bin whose limits hold these sizes, or None if the part is out of tolerance.

        Slots and adaptive bins have no limits, so every good part gives 0.
        """
        index = 0
        for feature, size in zip(self.measured.values(), sizes, strict=True):
            lower, upper = feature.limits
            if not lower <= size <= upper:
                return None
            edges = feature.inner_edges
            index = index * (len(edges) + 1) + bisect_right(edges, size)
        return index

    def sizes_from(self, value: object = None, values: Mapping[str, object] | None = None) -> Sizes:
        """The sizes for a message's `value` or `values`. Raises ValueError with the cause."""
        sizes = []
        for name, each in self.flat_values(value, values).items():
            try:
                sizes.append(self.measured[name].size_from(each))
            except ValueError as cause:
                raise ValueError(f"{name}: {cause}" if name else str(cause)) from None
        return tuple(sizes)

    def flat_values(self, value: object, values: Mapping[str, object] | None) -> dict[str, object]:
        """A message's values, not yet checked, by the names in `measured`.

        A row may come as a list, or as one entry for each place, such as "bore[3]".
        """
        features = self.outline.features
        if values is None and len(features) == 1:
            values = dict.fromkeys(features, value)
        if values is None:
            raise ValueError(f"give values for {', '.join(features)}")
        flat: dict[str, object] = {}
        for name, count in features.items():
            names, row = element_names(name, count), values.get(name)
            if count is None or row is None:
                flat |= {each: values.get(each) for each in names}
            elif isinstance(row, list | tuple) and len(row) == count:
                flat |= zip(names, row, strict=True)
            else:
                raise ValueError(f"{name} must be a list of {count} values")
        if missing := [name or "the value" for name, each in flat.items() if each is None]:
            raise ValueError(f"{missing[0]} is missing")
        return flat

    def values_of(self, sizes: Sizes, tags: Mapping[str, str] | None = None) -> dict[str, Value]:
        """The sizes as a message's `values`: a list for a row, and text for a mark.

        The part's tags say which of its rows are short.
        """
        flat = (f.value_of(size) for f, size in zip(self.measured.values(), sizes, strict=True))
        return {
            name: next(flat)
            if count is None
            else [next(flat) for _ in range(count)][: self._length(name, tags or {})]
            for name, count in self.outline.features.items()
        }

    @cached_property
    def optional_sizes(self) -> frozenset[str]:
        """The sizes that the parts for a smaller variant do not have, such as "bore[6]"."""
        return self.absent_sizes(
            {length_tag(row): str(self.features[row].min_count) for row in self.varying_rows}
        )

    def absent_sizes(self, tags: Mapping[str, str]) -> frozenset[str]:
        """The sizes that a part with these tags does not have. See `filled`."""
        return frozenset(
            name
            for row, most in self.varying_rows.items()
            for name in element_names(row, most)[self._length(row, tags) :]
        )

    def filled(self, sizes: Sequence[float | None]) -> tuple[Sizes, dict[str, str]]:
        """A part's sizes, where None stands for a place that it lacks, and the tags to add to it.

        All parts in a rack have as many sizes. So a short row is filled up with nominal sizes,
        which no fit uses, and a tag keeps its length. Raises ValueError if a size is missing.
        """
        given, tags = dict(zip(self.measured, sizes, strict=True)), {}
        for row, most in self.varying_rows.items():
            places = enumerate(element_names(row, most), 1)
            last = max((n for n, name in places if given[name] is not None), default=0)
            tags[length_tag(row)] = str(max(last, self.features[row].lengths[0]))
        given |= {name: self.measured[name].nominal_size for name in self.absent_sizes(tags)}
        if missing := [name for name, size in given.items() if size is None]:
            raise ValueError(f"{missing[0] or 'the value'} is missing")
        return tuple(size for size in given.values() if size is not None), tags

    def _length(self, row: str, tags: Mapping[str, str]) -> int | None:
        length = tags.get(length_tag(row))
        return None if length is None else int(length)

    def faults(self) -> list[Fault]:
        try:
            faults = self._feature_faults() if self.features else []
            faults = faults or self._bin_faults()
        except ValidationError as error:  # Each size is checked when `measured` is made.
            faults = [(".".join(map(str, each["loc"])), each["msg"]) for each in error.errors()]
        faults += self.master.faults_for(self._gauged_rows) if self.master else []
        return faults + self._storage_faults() + process_faults(self.processes, self.baseline)

    def _feature_faults(self) -> list[Fault]:
        own = Feature.model_fields.keys() - BINNING_KEYS - {*COUNT_KEYS, *SHARED_KEYS}
        faults = [(key, "belongs under each feature") for key in own & self.model_fields_set]
        if self.is_binned and any(feature.is_binned for feature in self.features.values()):
            faults.append(("bins", "give bins either here or under the features"))
        faults += [
            (f"features.{name}.binning", "adaptive belongs on the component, beside its bins")
            for name, feature in self.features.items()
            if feature.binning == "adaptive"
        ]
        for name, feature in self.features.items():
            key = f"features.{name}.min_count"
            if feature.min_count is not None and not 0 < feature.min_count < (feature.count or 0):
                faults.append((key, "must be at least 1, and less than the feature's count"))
            elif feature.min_count and not self.knows_parts:
                faults.append((key, "needs fifo or slots, since a tray would mix the lengths"))
        if (sizes := sum(f.count or 1 for f in self.features.values())) > limits.SIZES_OF_A_PART:
            faults.append(("features", f"have {sizes} sizes; the most is {limits.SIZES_OF_A_PART}"))
        return sorted(faults)

    def _bin_faults(self) -> list[Fault]:
        most = limits.SLOTS if self.storage == "slots" else limits.BINS
        if self.bin_count > most:
            key = "bins" if self.is_binned else "features"
            return [(key, f"make {self.bin_count} bins; the most is {most}")]
        if self.labels is not None and len(self.labels) != self.bin_count:
            return [("labels", f"has {len(self.labels)} for {self.bin_count} bins")]
        return [("labels", "must all differ")] if repeated(self.labels or []) else []

    def _storage_faults(self) -> list[Fault]:
        slots, graded = self.storage == "slots", self.supply == "graded"
        features = self.features.values() or [self]
        has_size_bins = self.edges is not None or any(f.is_binned for f in self.features.values())
        rules = [
            (slots and self.edges is not None, "edges", "slots take any size, so give bins"),
            (slots and self.capacity not in (None, 1), "capacity", "a slot holds one part"),
            (slots and self.quantity > 1, "quantity", "a slot holds one part; use count"),
            (slots and self.is_adaptive, "binning", "slots take any size already; leave it out"),
            (
                not slots and self.bin_capacity < self.quantity,
                "capacity",
                "is less than one assembly's parts",
            ),
            (
                self.storage == "fifo" and (self.capacity or 0) > limits.LANE_CAPACITY,
                "capacity",
                f"a lane holds at most {limits.LANE_CAPACITY}",
            ),
            (
                self.is_adaptive and has_size_bins,
                "binning",
                "adaptive bins have no fixed limits: give only their number, as bins",
            ),
            (graded and self.is_adaptive, "binning", "graded parts come sorted already"),
            (graded and self.knows_parts, "storage", "graded parts have no ids, so lie loose"),
            (graded and self.gauge is not None, "gauge", "graded parts are not gauged"),
            (graded and self.tags, "tags", "graded parts have no readings to carry tags"),
            (graded and self.repeat_seconds, "repeat_seconds", "graded parts have no ids"),
            (not graded and self.reorder_at is not None, "reorder_at", "is for graded parts"),
            (
                not graded and any(feature.sizes for feature in features),
                "supply",
                'must be "graded" for a part with catalogue sizes',
            ),
            (
                self.max_age_seconds is not None and not self.knows_parts,
                "max_age_seconds",
                "needs fifo or slots: nobody can tell which loose part is the old one",
            ),
            (repeated(self.tags), "tags", "must all differ"),
            (self.count and self.positions, "count", "give either count or positions"),
            (self.min_count is not None and not graded, "min_count", "is for graded parts"),
            (
                self.min_count is not None and (self.count is None or self.min_count > self.count),
                "min_count",
                "needs a count that is at least as large",
            ),
        ]
        return [(key, text) for broken, key, text in rules if broken]
