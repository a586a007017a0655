"""The text that `binmate check` prints for a good line file."""

from collections.abc import Iterator

import numpy as np

from binmate.planning.outlook import nominal_fits, outlook
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.trial.run import run_trial

TRIAL_SETS = 300


def summary(line_file: LineFile) -> Iterator[str]:
    yield f"Line {line_file.line}, with stations {', '.join(line_file.stations)}"
    for name, spec in line_file.components.items():
        yield ""
        yield from _rack(name, spec, line_file.unit)
    yield ""
    for name, values in nominal_fits(line_file).items():
        nominal = f"{values[0]:.6g}" if len(values) else "no value"
        nominal += f" to {values[-1]:.6g}, by grade" if len(values) > 1 else ""
        yield f"Fit {name}: {line_file.fits[name].describe()}; nominal parts give {nominal}"
    yield ""
    yield from _yields(line_file)


def _rack(name: str, spec: Component, unit: str) -> Iterator[str]:
    if spec.storage == "slots":
        limits = _ranges(spec, tuple(feature.limits for feature in spec.measured.values()))
        yield f"{name}: {spec.bin_count} slots, each for a part of {limits} {unit}"
        return
    kind = "grade" if spec.supply == "graded" else "lane" if spec.knows_parts else "loose bin"
    yield f"{name}: {spec.bin_count} {kind}{'s' * (spec.bin_count > 1)} of {spec.bin_capacity}"
    for index, ranges in enumerate(spec.bin_ranges):
        label = f"  {spec.labels[index]!r}" if spec.labels else ""
        yield f"  bin {index + 1:>3}  {_ranges(spec, ranges)} {unit}{label}"


def _ranges(spec: Component, ranges: tuple[tuple[float, float], ...]) -> str:
    texts = []
    for (name, feature), (low, high) in zip(spec.measured.items(), ranges, strict=True):
        digits = max(0, 3 - int(np.floor(np.log10(feature.limits[1] - feature.limits[0]))))
        texts.append(f"{name} {low:.{digits}f} to {high:.{digits}f}".strip())
    return ", ".join(texts)


def _yields(line_file: LineFile) -> Iterator[str]:
    expected = outlook(line_file)
    yield "Yield to expect, in good assemblies per 1000 sets:"
    yield f"  {1000 * expected.at_random:4.0f}  mated at random"
    if any(spec.knows_parts for spec in line_file.components.values()):
        score = run_trial(line_file, TRIAL_SETS, seed=1)
        yield f"  {score.good_per_1000:4.0f}  with binmate, in a simulated run of {TRIAL_SETS} sets"
    else:
        how = "the limit of these bins" if expected.is_true_limit else "the best plan found"
        yield f"  {1000 * expected.limit:4.0f}  mated by bin: {how}"
    yield f"  {1000 * expected.in_tolerance:4.0f}  have their parts in tolerance"
