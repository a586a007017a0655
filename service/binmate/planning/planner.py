"""Plans a running line's stock, again and again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.planning.allot import Allotment, Allotter
from binmate.planning.plan import Plan, PlanRequest
from binmate.planning.prices import Prices, find_prices, process_chances
from binmate.probability.chances import Chances
from binmate.probability.sampling import DRAWS
from binmate.probability.sizes import SizeModel, learn_sizes
from binmate.product.linefile import LineFile

ITERATIONS = 4  # few, since each search goes on from the last
RELEARN_READINGS = 100
KEPT = 0.8  # of its price, what a part is worth if left: it may never be used


@dataclass(frozen=True)
class _Process:
    received: int
    sizes: dict[str, SizeModel]
    chances: Chances
    prices: Prices


class Planner:
    """With a clock it keeps to the time budget. Without one, the seed decides everything."""

    def __init__(self, line_file: LineFile, clock: Callable[[], float] | None = None) -> None:
        self._line_file, self._settings = line_file, line_file.planner
        self._clock = clock or (lambda: 0.0)
        self._rng = np.random.default_rng(line_file.planner.seed)
        self._process: _Process | None = None
        self._memory: Ints | None = None

    def plan(self, request: PlanRequest) -> Plan:
        settings = self._settings
        deadline = self._clock() + settings.time_budget_seconds

        def out_of_time() -> bool:
            return self._clock() > deadline

        process = self._learn(request, out_of_time)
        allotter = Allotter(
            self._part_chances(request, process) if request.picks else process.chances,
            self._rng,
            ITERATIONS,
            settings.time_budget_seconds,
            floor=settings.min_pass_probability,
            out_of_time=out_of_time,
        )
        if request.picks:
            return self._plan_parts(request, process, allotter)
        allotter.worth = {name: KEPT * worth for name, worth in process.prices.worth.items()}
        found = allotter.allot(settings.method, request.counts, self._memory)
        self._memory = found.memory
        limit = allotter.limit(request.counts, found)
        gap = None if limit is None else 1 - allotter.value(found) / limit if limit else 0.0
        return self._plan(found, found.combinations, allotter, gap, found.met, process)

    def _learn(self, request: PlanRequest, out_of_time: Callable[[], bool]) -> _Process:
        """The sizes and their prices, learnt again when enough has been measured since."""
        last = self._process
        if last and request.received - last.received < min(RELEARN_READINGS, 10 + last.received):
            return last
        sizes = {
            name: learn_sizes(spec, request.readings[name])
            for name, spec in self._line_file.components.items()
        }
        chances = process_chances(self._line_file, sizes)
        prices = find_prices(chances, sizes, last.prices if last else None, out_of_time)
        self._process = _Process(request.received, sizes, chances, prices)
        return self._process

    def _part_chances(self, request: PlanRequest, process: _Process) -> Chances:
        """Chances in which each pick of known parts stands as a bin of its own."""
        draws: dict[str, Floats] = {}
        for name, model in process.sizes.items():
            if name not in request.picks:
                draws[name] = model.bin_draws()
            elif len(sizes := request.picks[name][1]):
                draws[name] = np.stack([model.pick_draws(s[None], None, DRAWS) for s in sizes])
            else:
                draws[name] = np.zeros((1, DRAWS, sizes.shape[1]))
        return Chances(self._line_file, draws, listable=0)

    def _plan_parts(self, request: PlanRequest, process: _Process, allotter: Allotter) -> Plan:
        stock = {
            name: np.full(len(request.picks[name][0]), float(spec.quantity))
            if name in request.picks
            else request.counts[name]
            for name, spec in self._line_file.components.items()
        }
        found = allotter.allot(self._settings.method, stock)
        bins = found.combinations.copy()
        for index, position in enumerate(self._line_file.positions):
            if position.component in request.picks:
                bins[:, index] = request.picks[position.component][0][bins[:, index]]
        return self._plan(found, bins, allotter, None, None, process)

    def _plan(
        self,
        found: Allotment,
        bins: Ints,
        allotter: Allotter,
        gap: float | None,
        candidates: Ints | None,
        process: _Process,
    ) -> Plan:
        chances = allotter.chances.of(found.combinations)
        return Plan(
            found.method,
            bins,
            found.quantities,
            chances,
            gap,
            candidates,
            process.sizes,
            process.prices,
        )
