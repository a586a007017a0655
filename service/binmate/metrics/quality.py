"""Samples of a line's results, fits, gauges and processes. They are taken on the line's thread."""

from collections.abc import Iterator
from typing import get_args

from binmate.line.protocol.answers import Source
from binmate.line.quality.advice import Adviser
from binmate.line.quality.findings import gauge_costs
from binmate.line.quality.quality import ProductQuality, Quality
from binmate.line.quality.results import Results
from binmate.line.quality.sensitivity import Gauged
from binmate.line.stock.rack import Rack
from binmate.metrics.families import Sample


def quality_samples(quality: Quality, unit: str) -> Iterator[Sample]:
    """`unit` is the line's. A row of fits or sizes is represented by its worst place."""
    adviser = Adviser(quality, unit)
    yield from _assemblies(quality.results)
    yield Sample("assemblies_fail_too_often", {}, quality.fails_too_often)
    for variant, own in quality.products.items():
        labels = {"variant": variant} if variant else {}
        yield from _fits(own, labels)
        if variant:
            yield from _variant(own.results, labels)
    yield Sample("slip_ratio", {}, quality.errors.slip_rate)
    for gauge, cost in gauge_costs(quality).items():
        size, error = _labels(*gauge), quality.errors.gauges[gauge]
        with_unit = size | {"unit": adviser.unit_of(*gauge)}
        yield Sample("measurement_error", with_unit | {"source": error.source}, error.sigma)
        yield Sample("measurement_yield_loss_ratio", size, cost)
        yield Sample("measurement_off_zero", size, gauge in adviser.off_zero)
    for name, rack in quality.racks.items():
        if rack.spec.supply == "gauged":
            state = master.standing()["state"] if (master := quality.masters.get(name)) else None
            yield Sample("master_failed", {"component": name}, state == "failed")
            yield Sample("master_due", {"component": name}, state == "due")
            yield from _processes(rack, adviser)


def _assemblies(results: Results) -> Iterator[Sample]:
    yield Sample("assemblies_built_total", {}, results.built)
    yield Sample("assemblies_inspected_total", {"result": "passed"}, results.counts["passed"])
    yield Sample("assemblies_inspected_total", {"result": "failed"}, results.counts["failed"])
    yield Sample("assemblies_uninspected", {}, results.counts["done"])
    yield Sample("assemblies_expected_good_total", {}, results.promised)
    yield Sample("first_pass_yield_ratio", {}, results.recent_passed)
    yield Sample("expected_yield_ratio", {}, results.recent_promised)
    for source in get_args(Source):
        yield Sample("assemblies_chosen_total", {"source": source}, results.sources[source])


def _variant(results: Results, labels: dict[str, str]) -> Iterator[Sample]:
    for result, count in results.counts.items():
        yield Sample("variant_assemblies", labels | {"result": result}, count)
    yield Sample("variant_first_pass_yield_ratio", labels, results.recent_passed)
    yield Sample("variant_expected_yield_ratio", labels, results.recent_promised)


def _fits(own: ProductQuality, labels: dict[str, str]) -> Iterator[Sample]:
    for fit in own.product.fits:
        yield Sample("fit_cpk", labels | {"fit": fit}, own.lowest_cpk(fit)[0])
    offsets = own.offsets
    for fit, place in offsets.worst_places().items():
        named = labels | {"fit": fit}
        with_unit = named | {"unit": own.product.fits[fit].unit or ""}
        yield Sample("fit_offset", with_unit, offsets.found[place].offset)
        yield Sample("fit_correction", with_unit, offsets.shifts.get(place, 0.0))
        yield Sample("fit_offset_found", named, offsets.found[place].is_off)
        yield Sample("fit_offset_beyond_limit", named, offsets.is_beyond(place))


def _processes(rack: Rack, adviser: Adviser) -> Iterator[Sample]:
    standings = rack.window.standings()
    for feature in rack.spec.outline.features:
        size = _labels(rack.name, feature)
        yield Sample("process_drifted", size, bool(adviser.drifted(Gauged(rack.name, feature))))
        places = [each for n, each in standings.items() if each and n.partition("[")[0] == feature]
        if not places:
            continue
        worst = max(places, key=lambda each: (each.has_drifted, abs(each.drift)))
        cpks = [each.cpk for each in places if each.cpk is not None]
        with_unit = size | {"unit": adviser.unit_of(rack.name, feature)}
        yield Sample("process_drift_sigmas", size, worst.drift)
        yield Sample("process_cpk", size, min(cpks, default=None))
        yield Sample("process_mean", with_unit, worst.mean)
        yield Sample("process_sigma", with_unit, worst.sigma)
        yield Sample("process_shift", with_unit, worst.shift)


def _labels(component: str, feature: str) -> dict[str, str]:
    return {"component": component} | ({"feature": feature} if feature else {})
