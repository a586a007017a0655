"""A trial: the daemon's own line and planner, run against a floor in simulated time."""

from collections.abc import Callable

from binmate.product.linefile import LineFile
from binmate.trial.crew import Crew
from binmate.trial.habits import IDEAL, Habits
from binmate.trial.local_line import LocalLine, Planning
from binmate.trial.physical_rack import Violation
from binmate.trial.score import Score

BREAK_STEPS = 100  # A break passes in at most so many steps, since little happens in most of it.


def run_trial(
    line_file: LineFile,
    sets: int,
    seed: int,
    habits: Habits = IDEAL,
    *,
    planning: Planning = "late",
    progress: Callable[[int], None] | None = None,
) -> Score:
    """Play `sets` sets from an empty rack, audit the books, and give the score.

    `progress` is told how many sets are done.
    """
    trial = Trial(line_file, seed, habits, planning=planning)
    for done in range(1, sets + 1):
        trial.cycle()
        if progress:
            progress(done)
    trial.audit()
    return trial.score()


class Trial:
    """A trial that its caller plays one cycle at a time. The seed decides all that happens."""

    def __init__(
        self, line_file: LineFile, seed: int, habits: Habits = IDEAL, *, planning: Planning = "late"
    ) -> None:
        self._habits = habits
        self.guide = LocalLine(line_file, planning, habits.repeat, seed)
        self.crew = Crew(line_file, self.guide, seed, habits)
        self.line, self.floor = self.guide.line, self.crew.floor

    def cycle(self) -> None:
        """Gauge one set, build, and let the time of the cycle and of any break pass."""
        habits = self._habits
        self.crew.receive_set()
        self._work_for(habits.cycle_seconds)
        if habits.has_break_after(self.crew.supply.sets):
            steps = min(BREAK_STEPS, max(1, round(habits.break_seconds / habits.cycle_seconds)))
            for _ in range(steps):
                self._work_for(habits.break_seconds / steps)

    def audit(self) -> None:
        """Raise Violation unless the line's books equal the floor's."""
        if differences := self.floor.differences(self.guide.stock()):
            raise Violation("the books differ from the rack: " + "; ".join(differences))

    def score(self) -> Score:
        """The score so far."""
        return self.floor.tally.score()

    def _work_for(self, seconds: float) -> None:
        self.guide.replan()
        self.crew.work()
        self.guide.pass_time(seconds)
