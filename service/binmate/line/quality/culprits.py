"""Tells a gauge that is off zero from a process that has drifted.

Both move the readings. binmate sees the true sizes of a process that drifts, so its assemblies
still fit as predicted. A gauge that reads high makes every fit that uses it miss its prediction by
a known amount, and it misreads its master too.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from binmate.arrays import Floats
from binmate.line.quality.quality import ProductQuality, Quality
from binmate.line.quality.sensitivity import Gauged
from binmate.line.quality.standings import Standing

DECISIVE = 4.6  # Odds of 100 to 1, as a log likelihood ratio.
AGREEMENT = 0.4  # Two figures for one error agree if they differ by less than this share.
SOON = 20  # assemblies. Evidence that is on its way is awaited for so long.

# "unknown" has no evidence coming, so somebody must look. "pending" will soon be told.
Cause = Literal["gauge", "process", "unknown", "pending"]


class Drift(NamedTuple):
    """The readings of one feature have moved, at all its places together."""

    standing: Standing
    cause: Cause


class Blame(NamedTuple):
    """A gauge to re-master."""

    gauge: Gauged
    error: float  # how much it reads high, in the size's unit


def drifts(quality: Quality) -> dict[Gauged, Drift]:
    """Each feature whose readings have moved, with the cause."""
    found = {}
    for gauge in quality.errors.gauges:
        standing = quality.racks[gauge.component].window.row_standing(gauge.feature)
        if standing and standing.has_drifted:
            found[gauge] = Drift(standing, _cause(quality, gauge, standing))
    return found


def blames(own: ProductQuality, moved: Mapping[Gauged, Drift]) -> dict[str, Blame]:
    """The gauge to blame, for each of a product's fits that is off and whose gauge can be told.

    It is the one whose readings have moved to match. Where no readings have, the pattern of the
    offsets may still single one out.
    """
    off = [name for name, each in own.offsets.found.items() if each.is_off]
    if not off:
        return {}
    sensitivity, found = own.sensitivity, {}
    errors = [_error(own, column) for column in range(len(sensitivity.gauges))]
    for name in off:
        slopes = sensitivity.slopes[sensitivity.rows[name]]
        used = [each for each in zip(sensitivity.gauges, errors, slopes, strict=True) if each[2]]
        suspects = [
            Blame(gauge, error or -moved[gauge].standing.shift)
            for gauge, error, _ in used
            if gauge in moved and moved[gauge].cause == "gauge"
        ] or [Blame(gauge, error) for gauge, error, _ in used if error]
        if len(suspects) == 1 and suspects[0].gauge.component in own.product.gauged:
            found[name] = suspects[0]
    return found


def _cause(quality: Quality, gauge: Gauged, standing: Standing) -> Cause:
    if (cause := _cause_by_master(quality, gauge, standing)) is not None:
        return cause
    rack, built = quality.racks[gauge.component], quality.results.built
    users = [each for each in quality.products.values() if gauge in each.sensitivity.gauges]
    per_assembly = max((u.product.parts_per_assembly(rack.name) for u in users), default=1)
    # The parts that were in the rack when the change began say nothing about it.
    since = (standing.since - sum(rack.counts)) / per_assembly
    evidence, last_heard, is_mended = 0.0, -np.inf, False
    for own in users:
        misses = own.sensitivity.slopes[:, own.sensitivity.gauges.index(gauge)] * standing.shift
        if misses.any():
            by_fits = _evidence_of_fits(own, misses, built - since)
            evidence += by_fits or _evidence_of_results(own, misses, built - since)
            is_mended |= by_fits > 0 and not own.offsets.uncorrected()
            heard = (history[-1].built for history in own.offsets.history.values())
            last_heard = max([last_heard, *heard])
    if evidence > DECISIVE:  # The fits show that a gauge has been zeroed before its readings do.
        return "pending" if is_mended else "gauge"
    if evidence < -DECISIVE:
        return "process"
    return "pending" if since < SOON and built - last_heard < SOON else "unknown"


def _cause_by_master(quality: Quality, gauge: Gauged, standing: Standing) -> Cause | None:
    """A true master clears the gauge only if the readings stay off, as it may have been zeroed."""
    master, rack = quality.masters.get(gauge.component), quality.racks[gauge.component]
    if master is None or (check := master.last_check(gauge.feature)) is None:
        return None
    (miss, after), error = check, -standing.shift
    if after >= standing.since:
        return None
    if miss / error > 0.5:
        return "gauge"
    feature, readings = rack.window.row(gauge.feature)
    later = readings[len(readings) - after :] - feature.process_mean
    evidence = (2 * later * error - error**2).sum() / (2 * standing.sigma**2 or 1e-30)
    return "process" if evidence > DECISIVE else "pending"


def _evidence_of_fits(own: ProductQuality, misses: Floats, after: float) -> float:
    """How far the fits measured since speak for these misses and against none, as a log ratio."""
    evidence = 0.0
    for name, history in own.offsets.history.items():
        miss, later = misses[own.sensitivity.rows[name]], [m for m in history if m.built > after]
        if not miss or len(later) < 3:
            continue
        found = float(np.median([each.measured - each.predicted for each in later]))
        if found / miss < 2.5:  # or else something greater is wrong, and hides the answer
            scatter = max(own.offsets.found[name].sigma, later[-1].sigma)
            variance = np.pi / 2 * scatter**2 / len(later) + (AGREEMENT * miss / 2) ** 2
            evidence += (found**2 - (found - miss) ** 2) / (2 * variance)
    return evidence


def _evidence_of_results(own: ProductQuality, misses: Floats, after: float) -> float:
    """The same from passes and failures alone. Passes never clear a gauge, as fits have margin."""
    if not own.results.fits.keys() >= own.sensitivity.rows.keys():
        return 0.0
    _, means, variances = np.array([own.results.fits[name] for name in own.sensitivity.rows]).T
    true, off = own.sensitivity.chances(np.stack([means, means + misses]), variances)
    evidence = 0.0
    for each in own.results.inspections:
        if each["built"] > after and each["result"] != "done":
            promised = min(max(each["chance"], 0.01), 0.99)
            # The fits are not quite normal, so only half of the predicted failures are expected.
            worse = promised * (1 + min(off / max(true, 1e-9), 1.0)) / 2
            has_passed = each["result"] == "passed"
            evidence += np.log(worse / promised if has_passed else (1 - worse) / (1 - promised))
    return max(evidence, 0.0)


def _error(own: ProductQuality, column: int) -> float | None:
    """The one error that explains the offsets of all the fits that use a gauge, if any does."""
    slopes, rows = own.sensitivity.slopes[:, column], own.sensitivity.rows
    used = [(slopes[rows[n]], o.offset, o.slack) for n, o in own.offsets.found.items()]
    if not (used := [each for each in used if each[0]]):
        return None
    slope, offset, slack = np.array(used).T
    # A gauge that reads high makes the part look larger than it is, hence the minus.
    error = -float((slope * offset / slack**2).sum() / ((slope / slack) ** 2).sum())
    unexplained = np.abs(offset + slope * error)
    return error if (unexplained <= np.maximum(slack, AGREEMENT * np.abs(offset))).all() else None
