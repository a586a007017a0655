"""Plans a running line's next assemblies from its stock. It runs apart from the line itself."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import accumulate

import numpy as np

from binmate.arrays import Ints
from binmate.product.linefile import LineFile
from binmate.product.settings import Method
from binmate.solve.planning.chart import best_chart, bin_chances, can_list
from binmate.solve.planning.combinations import Chances, Combiner
from binmate.solve.planning.effects import effects_of
from binmate.solve.planning.harmony import Candidates, Turn, harmony_search
from binmate.solve.planning.offers import Prospects, StockOnOffer, fewest_picks
from binmate.solve.planning.outlook import outlook
from binmate.solve.planning.paper import paper_search, picks_by_position
from binmate.solve.planning.plan import Plan, Planned, PlanRequest
from binmate.solve.planning.programme import best_quantities, best_split
from binmate.solve.probability.sizes import learn_sizes

DEPTH = 12  # The assemblies in a plan. With variants, they are the next and the tightest.
ITERATIONS = 6
CANDIDATES = 24  # for each assembly of the plan
EFFORTS = (1, 8, 64)  # A search that gives up is tried again with the next of these.
SHORTFALL = 0.3  # An assembly that is this much worse than the best gains next to nothing.
DISCOUNT = 0.98  # Each later assembly counts a little less, since the stock will have changed.
RELEARN_SETS = 400
CHART_EFFORT = 0.1


class Planner:
    """With a clock it keeps to the time budget. Without one, the seed decides everything."""

    def __init__(self, line_file: LineFile, clock: Callable[[], float] | None = None) -> None:
        self._line_file, self._settings = line_file, line_file.planner
        self._clock = clock or (lambda: 0.0)
        self._deadline = 0.0
        self._rng = np.random.default_rng(line_file.planner.seed)
        self._learnt_at: float | None = None
        self._chances: Chances | None = None  # for the paper's method
        self._yield_limit: float | None = None

    def plan(self, request: PlanRequest) -> Plan:
        """The next assemblies to build from this stock."""
        self._deadline = self._clock() + self._settings.time_budget_seconds
        self._learn(request)
        search = self._by_paper if self._settings.method == "paper" else self._by_harmony
        return replace(search(request), yield_limit=self._yield_limit)

    def _is_late(self) -> bool:
        return self._clock() > self._deadline

    def _learn(self, request: PlanRequest) -> None:
        """Work out the limit of the bins again, once enough has been measured."""
        last = self._learnt_at
        if last is not None and request.sets_received - last < min(RELEARN_SETS, 50 + last):
            return
        self._learnt_at, line_file = request.sets_received, self._line_file
        is_paper = self._settings.method == "paper"
        product, least = line_file.product, self._settings.min_pass_probability
        if line_file.variants or not (is_paper or can_list(product)):
            return
        models = {n: learn_sizes(s, request.readings[n]) for n, s in line_file.components.items()}
        if is_paper:
            self._chances = bin_chances(product, models, CHART_EFFORT)
        if can_list(product):
            good = best_chart(product, least, models, CHART_EFFORT).good
            self._yield_limit = min(1.0, good / outlook(line_file).in_tolerance)

    def _by_harmony(self, request: PlanRequest) -> Plan:
        is_loose = not any(spec.knows_parts for spec in self._line_file.components.values())
        stocks = {
            variant: StockOnOffer(effects_of(self._line_file.products[variant]).search, *each[:2])
            for variant, each in request.wanted.items()
        }
        turns = self._turns(request)
        pools = self._pools(request, stocks, [variant for variant, _ in turns])
        if not pools:
            return Plan("harmony", gap=0.0 if is_loose else None)
        candidates = _candidates(request, stocks, pools, Counter(variant for variant, _ in turns))
        ends = [0, *accumulate(map(len, pools.values()))]
        spans = dict(zip(pools, map(slice, ends, ends[1:]), strict=False))
        order = harmony_search(
            candidates,
            self._rng,
            ITERATIONS,
            turns=[Turn(spans[variant], weight) for variant, weight in turns if variant in spans],
            must_stop=self._is_late,
        ).chosen
        order = order[order >= 0]
        method: Method = "harmony"
        gap = None
        if is_loose:  # Loose parts can be picked in any order, so a linear programme bounds it.
            gains = candidates.gains
            if self._settings.method == "exact":
                counts, _ = best_quantities(candidates, seconds=self._settings.time_budget_seconds)
                if counts is not None and gains @ counts >= gains[order].sum() - 1e-9:
                    method, order = "exact", np.arange(len(gains)).repeat(counts)
            gap = max(0.0, 1 - float(gains[order].sum()) / best_split(candidates).value)
        assemblies = []
        for index in order.tolist():
            variant = next(each for each, span in spans.items() if index < span.stop)
            stock, one = (
                stocks[variant],
                pools[variant].where(np.array([index - spans[variant].start])),
            )
            bins, keys = stock.bins_of(one.rows)[0].tolist(), stock.keys_of(one.rows)[0].tolist()
            assemblies.append(
                Planned(variant, tuple(bins), tuple(keys), stock.promises(one).item())
            )
        return Plan(method, assemblies, gap)

    def _turns(self, request: PlanRequest) -> list[tuple[str | None, float]]:
        """The variants to find parts for, each with its weight.

        The next assembly chooses first, and then the tightest, since an easy one can still be made
        of the parts that arrive before its turn. Lead parts allow no other order than their own.
        """
        turns = [
            (variant, DISCOUNT**place * (1 + 9 * request.wanted[variant].tightness))
            for place, variant in enumerate(request.coming)
        ]
        if not any(spec.leads for spec in self._line_file.components.values()):
            turns[1:] = sorted(turns[1:], key=lambda turn: -turn[1])
        return turns[:DEPTH]

    def _pools(
        self,
        request: PlanRequest,
        stocks: Mapping[str | None, StockOnOffer],
        turns: list[str | None],
    ) -> dict[str | None, Prospects]:
        """For each variant, the best assemblies at each of its turns in a greedy plan."""
        left = {name: counts.copy() for name, counts in request.held.items()}
        found: dict[str | None, list[Ints]] = {}
        in_vain = set()
        for place, variant in enumerate(turns):
            if variant in in_vain or (place and self._is_late()):
                continue
            stock = stocks[variant]
            rows = self._find(_rest_of(stock, left), is_first=not place)
            if not len(rows):
                in_vain.add(variant)
                # Another plan may leave it the parts that the greedy one has taken.
                rows = self._find(stock, is_first=False) if place and variant not in found else rows
            else:
                for name, places in stock.search.structure.places.items():
                    np.subtract.at(left[name], rows[0, places][rows[0, places] >= 0], 1)
            if len(rows):
                found.setdefault(variant, []).append(rows)
        pools = {}
        for variant, each in found.items():
            stock = stocks[variant]
            pool = stock.judge(np.unique(np.concatenate(each), axis=0))
            if (is_likely := stock.are_likely(pool, self._settings.min_pass_probability)).any():
                pools[variant] = pool.where(is_likely)
        return pools

    def _find(self, stock: StockOnOffer, is_first: bool) -> Ints:
        """More effort is spent only where the line would otherwise stand still."""
        specs = stock.search.structure.product.components
        if any(o.options.counts.sum() < fewest_picks(specs[n]) for n, o in stock.offers.items()):
            return np.empty((0, len(stock.search.structure.is_optional)), dtype=np.intp)
        for effort in EFFORTS if is_first else EFFORTS[:1]:
            count = CANDIDATES if stock.is_small else 1
            found = stock.find(count, effort, int(self._rng.integers(2**31)))
            if found.is_exact or len(found.rows) or self._is_late():
                break
        return found.rows

    def _by_paper(self, request: PlanRequest) -> Plan:
        """The published search makes a chart, in which each bin meets one of each other part."""
        assert self._chances
        counts: dict[str, Ints] = {}
        for name, spec in self._line_file.components.items():
            counts[name] = np.zeros(spec.bin_count, dtype=np.intp)
            counts[name][request.wanted[None].offers[name].bins] = request.held[name]
        picks = picks_by_position(self._line_file.product, counts)
        chart, quantities, _ = paper_search(self._chances.of, picks, self._rng)
        chances = self._chances.of(chart)
        quantities = quantities * (chances >= max(self._settings.min_pass_probability, 1e-9))
        gap = None
        if self._chances.is_listable:
            combiner = Combiner([self._chances], {n: len(each) for n, each in counts.items()}, 0)
            held = combiner.held(counts, picks[0].sum()[None])
            bound = best_split(combiner.candidates(held, 0)).value
            gap = max(0.0, 1 - float(chances @ quantities) / bound) if bound else 0.0
        rows = zip(map(tuple, chart.tolist()), chances.tolist(), quantities.tolist(), strict=True)
        assemblies = [Planned(None, bins, bins, *more) for bins, *more in rows]
        return Plan("paper", assemblies, gap, is_binding=True)


def _rest_of(stock: StockOnOffer, left: Mapping[str, Ints]) -> StockOnOffer:
    """The stock once only so many picks of each offer are left."""
    rest = {}
    for name, offers in stock.offers.items():
        behind = offers.options.behind
        rest[name] = offers.with_options(
            counts=np.minimum(offers.options.counts, left[name]),
            behind=np.where(np.append(left[name], 0)[behind], behind, -1),
        )
    return stock.with_offers(rest)


def _candidates(
    request: PlanRequest,
    stocks: Mapping[str | None, StockOnOffer],
    pools: Mapping[str | None, Prospects],
    turns: Mapping[str | None, int],
) -> Candidates:
    """The pools one after the other.

    There is a pile for each offer of each component, and then one for each variant's turns.
    """
    firsts = dict(
        zip(request.held, accumulate(map(len, request.held.values()), initial=0), strict=False)
    )
    held = np.concatenate([*request.held.values(), [turns[variant] for variant in pools]])
    behind, piles, gains = np.full(len(held), -1), [], []
    width = max(pool.rows.shape[1] for pool in pools.values())
    for last, (variant, pool) in enumerate(pools.items(), len(held) - len(pools)):
        own = np.full((len(pool), width + 1), -1)
        own[:, -1] = last
        for name, places in stocks[variant].search.structure.places.items():
            rows, fronts = pool.rows[:, places], stocks[variant].offers[name].options.behind
            own[:, places] = np.where(rows < 0, -1, rows + firsts[name])
            behind[firsts[name] :][: len(fronts)] = np.where(fronts < 0, -1, fronts + firsts[name])
        piles.append(own)
        gains.append(np.maximum(pool.scores - pool.scores.max() + SHORTFALL, 1e-3 * pool.chances))
    return Candidates(np.concatenate(piles), np.concatenate(gains), held, behind)
