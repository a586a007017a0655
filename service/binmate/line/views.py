"""A line as its retained topics show it."""

from dataclasses import asdict

from binmate.line.advice import advice
from binmate.line.line import Line
from binmate.line.messages import Json
from binmate.product.linefile import size_name


def stock(line: Line) -> Json:
    quality = line.stations.quality
    return {
        "components": {
            name: {"bins": rack.counts} | rack.books for name, rack in line.racks.items()
        },
        "assemblies": {"done": quality.done, "passed": quality.passed, "failed": quality.failed},
    }


def plan(line: Line) -> Json:
    current = line.dispatcher.plan
    if current is None:
        return {"method": line.line_file.planner.method, "combinations": []}
    names = [position.name for position in line.line_file.positions]
    rows = zip(
        current.combinations + 1, current.quantities, current.pass_probabilities, strict=True
    )
    combinations = [
        {
            "bins": dict(zip(names, bins.tolist(), strict=True)),
            "quantity": int(quantity),
            "pass_probability": round(float(chance), 4),
        }
        for bins, quantity, chance in sorted(rows, key=lambda row: (-row[1], -row[2]))
    ]
    return {
        "method": current.method,
        "combinations": combinations,
        "expected_good": round(current.expected_good, 2),
        "gap": None if current.gap is None else round(current.gap, 4),
        "yield_limit": yield_limit(line),
    }


def quality(line: Line) -> Json:
    """Yield, each fit's Cpk, each process's standing, and what to do about them."""
    quality = line.stations.quality
    return {
        "first_pass": quality.recent_passed,
        "promised_first_pass": quality.recent_promised,
        "fails_too_often": quality.fails_too_often,
        "cpk": {name: quality.cpk(name, fit) for name, fit in line.line_file.fits.items()},
        "processes": {
            size_name(name, feature): asdict(each) | {"has_drifted": each.has_drifted}
            for name, rack in line.racks.items()
            for feature, each in rack.window.standings().items()
            if each
        },
        "advice": [each._asdict() for each in advice(line)],
    }


def yield_limit(line: Line) -> float | None:
    """The best first-pass yield that loose bins allow with no surplus, where it is known."""
    current = line.dispatcher.plan
    return None if current is None or current.gap is None else round(current.prices.limit, 4)
