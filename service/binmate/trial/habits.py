"""The ways in which a simulated floor differs from the line file's ideal."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from typing import Literal

from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion
from binmate.product.variants import parse_mix

Shape = Literal["normal", "skewed", "uniform", "off_centre"]


@dataclass(frozen=True)
class Habits:
    """How parts arrive, how true the gauges are, and how careful the operator is.

    The defaults are a floor that does exactly what the line file says.
    """

    floor: Literal["perfect", "ordinary"] = "perfect"  # What the other habits started from.
    cycle_seconds: float = 0.1  # The simulated time from one set to the next.
    tote: int = 1  # Each component arrives so many sets at a time, and they take turns.
    break_every: int | None = None  # After every so many sets the gauges stop for a break.
    break_seconds: float = 900.0  # The stations go on working during a break.

    mix: str | None = (
        None  # Such as "standard=2,hot=1". By default the variants are equally common.
    )
    run: int = 10  # So many assemblies of one variant follow each other, as one order.

    drift: Collection[str] = ()  # The components whose process mean swings up and down.
    drift_sigmas: float = 0.5
    drift_sets: int = 1500  # The length of one whole swing.
    shapes: Mapping[str, Shape] = field(default_factory=dict)  # Other components are normal.

    gauge_sigma: float | None = None  # The error of every gauge, in place of the line file's.
    gauge_error: float = 0.0  # Where the file gives no error, it is this share of the sigma.
    bias: Mapping[str, float] = field(default_factory=dict)  # How much a gauge reads too high.
    bias_from_set: int = 300  # The gauges are true before this set.
    wrap: int | None = None  # Each gauge's part ids start again after so many parts.
    repeat: float = 0.0  # The share of messages that are sent twice.

    slip: float = 0.0  # The share of picks that are taken, unnoticed, from the next bin.
    misplace: float = 0.0  # The share of gauged parts that are put, unnoticed, in the next bin.
    notice: float = 0.0  # How often a part is seen in a bin that a pick should have emptied.
    inspect: float = 1.0  # The share of assemblies that are inspected. The others are "done".
    measure: float | None = None  # Inspections give the fits, measured with this error.

    @property
    def errs(self) -> bool:
        """Whether parts can come to lie where the line does not know."""
        return bool(self.slip or self.misplace)

    def check(self, line_file: LineFile) -> None:
        """Raise ValueError if a habit names a component or a variant that this line lacks."""
        try:
            self.shares(line_file)
        except ValueError as error:
            raise ValueError(f"mix: {error}") from None
        gauged = line_file.gauged
        for habit, names in (("drift", self.drift), ("shape", self.shapes), ("bias", self.bias)):
            for name in names:
                if name not in gauged:
                    choices = f"; give {' or '.join(gauged)}" if gauged else ""
                    hint = suggestion(name, gauged) or choices
                    raise ValueError(f"{habit}: {name!r} is not a gauged component{hint}")

    def shares(self, line_file: LineFile) -> dict[str | None, float]:
        """The share of the assemblies that each of the line's products gets."""
        return dict(parse_mix(self.mix, line_file.variants).items()) or {None: 1.0}

    def parts_per_set(self, line_file: LineFile) -> dict[str, float]:
        """How many parts an average assembly takes, of each gauged component that the mix uses."""
        shares = self.shares(line_file).items()
        parts = {
            name: sum(share * line_file.products[v].parts_per_assembly(name) for v, share in shares)
            for name in line_file.gauged
        }
        return {name: count for name, count in parts.items() if count}

    def unusual(self) -> dict[str, object]:
        """The habits that differ from those of its kind of floor, by name."""
        usual = asdict(ORDINARY if self.floor == "ordinary" else IDEAL)
        return {name: value for name, value in asdict(self).items() if value != usual[name]}

    def has_break_after(self, sets: int) -> bool:
        """Whether a break starts once so many sets have been gauged."""
        return self.break_every is not None and sets % self.break_every == 0


IDEAL = Habits()
# A good plant on a normal day.
ORDINARY = Habits("ordinary", gauge_error=0.1, slip=0.002, misplace=0.002, notice=0.5, inspect=0.02)
