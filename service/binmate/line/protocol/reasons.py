"""Why the line says what it says: a code with arguments for pages to translate, and English."""

from enum import Enum
from typing import NamedTuple

Argument = str | int | float | list[str]


class Reason(NamedTuple):
    """One reason, ready to publish."""

    text: str
    code: str
    arguments: dict[str, Argument]


class Reasons(Enum):
    """A family of reasons. A member's name is its code, and its value is the English.

    Arguments are named alike throughout: `component`, `components`, `position`, `part`,
    `instruction`, `seconds`, and `bin`, which counts from 1.
    """

    @property
    def code(self) -> str:
        """The name that programs and translations go by."""
        return self.name.lower()

    def __call__(self, **arguments: Argument) -> Reason:
        """This reason, with the arguments that its English names."""
        words = {
            key: ", ".join(value) if isinstance(value, list) else value
            for key, value in arguments.items()
        }
        return Reason(self.value.format(**words), self.code, arguments)


class StationReason(Reasons):
    """The reasons for instructions that do not come from the dispatcher."""

    CHOOSING = "choosing the next assembly"
    REPLACEMENT = "a replacement for the dropped {position}; keep the other parts"
    OTHER_BIN = "{component} bin {bin} was empty; keep the parts in hand, and take the rest"
    KEEP_PICKS = "{component} bin {bin} has run out; keep the parts in hand until it is restocked"
    RESTOCKED = "the stock has what was missing; keep the parts in hand, and take the rest"
    IN_DOUBT = "these bins may not hold what the books say"
    MASTER_FAILED = "these parts were read by a gauge whose master then failed"


class HoldReason(Reasons):
    """Why a station is to clear bins."""

    ON_HOLD = "{component} with {tag} {value} is on hold {hold}: put these parts in quarantine"
    MAY_BE_ON_HOLD = (
        "{component} with {tag} {value} is on hold {hold}, and may be among these parts: "
        "take them out, and book in again those that are of another {tag}"
    )


class WithdrawalReason(Reasons):
    """Why an open instruction must not be carried out."""

    RECOUNTED = "{component} was recounted"
    CORRECTED = "the stock of {component} was corrected"
    REGAUGED = "its parts were sent back to the gauge"
    DROPPED = "the {position} was dropped, and nothing in stock can replace it"
    BIN_EMPTY = "{component} bin {bin} was empty, and nothing in stock can replace it"
    NOT_BUILT = "the assembly before it was not built"
    FAILURE_CORRECTED = "the failure that called for it was corrected"
    TOO_OLD = "its {component} has waited more than {seconds:g} s"
    NOT_WANTED = "the order {order} does not need it any more"
    HELD = "{component} with {tag} {value} was put on hold {hold}"
    RELEASED = "the hold {hold} was released"
    LINE_FILE_CHANGED = "the line file changed"
    FITS_CHANGED = "the fit limits changed"
    MASTER_FAILED = "the master of {component} failed, so its parts must be gauged again"
    DRAIN_STOPPED = "the drain was stopped"
    RESTORED = "the books were restored from a backup"


class VerdictReason(Reasons):
    """Why a pick is wrong, and how to put it right."""

    WRONG_BIN = "put it back in {component} bin {bin}, and take from bin {wanted_bin}"
    WRONG_PART = "put {part} back in its place in {component} bin {bin}, and take {wanted_part}"
    ONE_TOO_MANY = "put it back in {component} bin {bin}, and keep the one that was checked"
    PICKED_BEFORE = (
        "keep {position}; if you took another from {component} bin {bin}, put that back; "
        "the next is from bin {wanted_bin}"
    )
    NOT_WANTED = "put it back in {component} bin {bin}: this instruction takes none"
    UNKNOWN_PART = "{part} is not in the rack by the books: put it aside, and pick again"
    NOT_OPEN = "{instruction} is not this station's open instruction: put the part back"


class WorkReason(Reasons):
    """Why a station is to build this assembly, or to set this part aside."""

    SURE_FIT = "a sure fit"
    BEST_USE = "the best use of the stock"
    IN_PLAN = "in the plan"
    GAUGES_QUIET = "the gauges have stopped, so no better mates are coming"
    DRAINING = "draining the rack"
    NEEDS_ROOM = "the best there is, and the rack needs room"
    TOO_OLD = "this {component} has waited more than {seconds:g} s"
    EMPTYING = "emptying the rack"
    FITS_NOTHING = "nothing in stock fits this {component}"
    PASSED_OVER = "this {component} has found no mate for a long time, and its place is needed"
    RACK_FULL = "the rack is full, and this {component} is the least likely to be used"


class WaitReason(Reasons):
    """Why a station has nothing to do."""

    NO_ORDERS = "there is no open order"
    VARIANT_GONE = "the order {order} is for {variant}, which the line file no longer has"
    NO_VARIANT = "the next {component} is for none of the line's variants"
    NONE_IN_STOCK = "no {components} in stock"
    TOO_FEW = "not enough {components} for one assembly"
    BEING_PICKED = "another station is picking the {components} on offer"
    NO_GRADE = "no {component} of grade {label} in stock, and no other fits as well"
    MORE_CHOICE = "waiting for more {component}, which should give a better fit"
    WORKING_STOCK = "gathering {count} sets to choose from, for the least variation"
    NOT_IN_PLAN = "no combination of the plan is in stock"
    OTHER_STATION = "nothing else fits until another station has made its pick"
    WANTS_PART = "nothing in stock fits; waiting for {component}"
    WANTS_SIZES = "nothing in stock fits the order {order}; waiting for {component} {sizes}"
    WANTS_SEVERAL = (
        "nothing in stock fits the order {order}, and it needs more than one new part: {components}"
    )
    WANTS_GRADES = "nothing in stock fits; waiting for a delivery"
    SEARCHING = "no assembly has been found yet; searching further"
