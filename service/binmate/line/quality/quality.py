"""Hands all that a line hears of its parts and assemblies to those who learn from it."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, cast

from binmate.line.clock import Clock
from binmate.line.journal import Journal
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.quality.doubts import Bin, Doubts
from binmate.line.quality.errors import Errors
from binmate.line.quality.masters import MasterCheck
from binmate.line.quality.offsets import Offsets
from binmate.line.quality.results import Built, Results
from binmate.line.quality.sensitivity import Sensitivity
from binmate.line.saved.records import InstructionRecord
from binmate.line.saved.state import State
from binmate.line.stock.rack import Rack
from binmate.product.component import Sizes
from binmate.product.product import Product


class ProductQuality(NamedTuple):
    """What is known of the assemblies of one variant, or of a line's only product."""

    product: Product
    sensitivity: Sensitivity
    results: Results
    offsets: Offsets

    def lowest_cpk(self, fit: str) -> tuple[float | None, str]:
        """A fit's Cpk, which for a row is that of its worst place, and the name of that place."""
        places = (each for each in self.product.fit_conditions.values() if each.fit == fit)
        cpks = [(self.results.cpk(each.name, each.limits), each.name) for each in places]
        return min(((cpk, name) for cpk, name in cpks if cpk is not None), default=(None, fit))


