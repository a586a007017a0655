"""All that has been learnt, as the `quality` topic shows it."""

from collections.abc import Mapping

from typing_extensions import TypedDict

from binmate.line.quality.advice import Advice, Adviser
from binmate.line.quality.culprits import Blame, Cause
from binmate.line.quality.errors import ErrorSource
from binmate.line.quality.masters import MasterStanding
from binmate.line.quality.quality import ProductQuality, Quality
from binmate.line.quality.results import Built
from binmate.line.quality.sensitivity import Gauged
from binmate.product.positions import size_name

# A product may have hundreds of sizes and fits. The report has only those that stand worst.
MOST_SIZES = 64
MOST_MEASURED_FITS = 32  # Variants share them, and each has at least one.


class ProcessReport(TypedDict):
    """Where the process behind one size stands."""

    count: int
    mean: float
    sigma: float
    cpk: float | None
    drift: float
    shift: float
    has_drifted: bool
    since: int  # the readings since the drift began
    cause: Cause | None  # of the drift


class GaugeReport(TypedDict):
    """The error of the gauge behind one size, or behind a row of them."""

    sigma: float
    unit: str
    source: ErrorSource
    share_of_process: float  # of the process's sigma
    yield_loss: float  # the share of recent assemblies that it should fail
    is_off_zero: bool


class MeasuredFit(TypedDict):
    """Where one fit's measured values stand against its predictions."""

    fit: str
    count: int
    offset: float  # measured less predicted
    sigma: float  # the scatter of single assemblies about the offset
    shift: float  # the correction that binmate adds to its predictions
    is_off: bool  # the offset is real
    is_beyond: bool  # and it is more than may be corrected
    gauge: str | None  # the size whose gauge is to blame, where the data can tell
    gauge_error: float | None  # how much that gauge reads high


class AssemblyReport(TypedDict):
    """How the assemblies of a line or of a variant turn out."""

    assemblies: dict[Built, int]
    first_pass: float | None
    promised_first_pass: float | None
    fails_too_often: bool
    cpk: dict[str, float | None]  # by fit; for a row, that of its worst element
    measured: dict[str, MeasuredFit]  # by element, the worst first


class QualityReport(AssemblyReport):
    """The payload of the `quality` topic. With variants, each fit stands as in its worst one."""

    variants: dict[str, AssemblyReport]
    processes: dict[str, ProcessReport]
    gauges: dict[str, GaugeReport]
    masters: dict[str, MasterStanding]
    slip_rate: float
    advice: list[Advice]
    sources: dict[str, int]  # how many assemblies came from each kind of choice


def report(quality: Quality, unit: str) -> QualityReport:
    """The yield, the fits, the gauges and the processes, and what to do about them."""
    adviser, results = Adviser(quality, unit), quality.results
    most = max(1, MOST_MEASURED_FITS // len(quality.products))
    products = {
        variant: _assemblies(own, adviser.blamed[variant], most)
        for variant, own in quality.products.items()
    }
    cpks: dict[str, list[float]] = {fit: [] for each in products.values() for fit in each["cpk"]}
    for each in products.values():
        for fit, cpk in each["cpk"].items():
            cpks[fit] += [] if cpk is None else [cpk]
    worst: dict[str, MeasuredFit] = {}
    measured = [(variant, name) for variant, each in products.items() for name in each["measured"]]
    measured.sort(key=lambda each: quality.products[each[0]].offsets.badness(each[1]), reverse=True)
    for variant, name in measured:
        worst.setdefault(name, products[variant]["measured"][name])
    return {
        "assemblies": dict(results.counts),
        "first_pass": results.recent_passed,
        "promised_first_pass": results.recent_promised,
        "fails_too_often": quality.fails_too_often,
        "cpk": {fit: min(known, default=None) for fit, known in cpks.items()},
        "measured": worst,
        "variants": {variant: each for variant, each in products.items() if variant},
        "processes": _processes(quality, adviser),
        "gauges": _gauges(quality, adviser),
        "masters": {name: master.standing() for name, master in quality.masters.items()},
        "slip_rate": round(quality.errors.slip_rate, 6),
        "advice": adviser.advice(),
        "sources": dict(results.sources),
    }


def gauge_costs(quality: Quality) -> dict[Gauged, float]:
    """The share of recent assemblies that each gauge's error should fail."""
    costs = dict.fromkeys(quality.errors.gauges, 0.0)
    built = [own for own in quality.products.values() if own.results.built]
    total = sum(own.results.built for own in built)
    for own in built:
        for gauge, share in quality.errors.shares(own.sensitivity).items():
            costs[gauge] += max(own.results.gauge_cost, 0) * share * own.results.built / total
    return {g: c for g, c in costs.items() if quality.racks[g.component].spec.supply == "gauged"}


def _assemblies(own: ProductQuality, blamed: Mapping[str, Blame], most: int) -> AssemblyReport:
    results, offsets, measured = own.results, own.offsets, {}
    for name in offsets.worst_first()[:most]:
        found, blame = offsets.found[name], blamed.get(name)
        measured[name] = MeasuredFit(
            fit=own.product.fit_conditions[name].fit or "",
            count=found.assemblies,
            offset=found.offset,
            sigma=found.sigma,
            shift=offsets.shifts.get(name, 0.0),
            is_off=found.is_off,
            is_beyond=offsets.is_beyond(name),
            gauge=blame.gauge.name if blame else None,
            gauge_error=blame.error if blame else None,
        )
    return {
        "assemblies": dict(results.counts),
        "first_pass": results.recent_passed,
        "promised_first_pass": results.recent_promised,
        "fails_too_often": results.fails_too_often,
        "cpk": {fit: own.lowest_cpk(fit)[0] for fit in own.product.fits},
        "measured": measured,
    }


def _gauges(quality: Quality, adviser: Adviser) -> dict[str, GaugeReport]:
    costs, errors = gauge_costs(quality), quality.errors
    kept = set(sorted(costs, key=lambda gauge: -costs[gauge])[:MOST_SIZES])
    return {
        gauge.name: GaugeReport(
            sigma=errors.gauges[gauge].sigma,
            unit=adviser.unit_of(*gauge),
            source=errors.gauges[gauge].source,
            share_of_process=errors.gauges[gauge].sigma / errors.features[gauge].process_sigma,
            yield_loss=round(cost, 5),
            is_off_zero=gauge in adviser.off_zero,
        )
        for gauge, cost in costs.items()
        if gauge in kept
    }


def _processes(quality: Quality, adviser: Adviser) -> dict[str, ProcessReport]:
    processes = {
        size_name(name, size): ProcessReport(
            count=each.count,
            mean=each.mean,
            sigma=each.sigma,
            cpk=each.cpk,
            drift=each.drift,
            shift=each.shift,
            has_drifted=each.has_drifted,
            since=each.since,
            cause=adviser.cause(name, size) if each.has_drifted else None,
        )
        for name, rack in quality.racks.items()
        for size, each in rack.window.standings().items()
        if each
    }
    kept = set(sorted(processes, key=lambda name: -abs(processes[name]["drift"]))[:MOST_SIZES])
    return {name: process for name, process in processes.items() if name in kept}
