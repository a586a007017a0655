"""Plans several assemblies ahead before each instruction, and picks the first of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from binmate.arrays import Ints
from binmate.line.policy import tuning
from binmate.line.protocol.answers import Source
from binmate.product.linefile import LineFile
from binmate.solve.planning.ahead import Demands, plan_ahead
from binmate.solve.planning.candidates import Candidates, StockOnOffer
from binmate.solve.planning.plan import Plan

FEW = 2  # Where there is nothing to plan, one assembly is wanted, and one in case it is declined.


class Chooser:
    """Keeps the latest plan. Its assemblies stay candidates for as long as they are in stock."""

    def __init__(self, line_file: LineFile) -> None:
        self._line_file, self._settings = line_file, line_file.planner
        self._rng = np.random.default_rng(line_file.planner.seed)
        specs = [line_file.components[name] for name in line_file.gauged]
        self._is_in_order = bool(specs) and all(spec.leads for spec in specs)  # nothing to plan
        self.plan: Plan | None = None
        self.from_planner: Plan | None = None
        self.was_exact = True  # whether the last search left nothing untried

    def adopt(self, plan: Plan) -> None:
        """Take a plan that the planner's longer search has made."""
        self.plan = self.from_planner = plan

    def candidates(self, stock: StockOnOffer, declined: Sequence[int] = ()) -> Candidates | None:
        """The assemblies that can be picked now and are likely enough to pass, if any."""
        count = tuning.CANDIDATES if stock.is_small else FEW if declined else 1
        found = stock.find(count, seed=int(self._rng.integers(2**31)))
        self.was_exact = found.is_exact
        if not found.is_exact:
            planned = self._planned_rows(stock)
            candidates = self.likely(stock, found.rows, planned, must_be_pickable=True)
        elif len(found.rows):
            candidates = self._only_likely(stock.prospects(found.rows, found))
        else:
            return None
        if not candidates and len(found.rows) == count:  # Cheap parts may hide likelier ones.
            costs = {name: np.zeros(len(each.bins)) for name, each in stock.offers.items()}
            candidates = self.likely(stock, stock.with_options(costs=costs).find(count).rows)
        if candidates and declined:
            is_other = np.array(
                [_picked(bins) != declined for bins in stock.bins_of(candidates.rows)]
            )
            return candidates.where(is_other) if is_other.any() else candidates
        return candidates

    def charted(self, stock: StockOnOffer) -> Candidates | None:
        """The combinations of the paper's search that can be picked now, if any."""
        return self.likely(stock, self._planned_rows(stock), must_be_pickable=True)

    def likely(
        self, stock: StockOnOffer, *rows: Ints, must_be_pickable: bool = False
    ) -> Candidates | None:
        """Those of these assemblies that are likely enough to pass ever to be built."""
        if not any(map(len, rows)):
            return None
        judged = stock.judge(*rows)
        if must_be_pickable:
            demands = Demands(stock, judged.rows)
            judged = judged.where(demands.can_build(demands.counts[:, None])[:, 0])
        return self._only_likely(judged)

    def first_of_plan(self, stock: StockOnOffer, ready: Candidates) -> tuple[Candidates, Source]:
        """Plan ahead from one of the `ready` assemblies. Returns it, and what decided for it."""
        best = ready.best()
        unplanned: Source = "exact" if self.was_exact else "quick"
        if self._is_in_order or not stock.has_parts_for(2):
            self._show(stock, best)
            return best, unplanned
        earlier = self._planned_rows(stock)
        later = [earlier] if len(ready.indexes_of(earlier)) < len(earlier) else []
        if any((each.options.behind >= 0).any() for each in stock.offers.values()):
            out_of_order = stock.out_of_order()
            later += [out_of_order.find(tuning.CANDIDATES).rows] if out_of_order.is_small else []
        others = self.likely(stock, *later)
        pool = ready.joined(others) if others else ready
        gains = pool.scores - (1 - tuning.ANOTHER) * best.chances[0]
        order = plan_ahead(
            Demands(stock, pool.rows),
            gains,
            self._rng,
            depth=tuning.AHEAD,
            iterations=tuning.ITERATIONS,
            first=np.arange(len(pool)) < len(ready),
            start=pool.indexes_of(earlier),
        )
        self._show(stock, pool.where(order))
        return pool.where(order[:1]), "plan" if len(order) > 1 else unplanned

    def _only_likely(self, judged: Candidates) -> Candidates | None:
        is_likely = judged.is_likely(self._settings.min_pass_probability)
        return judged.where(is_likely) if is_likely.any() else None

    def _planned_rows(self, stock: StockOnOffer) -> Ints:
        plans = [plan.keys for plan in (self.plan, self.from_planner) if plan]
        nothing = np.empty((0, len(self._line_file.product.positions)), dtype=np.intp)
        return stock.rows_of(np.concatenate([nothing, *plans]))

    def _show(self, stock: StockOnOffer, assemblies: Candidates) -> None:
        plan = Plan.of("harmony", stock, assemblies)
        if longer := self.from_planner:
            plan = replace(plan, gap=longer.gap, yield_limit=longer.yield_limit)
        self.plan = plan


def _picked(bins: Ints) -> list[int]:
    return [index for index in bins.tolist() if index >= 0]