class Quality:
    """`results` are those of the whole line, and `products` has each variant's own."""

    def __init__(
        self,
        products: Mapping[str | None, Product],
        racks: Mapping[str, Rack],
        journal: Journal,
        clock: Clock,
        saved: State,
    ) -> None:
        self.racks, self._journal = racks, journal
        self.results = Results(None, journal, saved)
        self.products = {
            variant: ProductQuality(
                product,
                Sensitivity(product),
                Results(variant, journal, saved) if variant else self.results,
                Offsets(product, journal, saved),
            )
            for variant, product in products.items()
        }
        self.errors = Errors({name: rack.spec for name, rack in racks.items()}, journal, saved)
        sensitivities = {variant: each.sensitivity for variant, each in self.products.items()}
        self.doubts = Doubts(racks, sensitivities, self.errors, journal, saved)
        self.masters = {
            name: MasterCheck(rack, self.errors, journal, clock, saved)
            for name, rack in racks.items()
            if rack.spec.master
        }
        for name, rack in racks.items():
            rack.on_stored = partial(self._stored, name)

    @property
    def fails_too_often(self) -> bool:
        """Whether the line as a whole, or any variant, fails more often than was promised."""
        variants = (own.results for own in self.products.values())
        return any(results.fails_too_often for results in (self.results, *variants))

    def shifts(self, variant: str | None) -> dict[str, float]:
        """What to add to a variant's predicted fits. It is a new dict whenever it changes."""
        return self.products[variant].offsets.shifts

    def with_shifts(self, work: Work) -> Work:
        """The work, saying which corrections its predicted fits include."""
        own = self.products.get(work.variant)
        return own.offsets.with_shifts(work) if own else work

    def recalled(self) -> set[Bin]:
        """The bins that a failed master calls back to the gauge."""
        return {(name, index) for name, each in self.masters.items() for index in each.recalled}

    def recalled_in(self, work: Work) -> str | None:
        """The component, if any, that the work takes from a bin which a failed master recalls."""
        bins = self.recalled()
        return next((p.component for p in work.picks if (p.component, p.bin) in bins), None)

    def require_good_gauge(self, component: str, part: str | None) -> None:
        """Raises Refused if this gauge's master has failed."""
        if component in self.masters:
            self.masters[component].require_passed(part)

    def read_twice(self, component: str, first: Sizes, second: Sizes) -> None:
        """One part was gauged again. The very same sizes were more likely copied than measured."""
        names = self.racks[component].spec.measured
        if len(first) == len(second):
            pairs = zip(names, first, second, strict=True)
            self.errors.misread(component, {n: b - a for n, a, b in pairs if a != b}, readings=2)

    def carrying_out(self, instruction: str, work: Work) -> None:
        """An instruction is confirmed, and its parts are about to leave the books."""
        if work.action == "regauge":
            for pick in work.picks:
                self._cleared(pick.component, pick.bin)
            return
        self.doubts.taking(instruction, work.picks)
        for master in self.masters.values() if work.action == "mate" else ():
            master.building(instruction, work.picks)

    def declined(self, work: Work) -> None:
        """Whoever declines to regauge a doubtful bin vouches for it. Nobody can for a bad gauge."""
        for pick in work.picks if work.action == "regauge" else ():
            self.doubts.cleared(pick.component, pick.bin)

    def recounted(self, component: str, index: int, change: int) -> None:
        """A bin was counted, and held so many parts more than the books said."""
        self.doubts.recounted(component, index, change)
        if not self.racks[component].bins[index].count:
            self._cleared(component, index)

    def emptied(self, component: str, index: int, *, was_part_left: bool) -> None:
        """A bin was emptied by hand."""
        self.doubts.emptied(component, index, was_part_left=was_part_left)
        self._cleared(component, index)

    def learn(self, record: InstructionRecord, before: InstructionRecord | None) -> None:
        """Take in what is new in a built assembly's record. A new record has nothing `before`."""
        own = self.products.get(record.get("variant"))  # A late result may outlive its variant.
        tallies = [self.results, *([own.results] if own and own.product.variant else [])]
        chance, fits, source = record["pass_probability"], record["fits"], record.get("source")
        if before is None:
            cost = self.errors.cost(own.sensitivity, fits) if own else 0.0
            for results in tallies:
                results.build(chance, fits if own and results is own.results else {}, source, cost)
        known = before.get("measured", {}) if before else {}
        measured = {n: value for n, value in record.get("measured", {}).items() if n not in known}
        if own and measured:
            misses = own.offsets.add(fits, measured, self.results.built)
            self.errors.measured(own.sensitivity, fits, misses)
        was = cast("Built", before["result"] if before else "done")
        is_unbuilt = record["result"] == "declined"
        result = cast("Built", "done" if is_unbuilt else record["result"])
        if result != was:
            was_raised = self.fails_too_often
            for results in tallies:
                results.change(record["id"], chance, was, result, self.results.built)
            if self.fails_too_often and not was_raised:
                self._journal.changes.events.append({"event": "fails_too_often"})
            if own:
                self._judge(own, record, was, result)
        for results in tallies if is_unbuilt else ():
            results.unbuild(chance, source)
        for master in self.masters.values() if is_unbuilt else ():
            master.unbuilt(record)

    def forget_fits(self) -> None:
        """Drop what was learnt under fits that have changed."""
        for each in self.products.values():
            each.results.forget_fits()
            each.offsets.forget()

    def _judge(
        self, own: ProductQuality, record: InstructionRecord, was: Built, result: Built
    ) -> None:
        """Share a result among its possible causes, which are wrong bins and noisy gauges."""
        product, picks = own.product, [Pick.from_body(pick) for pick in record["picks"]]
        picks = [pick for pick in picks if pick.component in product.components]
        chance = record.get("fit_probability", record["pass_probability"])
        if was == "failed":
            self.doubts.acquit(picks)
            self.errors.acquit(record["id"])
        if result == "done":
            return
        has_passed, misfits = result == "passed", _misfits(product, record)
        if misfits and not has_passed:
            picks = [pick for pick in picks if pick.position in misfits]
        # A gauge that is off zero fails assemblies too, and no bin is wrong for that.
        if not has_passed and (offsets := own.offsets.uncorrected()):
            chance = min(chance, self.errors.chance(own.sensitivity, record["fits"], offsets))
        risk = self.doubts.inspected(
            record["id"], picks, product.variant, chance, has_passed=has_passed
        )
        if "measured" not in record:  # Measured fits have taught more than the result can.
            self.errors.inspected(
                record["id"], own.sensitivity, record["fits"], chance, risk, has_passed=has_passed
            )

    def _stored(self, component: str, index: int) -> None:
        self.doubts.put(component, index)
        if component in self.masters:
            self.masters[component].put(index)

    def _cleared(self, component: str, index: int) -> None:
        self.doubts.cleared(component, index)
        if component in self.masters:
            self.masters[component].cleared(index)


def _misfits(product: Product, record: InstructionRecord) -> set[str]:
    """The positions behind the fits that measured outside their limits."""
    conditions = product.fit_conditions
    return {
        product.positions[index].name
        for name, value in record.get("measured", {}).items()
        if name in conditions and not conditions[name].holds(value)
        for index in conditions[name].positions
    }
