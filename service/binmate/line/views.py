"""A line as its retained topics show it."""

from typing import NotRequired

from typing_extensions import TypedDict

from binmate.line.line import Line
from binmate.line.quality.advice import Advice, advice
from binmate.line.quality.blame import blames
from binmate.line.quality.results import Built
from binmate.product.positions import size_name
from binmate.product.settings import Method

# A product may have hundreds of sizes and fits. `quality` has only those that stand worst.
MOST_PROCESSES = 64
MOST_MEASURED_FITS = 32


class RackStock(TypedDict):
    """One component's bin counts and books."""

    bins: list[int]
    received: int
    used: int
    out_of_tolerance: int
    no_room: int
    set_aside: int
    adjusted: int


class Stock(TypedDict):
    """The payload of the `stock` topic."""

    components: dict[str, RackStock]
    assemblies: dict[Built, int]


class Combination(TypedDict):
    """Some assemblies of a plan that take from the same bins."""

    bins: dict[str, int]  # by position
    quantity: int
    pass_probability: float


class PlanView(TypedDict):
    """The payload of the `plan` topic."""

    method: Method
    combinations: list[Combination]
    expected_good: NotRequired[float]
    gap: NotRequired[float | None]
    yield_limit: NotRequired[float | None]


class Process(TypedDict):
    """Where the process behind one size stands."""

    count: int
    mean: float
    sigma: float
    cpk: float | None
    drift: float
    shift: float
    has_drifted: bool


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


class Quality(TypedDict):
    """The payload of the `quality` topic."""

    first_pass: float | None
    promised_first_pass: float | None
    fails_too_often: bool
    cpk: dict[str, float | None]  # by fit; for a row, that of its worst element
    processes: dict[str, Process]
    advice: list[Advice]
    measured: dict[str, MeasuredFit]
    sources: dict[str, int]  # how many assemblies came from each kind of choice


def stock(line: Line) -> Stock:
    """The bin counts and the books."""
    components = {}
    for name, rack in line.racks.items():
        books = rack.books
        components[name] = RackStock(
            bins=rack.counts,
            received=books["received"],
            used=books["used"],
            out_of_tolerance=books["out_of_tolerance"],
            no_room=books["no_room"],
            set_aside=books["set_aside"],
            adjusted=books["adjusted"],
        )
    return {"components": components, "assemblies": dict(line.results.counts)}


def plan(line: Line) -> PlanView:
    """The current plan's combinations, the most used first."""
    current = line.dispatcher.plan
    if current is None:
        return {"method": line.line_file.planner.method, "combinations": []}
    names = [position.name for position in line.line_file.product.positions]
    rows = zip(
        current.combinations + 1, current.quantities, current.pass_probabilities, strict=True
    )
    combinations = [
        Combination(
            bins={
                name: number for name, number in zip(names, bins.tolist(), strict=True) if number
            },
            quantity=int(quantity),
            pass_probability=round(float(chance), 4),
        )
        for bins, quantity, chance in sorted(rows, key=lambda row: (-row[1], -row[2]))
    ]
    return {
        "method": current.method,
        "combinations": combinations,
        "expected_good": round(current.expected_good, 2),
        "gap": None if current.gap is None else round(current.gap, 4),
        "yield_limit": yield_limit(line),
    }


def quality(line: Line) -> Quality:
    """The yield, each fit's Cpk, each process's standing, and what to do about them."""
    results = line.results
    return {
        "first_pass": results.recent_passed,
        "promised_first_pass": results.recent_promised,
        "fails_too_often": results.fails_too_often,
        "cpk": fit_cpks(line),
        "processes": _processes(line),
        "advice": advice(line),
        "measured": measured_fits(line),
        "sources": dict(results.sources),
    }


def fit_cpks(line: Line) -> dict[str, float | None]:
    """Each fit's Cpk. A row of fits has that of its worst element."""
    known: dict[str | None, list[float]] = {}
    for name, condition in line.line_file.product.fit_conditions.items():
        if (cpk := line.results.cpk(name, condition.limits)) is not None:
            known.setdefault(condition.fit, []).append(cpk)
    return {name: min(known.get(name, []), default=None) for name in line.line_file.fits}


def yield_limit(line: Line) -> float | None:
    """The best first-pass yield of a fixed chart of the loose bins, where it is known."""
    current = line.dispatcher.plan
    return None if not current or current.yield_limit is None else round(current.yield_limit, 4)


def measured_fits(line: Line) -> dict[str, MeasuredFit]:
    """The fits that have been measured, by element, the worst first."""
    offsets, fits = line.offsets, {}
    blamed = blames(line.line_file, line.racks, offsets.found)
    for name in offsets.worst_first()[:MOST_MEASURED_FITS]:
        found, blame = offsets.found[name], blamed.get(name)
        fits[name] = MeasuredFit(
            fit=line.line_file.product.fit_conditions[name].fit or "",
            count=found.assemblies,
            offset=found.offset,
            sigma=found.sigma,
            shift=offsets.shifts.get(name, 0.0),
            is_off=found.is_off,
            is_beyond=offsets.is_beyond(name),
            gauge=size_name(*blame.source) if blame else None,
            gauge_error=blame.error if blame else None,
        )
    return fits


def _processes(line: Line) -> dict[str, Process]:
    processes = {
        size_name(name, feature): Process(
            count=each.count,
            mean=each.mean,
            sigma=each.sigma,
            cpk=each.cpk,
            drift=each.drift,
            shift=each.shift,
            has_drifted=each.has_drifted,
        )
        for name, rack in line.racks.items()
        for feature, each in rack.window.standings().items()
        if each
    }
    kept = set(sorted(processes, key=lambda name: -abs(processes[name]["drift"]))[:MOST_PROCESSES])
    return {name: process for name, process in processes.items() if name in kept}
