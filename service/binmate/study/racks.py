"""What each kind of rack yields on a running line, with the daemon's own line and planner."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from binmate.product.linefile import LineFile
from binmate.product.rebinning import has_choice_of_binning, with_binning
from binmate.study.alternatives import Storage, with_slots_scaled, with_storage
from binmate.study.extent import Settings
from binmate.study.noise import OverSeeds, measured
from binmate.study.processes import ProcessChoice
from binmate.study.workers import Workers
from binmate.trial.forecast import Forecast, affordable_sets, forecast

AS_WRITTEN = "as written"
KINDS: dict[str, Storage] = {
    "loose bins": "loose",
    "equal-area bins": "loose",
    "adaptive bins": "loose",
    "lanes": "fifo",
    "slots": "slots",
    "half the slots": "slots",
    "twice the slots": "slots",
}
STAGE = "Running each rack"


@dataclass(frozen=True)
class Design:
    """A line that can run. `choice` is None if no listed process makes its parts."""

    kind: str
    choice: ProcessChoice | None
    line_file: LineFile

    @property
    def places(self) -> int:
        """How many parts the racks hold."""
        return sum(c.bin_count * c.bin_capacity for c in self.line_file.components.values())


@dataclass(frozen=True)
class Tried:
    """How a design did on a running line. Counts are per 1000 sets."""

    design: Design
    good: OverSeeds
    failed: float
    surplus: float
    cost_per_good: OverSeeds | None
    is_stock_growing: bool = False


def designs(
    choice: ProcessChoice, made: LineFile, binned: LineFile | None, known: list[Design]
) -> list[Design]:
    """The racks to try for these parts, leaving out those that are known already.

    `binned` has the best fixed bin limits. It is None for a product that size bins do not suit.
    """
    found: list[Design] = []
    for kind, racked in (_binned_racks(made, binned) if binned else _other_racks(made)).items():
        used = {racked.components[name].storage for name in made.gauged}
        rivals = [each.line_file.model_dump() for each in known + found if each.choice == choice]
        is_of_its_kind = KINDS[kind] in used
        if is_of_its_kind and racked.model_dump() not in rivals and not racked.rack_faults():
            found.append(Design(kind, choice, racked))
    return found


def _binned_racks(made: LineFile, binned: LineFile) -> dict[str, LineFile]:
    loose = with_storage(made, binned, "loose")
    # Adaptive and equal-area bins are compared on the line file's own trays, if it has any.
    has_trays = all(
        has_choice_of_binning(spec) or spec.leads or spec.supply == "graded"
        for spec in made.components.values()
    )
    trays = with_storage(made, made, "loose") if has_trays else loose
    return {
        "equal-area bins": with_binning(trays, "equal_area"),
        "adaptive bins": with_binning(trays, "adaptive"),
        "loose bins": loose,
        "lanes": with_storage(made, binned, "fifo"),
        "slots": with_storage(made, binned, "slots"),
    }


def _other_racks(made: LineFile) -> dict[str, LineFile]:
    slots = with_storage(made, made, "slots")
    return {
        "slots": slots,
        "half the slots": with_slots_scaled(slots, 0.5),
        "twice the slots": with_slots_scaled(slots, 2),
    }


def forecasts(
    stage: str, lines: Sequence[LineFile], settings: Settings, workers: Workers
) -> list[list[Forecast]]:
    """For each line, a forecast for each seed."""
    jobs = [
        (line, affordable_sets(line, settings.trial_sets), seed)
        for line in lines
        for seed in settings.every_seed
    ]
    results = iter(workers.run(stage, forecast, jobs))
    return [[next(results) for _ in settings.every_seed] for _ in lines]


def try_designs(every: Sequence[Design], settings: Settings, workers: Workers) -> list[Tried]:
    """Run each design in simulated time."""
    runs = forecasts(STAGE, [design.line_file for design in every], settings, workers)
    return [_tried(design, by_seed) for design, by_seed in zip(every, runs, strict=True)]


def _tried(design: Design, runs: list[Forecast]) -> Tried:
    good, cost = measured(run.good for run in runs), None
    if (choice := design.choice) and choice.set_cost and all(good.by_seed):
        cost = measured(choice.spent(design.line_file, r.good + r.failed) / r.good for r in runs)
    failed, surplus = fmean(run.failed for run in runs), fmean(run.surplus for run in runs)
    return Tried(design, good, failed, surplus, cost, any(run.is_stock_growing for run in runs))
