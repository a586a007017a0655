"""Why nothing can be built, and the way out: a delivery, more parts, or giving a part up."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from binmate.arrays import Floats
from binmate.line.policy import tuning
from binmate.line.policy.account import Account
from binmate.line.policy.shelf import Shelf
from binmate.line.policy.trays import GradeShelf
from binmate.line.protocol.instruction import Wait, Work
from binmate.line.protocol.reasons import Reason, WaitReason, WorkReason
from binmate.line.stock.rack import Rack
from binmate.solve.planning.candidates import StockOnOffer, fewest_picks
from binmate.solve.planning.offers import Offers
from binmate.solve.search import Options


def set_aside(rack: Rack, index: int, reason: Reason, quantity: int = 1) -> Work:
    """The instruction to take parts from the front of a bin, to surplus."""
    return Work("set_aside", reason, [rack.pick(rack.name, index, quantity)])


def shortage(account: Account) -> Wait | None:
    """The wait, if some component has too few parts on offer for one assembly."""
    short = [
        shelf.rack
        for shelf in account.shelves.values()
        if shelf.picks_on_offer() < fewest_picks(shelf.spec)
    ]
    if none := [rack.name for rack in short if not any(rack.counts)]:
        return Wait("starved", WaitReason.NONE_IN_STOCK(components=none))
    if few := [rack.name for rack in short if not any(rack.promised)]:
        return Wait("starved", WaitReason.TOO_FEW(components=few))
    if short:
        return Wait("starved", WaitReason.BEING_PICKED(components=[rack.name for rack in short]))
    return None


def missing_grade(account: Account, stock: StockOnOffer, to_beat: float) -> Wait | None:
    """The wait for a grade that has run short, if it would raise the chance above `to_beat`."""
    short = {
        name: shelf
        for name, shelf in account.shelves.items()
        if isinstance(shelf, GradeShelf) and shelf.unpromised.min() < shelf.per_assembly
    }
    if not short:
        return None
    hoped = replace(
        stock, offers={**stock.offers, **{n: s.every_grade() for n, s in short.items()}}
    )
    found = hoped.find(1)
    if not len(found.rows) or found.chances[0] <= to_beat:
        return None
    for name, shelf in short.items():
        grades = found.rows[0, stock.search.structure.places[name]]
        wanted = np.bincount(grades[grades >= 0], minlength=len(shelf.counts)) * shelf.spec.quantity
        for index in np.flatnonzero(wanted > shelf.unpromised)[:1]:
            label = shelf.spec.bin_labels[index]
            return Wait("starved", WaitReason.NO_GRADE(component=name, label=label))
    return None


def hopeless_lead(account: Account, stock: StockOnOffer) -> Work | None:
    """Set a lead part aside if no mates of any size could fit it, since it holds up its lane."""
    leads = [shelf for shelf in account.gauged if shelf.spec.leads and shelf.per_assembly == 1]
    if not leads or stock.search.structure.product.same_tags:
        return None
    anything = {name: _any_size(shelf) for name, shelf in account.shelves.items()}
    for shelf in leads:
        name = shelf.rack.name
        found = replace(stock, offers=anything | {name: stock.offers[name]}).find(1)
        if found.is_exact and not len(found.rows):
            return set_aside(shelf.rack, 0, WorkReason.FITS_NOTHING(component=name))
    return None


def part_to_give_up(
    account: Account, stock: StockOnOffer, is_stuck: bool
) -> tuple[Rack, int] | None:
    """The part whose loss costs least, unless waiting costs less still.

    The line `is_stuck` if no arrival can add to what is on offer.
    """
    overflow = account.overflow
    if not (overflow or is_stuck):
        return None
    worths = {}
    for shelf in account.gauged:
        offers = stock.offers[shelf.rack.name]
        has_successor = np.isin(np.arange(len(offers.bins)), offers.options.behind)
        helps = has_successor | (shelf.lacks_room()[offers.bins] > 0) | is_stuck
        is_front = offers.options.behind < 0
        worths[shelf] = np.where(helps & is_front, account.worth_of_keeping(shelf), np.inf)
    shelf = min(worths, key=lambda each: worths[each].min(initial=np.inf))
    least = worths[shelf].min(initial=np.inf)
    if np.isinf(least) or not (is_stuck or overflow > tuning.PRESSED or least < tuning.WORTHLESS):
        return None
    return shelf.rack, int(shelf.offers.bins[worths[shelf].argmin()])


def room_for_better_mates(account: Account, loss: float) -> Work | None:
    """Make room by giving up a part that finds no mate, and not by an assembly with this loss."""
    harms = {shelf: np.where(shelf.in_demand(), loss, 0.0) for shelf in account.gauged}
    return _long_passed_over(harms)


def room_for_arrivals(account: Account) -> Work | None:
    """Give up a part that finds no mate, where the stock left by a wait keeps new parts out."""
    harm = tuning.KEEPING_OUT * account.losses.turned_away
    pooled = [shelf for shelf in account.gauged if shelf.is_pooled]
    return _long_passed_over({shelf: np.full(len(shelf.counts), harm) for shelf in pooled})


def leftover(account: Account) -> Work | None:
    """The next gauged bin to clear, once no open assembly can still be declined."""
    if any(any(shelf.rack.promised) for shelf in account.gauged):
        return None
    for shelf in account.gauged:
        for index in np.flatnonzero(shelf.counts)[:1].tolist():
            return set_aside(shelf.rack, index, WorkReason.EMPTYING(), int(shelf.counts[index]))
    return None


def _long_passed_over(harms: Mapping[Shelf, Floats]) -> Work | None:
    """`harms` holds what is lost, bin by bin, while a part that finds no mate keeps its place."""
    for shelf, harm in harms.items():
        if not harm.any():
            continue
        offers = shelf.offers
        lost = harm[offers.bins] * shelf.passed_over() * (offers.options.behind < 0)
        if lost.max(initial=0) > tuning.PASSED_OVER:
            reason = WorkReason.PASSED_OVER(component=shelf.rack.name)
            return set_aside(shelf.rack, int(offers.bins[lost.argmax()]), reason)
    return None


def _any_size(shelf: Shelf) -> Offers:
    lows, highs = np.array([[each.limits for each in shelf.spec.measured.values()]]).transpose(
        2, 0, 1
    )
    reaches, counts, one = (
        (highs - lows) / 2,
        np.array([shelf.spec.position_count]),
        np.zeros(1, int),
    )
    options = Options((lows + highs) / 2, reaches / 3**0.5, reaches, np.zeros(1), counts, one - 1)
    return Offers(options, one, one, lows, highs)
