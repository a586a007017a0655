"""What an engineer should know about a running line, and what to do about it."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Literal

import numpy as np
from typing_extensions import TypedDict

from binmate.line.quality.culprits import Blame, Cause, blames, drifts
from binmate.line.quality.quality import ProductQuality, Quality
from binmate.line.quality.sensitivity import Gauged, gauged_features
from binmate.line.quality.standings import Standing
from binmate.line.stock.rack import Rack
from binmate.product.positions import size_name

ENOUGH_READINGS = 100
OFF_CENTRE = 0.3  # the least that is reported, in sigmas of the fit under random mating
WHOLE_ROW = 0.5  # A row has moved as a whole if it has by this share of its furthest place.
MOST_OF_A_KIND = 8  # so that a product with many fits and features gives a list that can be read

Kind = Literal[
    "master_failed",
    "fails_too_often",
    "gauge_off",
    "offset_beyond",
    "offset",
    "master_due",
    "drift",
    "off_centre",
    "short",
    "reorder",
    "limits",
]


class Advice(TypedDict):
    """One thing to know, and the component and the variant that it is about, if any."""

    kind: Kind
    component: str | None
    variant: str | None
    text: str


class Adviser:
    """It judges the line as it is when it is made. `unit` is the line's."""

    def __init__(self, quality: Quality, unit: str) -> None:
        moved = drifts(quality)
        self._quality, self._racks, self._moved, self._unit = quality, quality.racks, moved, unit
        self.blamed = {name: blames(own, moved) for name, own in quality.products.items()}
        named = {blame.gauge for each in self.blamed.values() for blame in each.values()}
        self.off_zero = named | {gauge for gauge, each in moved.items() if each.cause == "gauge"}
        self._unnamed = [gauge for gauge in moved if gauge in self.off_zero - named]

    def advice(self) -> list[Advice]:
        """All the advice for the line, the most pressing first."""
        # The readings of a gauge that is out say nothing about its process.
        misread = {gauge.component for gauge in self.off_zero}
        # A drift is the likelier cause of a fit that is off centre.
        processes = list(self._drifts()) or ([] if self._moved else list(self._off_centre()))
        kinds = (
            self._failed_masters(),
            self._failures(),
            self._gauges_off_zero(),
            self._offsets(),
            self._due_masters(),
            processes,
            self._shortages(),
            _reorders(self._racks),
            (each for each in _uneven_bins(self._racks) if each["component"] not in misread),
        )
        return [each for kind in kinds for each in islice(kind, MOST_OF_A_KIND)]

    def cause(self, component: str, size: str) -> Cause:
        """Why the readings of a size, such as "bore[3]", have moved."""
        gauge = Gauged(component, size.partition("[")[0])
        if gauge in self.off_zero:
            return "gauge"
        return self._moved[gauge].cause if gauge in self._moved else "unknown"

    def unit_of(self, component: str, size: str) -> str:
        """The unit of a size, or of a row of them."""
        spec = self._racks[component].spec
        first = next(name for name in spec.measured if size in (name, name.partition("[")[0]))
        return spec.unit_of(first, self._unit)

    def _failed_masters(self) -> Iterator[Advice]:
        for name, master in self._quality.masters.items():
            recall = master.standing()["recall"]
            if master.has_failed and recall:
                hold = "assembly holds" if recall["count"] == 1 else "assemblies hold"
                text = (
                    f"The master of {name} failed, so its gauge books nothing. Zero it, and read "
                    "the master again. The parts that it read since the last good master must be "
                    f"gauged again. {recall['count']} {hold} such parts."
                )
                yield _advice("master_failed", text, name)

    def _due_masters(self) -> Iterator[Advice]:
        for name, master in self._quality.masters.items():
            if master.standing()["state"] == "due":
                yield _advice("master_due", f"The gauge of {name} is due for its master.", name)

    def _failures(self) -> Iterator[Advice]:
        products = self._quality.products
        failing = [variant for variant, own in products.items() if own.results.fails_too_often]
        for variant in failing or ([None] if self._quality.results.fails_too_often else []):
            text = "Assemblies fail more often than promised. Check gauge zeros and lane order."
            yield _advice("fails_too_often", text, variant=variant)

    def _gauges_off_zero(self) -> Iterator[Advice]:
        """Those that no fit's offset names."""
        for gauge in self._unnamed:
            standing = self._moved[gauge].standing
            text = (
                f"Re-master the gauge of {gauge.name}: it has been "
                f"{self._amount(*gauge, -standing.shift)} out for {standing.since} parts."
            )
            yield _advice("gauge_off", text, gauge.component)

    def _offsets(self) -> Iterator[Advice]:
        """One piece of advice for each fit that is off. A row of fits speaks through its worst."""
        for variant, own in self._quality.products.items():
            for name in own.offsets.worst_places().values():
                if own.offsets.found[name].is_off:
                    yield self._offset(own, name, self.blamed[variant].get(name))

    def _offset(self, own: ProductQuality, name: str, blame: Blame | None) -> Advice:
        fit = own.product.fits[own.product.fit_conditions[name].fit or ""]
        offset = f"{_signed(own.offsets.found[name].offset)} {fit.unit or ''}".strip()
        text = f"{name} measures {offset} from its prediction. "
        if blame:
            error = self._amount(*blame.gauge, blame.error)
            text += f"Re-master the gauge of {blame.gauge.name}: it is {error} out. "
        else:
            text += "Re-master the gauges of its parts, and the one that measures the fit. "
        kind: Kind = "offset_beyond" if own.offsets.is_beyond(name) else "offset"
        if kind == "offset":
            text += "Meanwhile binmate corrects its predictions."
        elif limit := fit.correct_up_to:
            text += f"binmate corrects only {limit:g} of this, so more assemblies will fail."
        else:
            text += "binmate does not correct this, as the fit has no correct_up_to."
        return _advice(kind, text, blame.gauge.component if blame else None, own.product.variant)

    def _drifts(self) -> Iterator[Advice]:
        drifted = [each for gauge in self._quality.errors.gauges for each in self.drifted(gauge)]
        for name, size, standing in sorted(drifted, key=lambda each: -abs(each[2].drift)):
            way = "small" if standing.shift > 0 else "large"
            text = f"{size_name(name, size)} runs {way}, and has for {standing.since} parts. "
            if self.cause(name, size) == "process":
                text += "Its gauge reads true. Shift its process by "
            else:
                text += "Check its gauge with a master. If it reads true, shift the process by "
            yield _advice("drift", f"{text}{self._amount(name, size, standing.shift)}.", name)

    def drifted(self, gauge: Gauged) -> list[tuple[str, str, Standing]]:
        """The places of a row whose process seems to have drifted, or the row if all of it has."""
        if self.cause(*gauge) in ("gauge", "pending"):
            return []
        window = self._racks[gauge.component].window
        places = [
            (gauge.component, size, standing)
            for size, standing in window.standings().items()
            if standing and standing.has_drifted and size.startswith(f"{gauge.feature}[")
            if window.stands_out(size)
        ]
        furthest = max((abs(standing.shift) for _, _, standing in places), default=0.0)
        row = self._moved.get(gauge)
        if row and abs(row.standing.shift) >= WHOLE_ROW * furthest:
            return [(*gauge, row.standing)]
        return places

    def _off_centre(self) -> Iterator[Advice]:
        """Processes can each be where the line file says, and still not suit one another.

        Variants pull a process different ways, and a grade takes up an offset. So this is only for
        a single product whose parts are all gauged.
        """
        own, racks = self._quality.products.get(None), self._racks
        if own is None or any(len(rack.window) < ENOUGH_READINGS for rack in racks.values()):
            return
        sensitivity, features = own.sensitivity, gauged_features(own.product.components)
        sigmas = np.array([features[gauge].process_sigma for gauge in sensitivity.gauges])
        for name, row in sensitivity.rows.items():
            fit, per_sigma = own.product.fit_conditions[name], sensitivity.slopes[row] * sigmas
            off = float(sensitivity.at_means(fit)) - sum(fit.limits) / 2
            spread = np.sqrt(sensitivity.gains[row] @ sigmas**2)
            if fit.is_two_sided and per_sigma.any() and abs(off) > OFF_CENTRE * spread:
                strongest = int(np.abs(per_sigma).argmax())
                gauge = sensitivity.gauges[strongest]
                shift = self._amount(*gauge, -off / sensitivity.slopes[row, strongest])
                text = f"{name} is off centre. Shift {gauge.name} by {shift}."
                yield _advice("off_centre", text, gauge.component)

    def _shortages(self) -> Iterator[Advice]:
        """Components that have run low while another piles up."""
        products = [own.product for own in self._quality.products.values()]
        sets = {
            name: sum(rack.counts) // max(each.parts_per_assembly(name) for each in products)
            for name, rack in self._racks.items()
            if all(name in each.gauged for each in products)
        }
        for name, count in sets.items():
            if max(sets.values()) >= 4 * count + 8:
                text = f"{name} runs short, with stock for {count} assemblies."
                yield _advice("short", f"{text} Check its gauge and supply.", name)

    def _amount(self, component: str, size: str, amount: float) -> str:
        return f"{_signed(amount)} {self.unit_of(component, size)}"


