"""What last happened at each gauge. Its screens and lights show that, after a restart too."""
# mypy: no-extra-checks

from collections import deque

from binmate.line.journal import Journal
from binmate.line.protocol.answers import DatedRefusal, Measured
from binmate.line.protocol.fields import trimmed
from binmate.line.protocol.messages import Reading
from binmate.line.saved.state import GAUGE_BENCH, SavedGaugeBench, State

RECENT = 20  # how many placements the screens can show


class GaugeBench:
    """The part at one gauge has a placement, a refusal, or a question for the operator."""

    def __init__(self, component: str, journal: Journal, saved: State) -> None:
        self._component, self._journal = component, journal
        was = GAUGE_BENCH.read(saved, component) or {}
        self.placements: deque[Measured] = deque(was.get("placements", []), maxlen=RECENT)
        self.refusal = was.get("refusal")
        self.question: Reading | None = None  # It has a known id, and may be another part.
        if asked := was.get("question"):
            sizes = tuple(asked["sizes"])
            self.question = Reading(component, asked["id"], sizes, asked["time"], asked["tags"])

    @property
    def in_hand(self) -> Measured | None:
        """The placement of the part that was measured last, if it has one that holds."""
        if self.refusal or self.question or not self.placements:
            return None
        return None if self.placements[-1]["is_taken_back"] else self.placements[-1]

    def show(self, measured: Measured) -> None:
        """A part has got its placement."""
        self.placements.append(measured)
        self.refusal = self.question = None
        self._save()

    def ask(self, reading: Reading) -> None:
        """A reading was not booked, and only the operator can say whether it should be."""
        self.question = reading
        self._save()

    def refuse(self, refusal: DatedRefusal) -> None:
        """A message from this gauge could not be used."""
        self.refusal = refusal
        if refusal["code"] != "already_read":
            self.question = None
        self._save()

    def take_back(self, part: str) -> None:
        """A part's reading has been undone."""
        for place, each in enumerate(self.placements):
            if trimmed(each["id"]) == part:
                self.placements[place] = {**each, "is_taken_back": True}
        self._save()

    def _save(self) -> None:
        self._journal.save(GAUGE_BENCH, self._component, value=self._saved)

    def _saved(self) -> SavedGaugeBench:
        """Only the last placement is kept, as this is written with every reading."""
        saved = SavedGaugeBench(placements=[self.placements[-1]] if self.placements else [])
        if self.refusal:
            saved["refusal"] = self.refusal
        if (reading := self.question) and reading.id:
            saved["question"] = {
                "id": reading.id,
                "sizes": reading.sizes,
                "time": reading.time,
                "tags": reading.tags,
            }
        return saved
