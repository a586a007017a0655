"""What the stored stock means. A changed line file may not alter that unseen."""
# mypy: no-extra-checks

import hashlib
import json
from typing import cast

from binmate.line.journal import Journal
from binmate.line.protocol.answers import PutBack, explained
from binmate.line.protocol.reasons import WithdrawalReason
from binmate.line.saved import state
from binmate.line.saved.events import Ended
from binmate.line.saved.records import FATE, INSTRUCTION, FateRecord, InstructionRecord
from binmate.line.saved.state import SavedAbsence, SavedFeature, SavedLayout, SavedRack, State
from binmate.line.stock.kinds import open_rack
from binmate.line.stock.lanes import saved_parts
from binmate.line.stock.rack import ChooseBin
from binmate.product.linefile import LineFile


class LayoutChanged(ValueError):
    """The line file would reinterpret parts that are in the rack. The text says what to do."""


def layout_of(line_file: LineFile) -> SavedLayout:
    """All in a line file that gives the stored stock and instructions their meaning."""
    return {
        "components": {name: _rack_layout(line_file, name) for name in line_file.components},
        "assembly": [
            [position.name, position.component, line_file.components[position.component].quantity]
            for position in line_file.product.positions
        ],
        "fits": {n: [fit.formula, *map(str, fit.limits)] for n, fit in line_file.fits.items()}
        | {
            name: [table.model_dump_json()]
            for name, table in [*line_file.charts.items(), *line_file.rules.items()]
        }
        | {
            f"variants.{name}": [each.model_dump_json(exclude_unset=True, exclude={"display_name"})]
            for name, each in line_file.variants.items()
        },
    }


class Relayout:
    """Enters the changes in the journal that bring the stored state in line with a line file.

    Raises LayoutChanged if parts must be moved, unless `resort` is the token of that very list.
    """

    def __init__(
        self,
        line_file: LineFile,
        journal: Journal,
        saved: State,
        choose_bin: ChooseBin,
        resort: str | None,
    ) -> None:
        self._line_file, self._journal, self._saved = line_file, journal, saved
        self._choose_bin = choose_bin
        self._steps: list[str] = []  # what people must do at the rack
        new, old = layout_of(line_file), state.LAYOUT.read(saved)
        self.have_fits_changed = old is not None and old["fits"] != new["fits"]
        if old != new:
            state.LAYOUT.write(self._journal.changes.state, value=new)
        if old is None:
            return
        racks = new["components"]
        changed = [n for n, was in old["components"].items() if _differs(was, racks.get(n))]
        self._withdraw(changed, everything=old["assembly"] != new["assembly"])
        for name in changed:
            self._resort(name, old["components"][name], racks.get(name))
        if self._steps:
            token = hashlib.sha256(json.dumps([new, self._steps]).encode()).hexdigest()[:8]
            if resort != token:
                raise LayoutChanged(_guide(changed, self._steps, token))
            self._journal.changes.events.append({"event": "resorted", "steps": self._steps})

    def _withdraw(self, changed: list[str], everything: bool) -> None:
        """Withdraw the open instructions that the new line file gives another meaning."""
        why = explained(WithdrawalReason.LINE_FILE_CHANGED())
        for name, station in sorted(state.STATION.under(self._saved)):
            if changed and station.get("traces"):  # Its last assembly's bins may be others now.
                station = {**station, "traces": []}
                state.STATION.write(self._journal.changes.state, name, value=station)
            if (work := station["open"]) is None:
                continue
            has_moved = any(pick["component"] in changed for pick in work["picks"])
            if has_moved or everything or name not in self._line_file.stations:
                self._steps.append(f"station {name}: do not build {work['id']}")
                station = {**station, "open": None, "verified": {}}
                station["withdrawn"] = {"id": work["id"], **why}
                unmoved = [pick for pick in work["picks"] if pick["component"] not in changed]
                parts = PutBack(id=work["id"], cause="withdrawn", picks=unmoved, why=why)
                station["bench"] = {"put_back": [parts]}
                state.STATION.write(self._journal.changes.state, name, value=station)
                record: InstructionRecord = {**work, **why, "station": name, "result": "withdrawn"}
                INSTRUCTION.write(self._journal.changes.records, work["id"], value=record)
                event = {"event": "withdrawn", "instruction": work["id"], **record}
                del event["id"]
                self._journal.changes.events.append(cast("Ended", event))

    def _resort(self, name: str, was: SavedRack, now: SavedRack | None) -> None:
        """Known parts move to their new bins. Others come out, to be gauged or received again."""
        saved, changes = self._saved, self._journal.changes.state
        can_keep = now is not None and _sizes_mean_the_same(was, now)
        state.GAUGE_BENCH.write(changes, name, value=None)  # Its bin may be another now.
        if not can_keep:
            for page, _ in state.READINGS.under(saved, name):
                state.READINGS.write(changes, name, page, value=None)
        counts = [0] * was["bins"]
        for number, tray in state.TRAY.under(saved, name):
            counts[int(number) - 1] = tray["count"]
            state.TRAY.write(changes, name, number, value=None)
        known = saved_parts(saved, name)
        for index, part in known:
            counts[index] += not can_keep
            state.PART.write(changes, name, str(part.number), value=None)
            if not can_keep:
                FATE.write(
                    self._journal.changes.records, name, part.id, value={"fate": "sent_to_gauge"}
                )
        for index, count in enumerate(counts):
            if count:
                self._steps.append(f"{name} bin {index + 1}: take out all {count}")
        books = state.BOOKS.read(saved, name)
        if books is None:
            return
        books = books.copy()
        books["adjusted"] -= sum(counts) + (len(known) if can_keep else 0)
        state.BOOKS.write(changes, name, value=books)
        out = SavedAbsence(bin=None, first=0, last=books.get("placed", 0), expected=sum(counts))
        out["to_gauge"] = True
        state.ABSENCES.write(changes, name, value=[out] if out["expected"] else None)
        if not can_keep:
            return
        spec, emptied = self._line_file.components[name], {state.BOOKS.key(name): books}
        rack = open_rack(name, spec, self._journal, emptied, self._choose_bin)
        # Slots are refilled in their order, so that few parts move. Lanes keep the oldest in front.
        known.sort(key=lambda each: each[0] if spec.bin_capacity == 1 else each[1].arrived)
        for index, part in known:
            status, place = rack.place(rack.with_tags(part, part.tags), "adjusted")
            number_now = None if place is None else place + 1
            to = f"to bin {number_now}" if number_now else f"out ({status.replace('_', ' ')})"
            self._steps.append(f"{name} {part.id!r}: from bin {index + 1} {to}")
            fate = FateRecord(fate=status, sizes=part.sizes, bin=number_now, number=rack.placed)
            FATE.write(self._journal.changes.records, name, part.id, value=fate)
        self._journal.flush()


