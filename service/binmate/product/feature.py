"""One feature of a part: a measured size, a catalogue size or a mark, and how it is binned."""

import math
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from binmate import limits
from binmate.arrays import Floats
from binmate.product.binning import Binning, bin_edges
from binmate.product.marks import Mark, mark_key, mark_numbers
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Limits, Number, Positive, Unit, repeated

MEASURED_KEYS = ("nominal", "tolerance", "lower", "upper", "mean", "sigma", "edges", "binning")
LARGEST_SIZE = 1e12
USUAL_GAUGE_ERROR = 0.1  # of the process's sigma, which the usual gauge study calls acceptable


class Feature(Limits):
    """A size that is measured, a size from a catalogue, or a mark that is stamped on the part."""

    count: Annotated[int, Field(ge=1, le=limits.SIZES_OF_A_PART)] | None = Field(
        default=None, description="The same size is measured at so many places, as a row."
    )
    min_count: Annotated[int, Field(ge=0)] | None = Field(
        default=None, description="Parts for a smaller variant have as few places as this."
    )
    unit: Unit | None = Field(default=None, description="Its own unit, if not the line's.")
    mean: Number | None = Field(
        default=None, description="The process mean. The default is the middle of the limits."
    )
    sigma: Positive | None = Field(
        default=None,
        description="The process's standard deviation. The default is a sixth of the limits' span.",
    )
    gauge_sigma: Annotated[Number, Field(ge=0)] = Field(
        default=0.0,
        description="The standard deviation of the gauge's error. If left out, it is learnt.",
    )
    bins: Annotated[int, Field(ge=1, le=limits.SLOTS)] | None = Field(
        default=None, description="The number of trays, lanes or slots."
    )
    edges: Annotated[list[Number], Field(max_length=limits.BINS - 1)] | None = Field(
        default=None, description="The limits between the bins, in ascending order."
    )
    binning: Binning = Field(
        default="equal_area",
        description="How the bins are cut. Adaptive bins have no fixed limits.",
    )
    sizes: Annotated[list[Number], Field(min_length=1, max_length=limits.BINS)] | None = Field(
        default=None, description="The catalogue sizes of a graded part, in ascending order."
    )
    size_tolerance: Annotated[Number, Field(ge=0)] = Field(
        default=0.0, description="Each catalogue size is true to plus or minus so much."
    )
    marks: Annotated[list[Mark], Field(min_length=2, max_length=limits.BINS)] | None = Field(
        default=None, description="The letters, numbers or colours that the part may carry."
    )

    @cached_property
    def mark_sizes(self) -> dict[str, float]:
        """The number that stands for each mark, by the mark's text. A size has none."""
        return mark_numbers(self.marks or [])

    @cached_property
    def listed_sizes(self) -> tuple[float, ...]:
        """The catalogue sizes or the marks' numbers, ascending. A measured size has none."""
        return tuple(self.sizes or self.mark_sizes.values())

    @cached_property
    def listed_names(self) -> list[str]:
        """The marks or the catalogue sizes as text, in the order of `listed_sizes`."""
        if not self.sizes:
            return list(self.mark_sizes)
        exponents = [Decimal(repr(size)).normalize().as_tuple().exponent for size in self.sizes]
        decimals = max(0, -min(map(int, exponents)))
        return [f"{size:.{decimals}f}" for size in self.sizes]

    def _stated_limits(self) -> tuple[float, float]:
        if not self.listed_sizes:
            return super()._stated_limits()
        return self._range_of(self.listed_sizes[0])[0], self._range_of(self.listed_sizes[-1])[1]

    def _range_of(self, size: float) -> tuple[float, float]:
        return round(size - self.size_tolerance, 11), round(size + self.size_tolerance, 11)

    @cached_property
    def nominal_size(self) -> float:
        """The nominal, or the middle of the limits, or the middle one of the listed sizes."""
        if self.listed_sizes:
            return self.listed_sizes[(len(self.listed_sizes) - 1) // 2]
        return sum(self.limits) / 2 if self.nominal is None else self.nominal

    @cached_property
    def process_mean(self) -> float:
        """The mean that the line file gives the process."""
        return sum(self.limits) / 2 if self.mean is None else self.mean

    @cached_property
    def process_sigma(self) -> float:
        """The standard deviation that the line file gives the process. It is never 0."""
        return self.sigma or (self.limits[1] - self.limits[0]) / 6 or 1e-12

    @property
    def is_gauge_sigma_given(self) -> bool:
        """Whether the gauge's error is known. Marks and catalogue sizes have none."""
        return "gauge_sigma" in self.model_fields_set or bool(self.listed_sizes)

    @property
    def assumed_gauge_sigma(self) -> float:
        """The gauge's error before anything has been learnt about it."""
        usual = USUAL_GAUGE_ERROR * self.process_sigma
        return self.gauge_sigma if self.is_gauge_sigma_given else usual

    @property
    def lengths(self) -> range:
        """The numbers of places that a reading of this row may have."""
        most = self.count or 1
        return range(self.min_count or most, most + 1)

    @cached_property
    def reading_sigma(self) -> float:
        """The standard deviation of the readings, which includes the gauge's error."""
        return math.hypot(self.process_sigma, self.gauge_sigma)

    @property
    def is_binned(self) -> bool:
        """Whether the line file says which bins it is sorted into."""
        return self.bins is not None or self.edges is not None or self.sizes is not None

    @property
    def _has_listed_bins(self) -> bool:
        return self.sizes is not None or (self.marks is not None and self.bins not in (None, 1))

    @cached_property
    def inner_edges(self) -> tuple[float, ...]:
        """The limits between its bins. Between listed sizes they lie half way."""
        if self._has_listed_bins:
            return tuple((low + high) / 2 for low, high in pairwise(self.listed_sizes))
        if self.edges is not None:
            return tuple(self.edges)
        if self.binning == "adaptive":
            return ()
        return bin_edges(
            self.binning, self.bins or 1, *self.limits, self.process_mean, self.process_sigma
        )

    @cached_property
    def bin_limits(self) -> list[tuple[float, float]]:
        """The least and the greatest size in each of its bins."""
        if self._has_listed_bins:
            return [self._range_of(size) for size in self.listed_sizes]
        return list(pairwise([self.limits[0], *self.inner_edges, self.limits[1]]))

    @property
    def in_tolerance(self) -> float:
        """The share of the parts that should read within the limits."""
        if self.listed_sizes:
            return 1.0
        lower, upper = ndtr((np.array(self.limits) - self.process_mean) / self.reading_sigma)
        return float(upper - lower)

    @property
    def bin_shares(self) -> Floats:
        """The share of the good parts that each bin should get. Marks are equally common."""
        if self.listed_sizes:
            return np.full(len(self.bin_limits), 1 / len(self.bin_limits))
        edges = np.array([self.limits[0], *self.inner_edges, self.limits[1]])
        shares: Floats = np.diff(ndtr((edges - self.process_mean) / self.reading_sigma))
        return shares / sum(shares)

    def size_from(self, value: object) -> float:
        """The size for a number or a mark in a message. Raises ValueError with the cause."""
        if self.marks is not None:
            for mark, size in self.mark_sizes.items():
                if mark_key(mark) == mark_key(value):
                    return size
            hint = suggestion(str(value), self.mark_sizes)
            raise ValueError(f"{value!r:.40} is not one of the part's marks{hint}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"the value {value!r:.40} is not a number")
        if not -LARGEST_SIZE <= value <= LARGEST_SIZE:
            raise ValueError(f"the value {value!r:.40} cannot be a size")
        return float(value)

    def value_of(self, size: float) -> float | str:
        """A size as a message shows it, which is the mark's text for a mark."""
        if self.marks is None:
            return size
        return min(self.mark_sizes, key=lambda mark: abs(self.mark_sizes[mark] - size))

    def faults(self) -> list[Fault]:
        if self.sizes is None and "size_tolerance" in self.model_fields_set:
            return [("size_tolerance", "needs catalogue sizes: give sizes too")]
        if self.marks is not None or self.sizes is not None:
            return self._listed_faults()
        return self.limit_faults() or self._measured_faults()

    def _listed_faults(self) -> list[Fault]:
        kind = "sizes" if self.marks is None else "marks"
        foreign = MEASURED_KEYS if self.marks is None else (*MEASURED_KEYS, "sizes", "unit")
        given = [key for key in foreign if key in self.model_fields_set]
        faults = [(key, f"cannot be given beside {kind}") for key in given]
        if self.marks is not None and self.gauge_sigma:
            faults.append(("gauge_sigma", "a mark is read without error"))
        faults += [("marks", f"has {m!r} twice") for m in repeated(map(mark_key, self.marks or []))]
        if any(low >= high for low, high in pairwise(self.sizes or [])):
            faults.append(("sizes", "must ascend"))
        count = len(self.listed_sizes)
        if self._has_listed_bins and self.bins not in (None, count):
            faults.append(("bins", f"the {kind} make {count} bins, not {self.bins}"))
        return faults

    def _measured_faults(self) -> list[Fault]:
        lower, upper = self.limits
        if math.isinf(upper - lower):
            return [("lower" if self.lower is None else "upper", "a part needs both limits")]
        if not lower - 4 * self.process_sigma < self.process_mean < upper + 4 * self.process_sigma:
            return [("mean", f"lies so far outside {lower:g} to {upper:g} that no part is good")]
        faults = []
        if self.edges is not None and self.bins not in (None, len(self.edges) + 1):
            faults.append(("bins", f"the edges make {len(self.edges) + 1} bins, not {self.bins}"))
        if not all(low < high for low, high in self.bin_limits):
            key = "bins" if self.edges is None else "edges"
            faults.append((key, f"bin limits must ascend, between {lower:g} and {upper:g}"))
        return faults