def better_edges(rack: Rack) -> dict[str, list[float]]:
    """For each feature whose bins fill far from plan, the limits that would fill them evenly."""
    found: dict[str, list[float]] = {}
    if len(rack.window) < ENOUGH_READINGS:
        return found
    for (name, feature), read in zip(
        rack.spec.measured.items(), rack.window.measured().T, strict=True
    ):
        (lower, upper), bins = feature.limits, len(feature.bin_limits)
        read = read[(read >= lower) & (read <= upper)]
        if bins == 1 or feature.marks or len(read) < max(ENOUGH_READINGS, 10 * bins):
            continue
        counts = np.bincount(np.searchsorted(feature.inner_edges, read, "right"), minlength=bins)
        expected = len(read) * feature.bin_shares + 1
        chi_square = float(((counts + 1 - expected) ** 2 / expected).sum())
        # The misfit must be far beyond chance, and large enough to be worth a re-sort.
        if chi_square <= bins + 6 * np.sqrt(2 * bins) + 0.05 * len(read):
            continue
        digits = 3 - int(np.floor(np.log10(upper - lower)))
        edges = np.quantile(read, np.arange(1, bins) / bins).round(digits)
        if (np.diff([lower, *edges, upper]) > 0).all():
            found[name] = edges.tolist()
    return found


def _reorders(racks: Mapping[str, Rack]) -> Iterator[Advice]:
    for name, rack in racks.items():
        if low := rack.low_grades():
            grades = ", ".join(rack.spec.bin_labels[index] for index in low[:MOST_OF_A_KIND])
            more = f" and {len(low) - MOST_OF_A_KIND} more" if len(low) > MOST_OF_A_KIND else ""
            yield _advice("reorder", f"Reorder {name}: grade {grades}{more}.", name)


def _uneven_bins(racks: Mapping[str, Rack]) -> Iterator[Advice]:
    for name, rack in racks.items():
        for feature, edges in better_edges(rack).items():
            text = f"{size_name(name, feature)} would fill its bins evenly with edges = {edges}."
            yield _advice("limits", text, name)


def _advice(
    kind: Kind, text: str, component: str | None = None, variant: str | None = None
) -> Advice:
    text = f"{variant}: {text}" if variant else text
    return Advice(kind=kind, component=component, variant=variant, text=text)


def _signed(size: float) -> str:
    return np.format_float_positional(size, precision=2, fractional=False, trim="-", sign=True)
