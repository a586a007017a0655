"""The longer search of a running line's stock, which runs apart from the line itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog
from scipy.sparse import csc_array

from binmate.arrays import Ints
from binmate.product.linefile import LineFile
from binmate.product.settings import Method
from binmate.solve.planning.ahead import Demands, plan_ahead
from binmate.solve.planning.candidates import Candidates, StockOnOffer
from binmate.solve.planning.chart import best_chart, bin_chances, can_list
from binmate.solve.planning.combinations import Chances, Combiner
from binmate.solve.planning.outlook import outlook
from binmate.solve.planning.paper import paper_search, picks_by_position
from binmate.solve.planning.plan import Plan, PlanRequest
from binmate.solve.planning.programme import best_split, whole_minimum
from binmate.solve.probability.sizes import learn_sizes
from binmate.solve.search import AssemblySearch

DEPTH = 12  # assemblies
ITERATIONS = 6
CANDIDATES = 24  # for each assembly of the plan
EFFORTS = (1, 8, 64)  # A search that gives up is tried again with the next of these.
RELEARN_SETS = 400
CHART_EFFORT = 0.1
SHORTFALL = 0.3  # An assembly that is this much worse than the best is left out of the plan.


class Planner:
    """With a clock it keeps to the time budget. Without one, the seed decides everything."""

    def __init__(self, line_file: LineFile, clock: Callable[[], float] | None = None) -> None:
        self._line_file, self._settings = line_file, line_file.planner
        self._clock = clock or (lambda: 0.0)
        self._deadline = 0.0
        self._rng = np.random.default_rng(line_file.planner.seed)
        self._search = AssemblySearch(line_file.product)
        self._learnt_at: float | None = None
        self._chances: Chances | None = None  # for the paper's method
        self._yield_limit: float | None = None

    def plan(self, request: PlanRequest) -> Plan:
        """The next assemblies to build from this stock."""
        self._deadline = self._clock() + self._settings.time_budget_seconds
        self._learn(request)
        stock = StockOnOffer(self._search, request.offers, request.aim)
        plan = self._by_paper(stock) if self._settings.method == "paper" else self._ahead(stock)
        return replace(plan, yield_limit=self._yield_limit)

    def _learn(self, request: PlanRequest) -> None:
        """Work out the limit of the bins again, once enough has been measured."""
        last = self._learnt_at
        if last is not None and request.sets_received - last < min(RELEARN_SETS, 50 + last):
            return
        self._learnt_at, line_file = request.sets_received, self._line_file
        is_paper = self._settings.method == "paper"
        if not (is_paper or can_list(line_file.product)):
            return
        models = {n: learn_sizes(s, request.readings[n]) for n, s in line_file.components.items()}
        if is_paper:
            self._chances = bin_chances(line_file.product, models, CHART_EFFORT)
        if can_list(line_file.product):
            good = best_chart(
                line_file.product, self._settings.min_pass_probability, models, CHART_EFFORT
            ).good
            self._yield_limit = min(1.0, good / outlook(line_file).in_tolerance)

    def _ahead(self, stock: StockOnOffer) -> Plan:
        is_loose = not any(spec.knows_parts for spec in self._line_file.components.values())
        pool, greedy = self._candidates(stock)
        if not pool:
            return replace(Plan.of("harmony", stock, pool), gap=0.0 if is_loose else None)
        gains = np.maximum(pool.scores - pool.scores.max() + SHORTFALL, 1e-3 * pool.chances)
        demands = Demands(stock, pool.rows)
        start = pool.indexes_of(greedy)
        order = plan_ahead(
            demands, gains, self._rng, depth=DEPTH, iterations=ITERATIONS, start=start
        )
        if not is_loose:
            return Plan.of("harmony", stock, pool.where(order))
        # Loose parts can be picked in any order, so a linear programme can bound the plan.
        usage = csc_array(np.vstack([demands.usage.T, np.ones(len(pool))]))
        held = np.append(demands.counts, DEPTH).astype(float)
        method: Method = "harmony"
        if self._settings.method == "exact":
            counts, _ = whole_minimum(
                -gains,
                [LinearConstraint(usage, ub=held)],
                Bounds(0),
                self._settings.time_budget_seconds,
            )
            if counts is not None and gains @ counts >= gains[order].sum() - 1e-9:
                method, best_first = "exact", np.argsort(-gains, kind="stable")
                order = best_first.repeat(counts[best_first])
        bound = -linprog(-gains, usage, held).fun
        gap = max(0.0, 1 - float(gains[order].sum() / bound)) if bound else 0.0
        return replace(Plan.of(method, stock, pool.where(order)), gap=gap)

    def _candidates(self, stock: StockOnOffer) -> tuple[Candidates, Ints]:
        """The best assemblies at each step of a greedy plan, and that plan."""
        nothing = np.empty((0, len(self._line_file.product.positions)), dtype=np.intp)
        left, found, greedy = stock, [nothing], [nothing]
        while len(greedy) <= DEPTH and left.has_parts_for(1):
            if not len(rows := self._find(left, is_first=left is stock)):
                break
            found.append(rows)
            greedy.append(rows[:1])
            left = left.without(rows[0])
            if self._clock() > self._deadline:
                break
        pool = stock.judge(*found)
        return pool.where(pool.is_likely(self._settings.min_pass_probability)), np.vstack(greedy)

    def _find(self, stock: StockOnOffer, is_first: bool) -> Ints:
        """More effort is spent only where the line would otherwise stand still."""
        for effort in EFFORTS if is_first else EFFORTS[:1]:
            count = CANDIDATES if stock.is_small else 1
            found = stock.find(count, effort, int(self._rng.integers(2**31)))
            if found.is_exact or len(found.rows) or self._clock() > self._deadline:
                break
        return found.rows

    def _by_paper(self, stock: StockOnOffer) -> Plan:
        """The published search makes a chart, in which each bin meets one of each other part."""
        assert self._chances
        counts: dict[str, Ints] = {}
        for name, spec in self._line_file.components.items():
            offers = stock.offers[name]
            counts[name] = np.zeros(spec.bin_count, dtype=np.intp)
            counts[name][offers.bins] = offers.options.counts
        picks = picks_by_position(self._line_file.product, counts)
        chart, quantities, _ = paper_search(self._chances.of, picks, self._rng)
        chances = self._chances.of(chart)
        built = (quantities > 0) & (chances >= max(self._settings.min_pass_probability, 1e-9))
        gap = None
        if self._chances.is_listable:
            combiner = Combiner([self._chances], {n: len(each) for n, each in counts.items()}, 0)
            bound = best_split(
                combiner.candidates(combiner.held(counts, picks[0].sum()[None]), 0)
            ).value
            gap = max(0.0, 1 - float(chances[built] @ quantities[built]) / bound) if bound else 0.0
        return Plan("paper", chart[built], quantities[built], chances[built], chart, gap)
