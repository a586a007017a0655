"""The value of the stock, from which building, waiting and setting aside follow.

An average set of parts is worth the good assembly that it will become. A part is worth its share
of that, less a discount. docs/planning.md explains the discounts.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from binmate.arrays import Floats
from binmate.line.policy.parameters import Parameters
from binmate.line.policy.shelf import Shelf
from binmate.line.stock.rack import Rack
from binmate.product.component import Sizes
from binmate.product.product import Product
from binmate.solve.planning.effects import effects_of, feature_weights

RELEARN_SETS = 20  # After so many sets, the processes are taken from the readings again.
LIKENESS = 0.4  # Parts within about so many sigmas of each other are alike.
COMPARED = 64  # An offer is compared with at most so many others of its rack.
MEMORY_SETS = 200  # How often the racks overflow is averaged over about so many sets.


class Pull(NamedTuple):
    """How a product's fits respond to the sizes of all the gauged features, in their scatters.

    With u as the fits' offset when the stock deviates by d, half of |u|² has the slope
    `matrix` @ d + `offset`, for one pick.
    """

    matrix: Floats
    offset: Floats
    tightness: float  # the share of assemblies that would fail if they were mated at random


def blur_of(variance: Floats | float) -> Floats:
    """From 0 to 1, how unsure a pick is. `variance` is what it adds to the fits.

    That is counted in squares of their half-tolerances.
    """
    return np.divide(variance, np.add(1, variance))


class StockValue:
    """Puts a discount on every part on offer. Call `update` before reading it."""

    def __init__(
        self,
        products: Mapping[str | None, Product],
        racks: Mapping[str, Rack],
        gauge_sigmas: Mapping[str, Sizes],
        parameters: Parameters,
    ) -> None:
        self._products, self._parameters, self._gauge_sigmas = products, parameters, gauge_sigmas
        self.shelves = {
            name: Shelf(rack, parameters.large_rack, gauge_sigmas[name])
            for name, rack in racks.items()
        }
        self.gauged = [shelf for shelf in self.shelves.values() if shelf.is_gauged]
        self.rack_sets = min((s.size / s.per_assembly for s in self.gauged), default=1.0)
        self._weights = {
            shelf.name: feature_weights(products.values(), shelf.name, len(shelf.process.mean))
            for shelf in self.shelves.values()
        }
        self._overflows = 0.0  # how often for each set; it starts from 0 after a restart
        self.sets_received = self._learnt_at = self._sets_received()
        self._pulls: dict[str | None, Pull] = {}
        self._coming: Sequence[str | None] = ()
        self._worked_out: tuple[dict[str, Floats], dict[str, Floats]] | None = None

    def update(self, coming: Sequence[str | None], gauge_sigmas: Mapping[str, Sizes]) -> None:
        """Catch up with the racks. `coming` has the variant of each of the next assemblies."""
        received = self._sets_received()
        self._overflows *= math.exp((self.sets_received - received) / MEMORY_SETS)
        self.sets_received, self._coming, self._worked_out = received, coming, None
        if received - self._learnt_at >= RELEARN_SETS or gauge_sigmas is not self._gauge_sigmas:
            self._learnt_at, self._gauge_sigmas, self._pulls = received, gauge_sigmas, {}
            for shelf in self.gauged:
                shelf.learn(gauge_sigmas[shelf.name])
        for shelf in self.shelves.values():
            shelf.refresh()

    def note_work(self) -> None:
        """Note that a station has been given something to do.

        All the overflow since the last instruction counts once, so a stoppage teaches little.
        """
        self._overflows += any(shelf.turned_away for shelf in self.gauged) / MEMORY_SETS
        for shelf in self.gauged:
            shelf.note_work()

    @property
    def settled(self) -> float:
        """From 0 to 1, how far a new line has come. It builds up its stock gradually."""
        return min(1.0, self.sets_received / self._parameters.large_rack) if self.gauged else 1.0

    @property
    def discounts(self) -> dict[str, Floats]:
        """How much less than its share of an assembly each offer is worth."""
        return self._work_out()[0]

    def worths(self, shelf: Shelf) -> Floats:
        """What is lost if each offer of a gauged rack is set aside."""
        return self._work_out()[1][shelf.name]

    def tightness(self, variant: str | None) -> float:
        """From 0 to 1, how hard it is to find parts for a variant."""
        return self._pull(variant).tightness

    def _sets_received(self) -> float:
        return max((s.rack.ever("received") / s.per_assembly for s in self.gauged), default=0)

    def _work_out(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        if self._worked_out:
            return self._worked_out
        discounts, worths = {}, {}
        deviations = [s.offers.options.means - s.process.mean for s in self.gauged]
        # What one pick of each component adds to the variance of the fits, if it is taken blind.
        variances = {
            n: float(self._weights[n] @ s.process.sigma**2) for n, s in self.shelves.items()
        }
        in_all = sum(variances[n] * s.spec.position_count for n, s in self.shelves.items())
        for shelf, own, lean in zip(self.gauged, deviations, self._leans(deviations), strict=True):
            share = 1 / (len(self.gauged) * shelf.spec.position_count)
            for_room = share * self._lack_of_room(shelf)
            emptying = blur_of(variances[shelf.name]) * shelf.emptying() / shelf.spec.position_count
            for_room += self._parameters.empty_bin * emptying
            mates = in_all / (variances[shelf.name] or 1) - 1
            for_lean, awkward = own @ lean, share * self._awkwardness(shelf, own, max(mates, 0))
            # A part can be set aside, so being rid of it gains no more than a part is worth.
            discounts[shelf.name] = for_room + np.minimum(for_lean + shelf.fill * awkward, share)
            if shelf.is_blurred:
                discounts[shelf.name] += self._parameters.blur * self._blur(shelf)
            # Lanes that show no arrival any more are as good as full, when a part must go.
            fill = shelf.fill if shelf.can_gain() else 1.0
            worths[shelf.name] = share - for_room - for_lean - fill * awkward
        for name, shelf in self.shelves.items():
            if not shelf.is_gauged:
                # Grades are there to suit the gauged parts. Without those, the fullest go first.
                fills = shelf.offers.options.counts * shelf.spec.quantity / shelf.spec.bin_capacity
                discounts[name] = fills * (0 if self.gauged else self._parameters.margin)
        self._worked_out = discounts, worths
        return self._worked_out

    def _lack_of_room(self, shelf: Shelf) -> Floats:
        """The share of each offer's worth that it loses by taking up room."""
        pressure = self._parameters.holding + self._parameters.crowding * self._overflows
        if shelf.rack.is_pooled and shelf.listed:  # Adaptive trays mix sizes before they overflow.
            pressure += self._parameters.mixing * float(self._blur(shelf).mean())
        return np.minimum(shelf.overflow() + pressure * shelf.fill**2, 1)

    def _blur(self, shelf: Shelf) -> Floats:
        """From 0 to 1, how unlike the parts of each tray are, by their effect on the fits.

        That costs as much whenever the tray is picked from, so it is no reason to leave it be.
        """
        of_gauge = shelf.process.doubt**2 / shelf.spec.quantity
        variances = np.maximum(shelf.offers.options.sigmas**2 - of_gauge, 0)
        return blur_of(variances @ self._weights[shelf.name])

    def _awkwardness(self, shelf: Shelf, deviations: Floats, mates: float) -> Floats:
        """The share that each offer loses, in a full rack, because it is slow to find mates.

        The mates scatter with `mates` times this component's variance, and so does the call for
        its sizes. The odd parts of a narrow process are therefore precious, and those of a wide
        one are not.
        """
        weights, parameters = self._weights[shelf.name], self._parameters
        if not len(deviations):
            return np.zeros(0)
        scales = np.sqrt(weights / (weights @ shelf.process.sigma**2 or 1))
        scaled = deviations * scales
        widths = mates * (shelf.process.sigma * scales) ** 2 + LIKENESS**2
        squares = (scaled**2).sum(axis=1)
        some = slice(None, None, math.ceil(len(scaled) / COMPARED))
        parts = np.array([each.parts for each in shelf.listed[some]])
        distances = squares[:, None] + squares[some] - 2 * scaled @ scaled[some].T
        in_stock = np.exp(distances / (-2 * LIKENESS**2)) @ parts / parts.sum()
        called_for = np.exp(scaled**2 @ (-0.5 / widths)) * np.sqrt(LIKENESS**2 / widths).prod()
        rackfuls = np.maximum([each.passed_over for each in shelf.listed], 0) / shelf.size
        awkwardness: Floats = parameters.glut * (in_stock - called_for)
        awkwardness += parameters.ageing * rackfuls / (2 + rackfuls)
        return awkwardness

    def _leans(self, deviations: Sequence[Floats]) -> list[Floats]:
        """For each gauged rack, the discount for each unit by which a feature is above its mean.

        The stock leans by its own sizes, and by what the coming assemblies will leave of the parts
        that arrive meanwhile. The discount favours the assemblies that level it again.
        """
        if not (self.gauged and self._coming):
            return [np.zeros(each.shape[1]) for each in deviations]
        stock = np.concatenate(
            [
                np.array([each.parts for each in shelf.listed]) @ own / shelf.size
                for shelf, own in zip(self.gauged, deviations, strict=True)
            ]
        )
        ordered = self._parameters.foresight * sum(each is not None for each in self._coming)
        rackfuls = max(ordered, min(shelf.sets for shelf in self.gauged)) / self.rack_sets
        slope = np.zeros(len(stock))
        for variant, count in Counter(self._coming).items():
            matrix, offset, _ = self._pull(variant)
            slope += count / len(self._coming) * (matrix @ stock + rackfuls * offset)
        sigmas = [s.process.sigma * math.sqrt(s.spec.position_count) for s in self.gauged]
        lean = float(np.linalg.norm(slope * np.concatenate(sigmas))) or 1.0
        slope *= self._parameters.levelling * self.settled * math.tanh(lean) / lean
        return np.split(slope, np.cumsum([len(each) for each in sigmas[:-1]], dtype=np.intp))

    def _pull(self, variant: str | None) -> Pull:
        if variant not in self._pulls:
            product = self._products[variant]
            effects = effects_of(product)
            means = {name: shelf.process.mean for name, shelf in self.shelves.items()}
            sigmas = {name: shelf.process.sigma for name, shelf in self.shelves.items()}
            scatters = effects.scatters(sigmas)
            per_pick, per_assembly = [np.zeros((len(scatters), 0))], [np.zeros((len(scatters), 0))]
            for shelf in self.gauged:
                unused = np.zeros((len(scatters), len(shelf.process.mean)))
                per_pick.append(effects.slopes.get(shelf.name, unused) / scatters[:, None])
                per_assembly.append(
                    per_pick[-1] * len(effects.search.structure.places.get(shelf.name, ()))
                )
            slopes = np.hstack(per_pick).T
            self._pulls[variant] = Pull(
                slopes @ np.hstack(per_assembly),
                slopes @ (effects.offsets(means) / scatters),
                effects.tightness(means, sigmas),
            )
        return self._pulls[variant]
