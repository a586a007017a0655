"""The daemon's own line and planner, run against a floor in simulated time."""

from collections import deque
from collections.abc import Callable

from binmate.line import views
from binmate.line.commands import parse_command
from binmate.line.line import Line
from binmate.line.messages import Confirmation, Json, Message, Reading
from binmate.planning.planner import Planner
from binmate.product.linefile import LineFile
from binmate.trial.floor import Floor
from binmate.trial.parts import Parts
from binmate.trial.rack import Violation
from binmate.trial.score import Score

BUILDS_PER_CYCLE = 2  # on a balanced line, assembly is faster than gauging
CYCLE_SECONDS = 0.1


def run_trial(
    line_file: LineFile,
    sets: int,
    seed: int,
    parts: Parts | None = None,
    progress: Callable[[int], None] | None = None,
    cycle_seconds: float = CYCLE_SECONDS,
) -> Score:
    """Play `sets` sets from an empty rack. `progress` is told how many are done, after each."""
    trial = Trial(line_file, seed, parts)
    for done in range(1, sets + 1):
        trial.cycle(cycle_seconds)
        if progress:
            progress(done)
    trial.audit()
    return trial.floor.score()


class Trial:
    def __init__(self, line_file: LineFile, seed: int, parts: Parts | None = None) -> None:
        self._records: dict[str, object] = {}
        self.line = Line(line_file, self._records, series="trial")
        self.floor = Floor(line_file, seed)
        self._parts = parts or Parts(line_file, seed)
        self._planner = Planner(line_file)
        self._stations = deque(line_file.stations)
        self._deliveries = 0

    def cycle(self, seconds: float = CYCLE_SECONDS) -> None:
        self.line.advance(seconds)
        for delivery in self.floor.deliveries():
            self._deliveries += 1
            command = parse_command("receive", f"R-{self._deliveries}", delivery)
            self.floor.receive(delivery, self._apply(command))
        for part in self._parts.next_set():
            self.floor.put(part, self._apply(Reading(part.component, part.id, part.reading)))
        self._dispatch()
        if request := self.line.plan_request():
            self.line.adopt(self._planner.plan(request))
            self._dispatch()
        for _ in range(BUILDS_PER_CYCLE):
            if not self._build():
                break

    def audit(self) -> None:
        if differences := self.floor.differences(dict(views.stock(self.line))):
            raise Violation("the books differ from the rack: " + "; ".join(differences))

    def _build(self) -> bool:
        """Let the next station in turn that has an instruction carry it out."""
        for _ in range(len(self._stations)):
            station = self._stations[0]
            self._stations.rotate(-1)
            instruction = self.line.instruction(station)
            if instruction["id"] is not None:
                result = self.floor.carry_out(dict(instruction))
                self._apply(
                    Confirmation(station=station, instruction=instruction["id"], result=result)
                )
                self._dispatch()
                return True
        return False

    def _apply(self, message: Message) -> Json:
        answer = self.line.apply(message)
        self._commit()
        return dict(answer or {})

    def _dispatch(self) -> None:
        while self.line.dispatch():
            pass
        self._commit()

    def _commit(self) -> None:
        self._records.update(self.line.take_changes().records)