def _rack_layout(line_file: LineFile, name: str) -> SavedRack:
    """A key that the first release did not store is left out wherever it has its default."""
    spec, features = line_file.components[name], []
    for key, feature in spec.measured.items():
        edges = list(feature.inner_edges)
        features.append(SavedFeature(name=key, limits=list(feature.limits), edges=edges))
        if feature.marks:
            features[-1]["marks"] = list(feature.mark_sizes)
        elif (unit := spec.unit_of(key, line_file.unit)) != line_file.unit:
            features[-1]["unit"] = unit
        if feature.sizes:
            features[-1]["sizes"] = feature.sizes
    layout = SavedRack(
        unit=line_file.unit,
        storage=spec.storage,
        supply=spec.supply,
        bins=spec.bin_count,
        features=features,
    )
    if spec.is_adaptive:
        layout["adaptive"] = True
    # A part that was stored without a tag could never meet a rule on it. Other tags bind nothing.
    if ruled := {
        tag
        for product in line_file.products.values()
        for rule in product.same_tags
        for owner, tag in rule
        if owner == name
    }:
        layout["tags"] = sorted(ruled)
    return layout


def _differs(was: SavedRack, now: SavedRack | None) -> bool:
    if now and (now["storage"] == "slots" or now.get("adaptive")) and now["bins"] > was["bins"]:
        was = {**was, "bins": now["bins"]}  # more bins that take any size move no part
    if now and set(now.get("tags", [])) <= set(was.get("tags", [])):
        was, now = {**was, "tags": []}, {**now, "tags": []}  # nor does dropping a rule
    if now and len(was["features"]) == len(now["features"]):
        was = {**was, "features": list(map(_widened, was["features"], now["features"]))}
    return was != now


def _widened(was: SavedFeature, now: SavedFeature) -> SavedFeature:
    """A wider tolerance moves no part, as long as the edges between the bins stay."""
    (lower, upper), (new_lower, new_upper) = was["limits"], now["limits"]
    return {**was, "limits": now["limits"]} if new_lower <= lower and upper <= new_upper else was


def _sizes_mean_the_same(was: SavedRack, now: SavedRack) -> bool:
    """Whether a part's stored reading is all that the new line file needs to place it."""

    def meaning(rack: SavedRack) -> object:
        features = [(f["name"], f.get("unit"), f.get("marks")) for f in rack["features"]]
        return rack["unit"], rack["supply"], features

    return meaning(was) == meaning(now) and set(now.get("tags", [])) <= set(was.get("tags", []))


def _guide(changed: list[str], steps: list[str], token: str) -> str:
    what = f"the bins of {', '.join(changed)}" if changed else "the stations or the assembly"
    return "\n".join(
        [
            f"the line file changes {what} while parts are in the rack or being picked.",
            'Either run the old line file first, and send the command drain with "empty": true.',
            "Or stop the gauges, take all of these out, and re-sort them in this order:",
            *(f"  {step}" for step in steps),
            f'Then start with --resort {token}, or send reload with "resort": "{token}".',
            "Parts that come out can be gauged or received again.",
        ]
    )
