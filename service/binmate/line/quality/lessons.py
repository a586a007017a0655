"""Passes what an assembly's result and measured fits show to all who learn from them."""

from collections.abc import Mapping
from typing import cast

from binmate.line.journal import Journal
from binmate.line.protocol.instruction import Pick
from binmate.line.quality.errors import Errors
from binmate.line.quality.offsets import Offsets
from binmate.line.quality.regauging import Regauging
from binmate.line.quality.results import Built, Results
from binmate.line.saved.records import InstructionRecord
from binmate.line.saved.state import State, StateChanges
from binmate.line.stock.rack import Rack
from binmate.product.linefile import LineFile


class Lessons:
    """The yield figures, the offsets of the fits, and the doubts about bins."""

    def __init__(
        self, line_file: LineFile, racks: Mapping[str, Rack], journal: Journal, saved: State
    ) -> None:
        self._line_file, self._journal = line_file, journal
        self.errors = Errors(line_file.components)
        self.results = Results(saved)
        self.offsets = Offsets(line_file, saved)
        self.regauging = Regauging(line_file, racks, saved)

    def learn(self, record: InstructionRecord, before: InstructionRecord | None) -> None:
        """Take in what is new in a built assembly's record. A new record has nothing `before`."""
        chance, fits = record["pass_probability"], record["fits"]
        if before is None:
            self.results.build(chance, fits, record.get("source"))
        known = before.get("measured", {}) if before else {}
        measured = {n: value for n, value in record.get("measured", {}).items() if n not in known}
        self.offsets.add(fits, measured)
        was, result = cast("Built", before["result"] if before else "done"), record["result"]
        if result == was:
            return
        was_raised = self.results.fails_too_often
        self.results.change(chance, was, cast("Built", result))
        if self.results.fails_too_often and not was_raised:
            self._journal.changes.events.append({"event": "fails_too_often"})
        if result == "failed":
            self.regauging.failed(self._picks_at_fault(record), chance)
        elif was == "failed":
            self.regauging.acquit(self._picks_at_fault(record))
        elif result == "passed":
            self.regauging.passed(map(Pick.from_body, record["picks"]))

    def forget_fits(self) -> None:
        """Drop what was learnt under fits that have changed."""
        self.results.forget_fits()
        self.offsets.forget()

    def save(self, changes: StateChanges) -> None:
        """Add the state fields that have changed since the last call."""
        self.results.save(changes)
        self.offsets.save(changes)
        self.regauging.save(changes)

    def _picks_at_fault(self, record: InstructionRecord) -> list[Pick]:
        """Those behind the fits that measured outside their limits, or else all of them."""
        conditions, positions = (
            self._line_file.product.fit_conditions,
            self._line_file.product.positions,
        )
        at_fault = {
            positions[index].name
            for name, value in record.get("measured", {}).items()
            if name in conditions and not conditions[name].holds(value)
            for index in conditions[name].positions
        }
        picks = [Pick.from_body(pick) for pick in record["picks"]]
        return [pick for pick in picks if pick.position in at_fault] or picks
