"""The reasons that the dispatcher gives for its instructions and its waits."""

from binmate.line.reasons import Reasons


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

    NONE_IN_STOCK = "no {components} in stock"
    TOO_FEW = "not enough {components} for one assembly"
    BEING_PICKED = "another station is picking the {components} on offer"
    NO_GRADE = "no {component} of grade {label} in stock, and no other fits as well"
    MORE_CHOICE = "waiting for more {component}, which should give a better fit"
    WORKING_STOCK = "gathering {count} sets to choose from, for the least variation"
    NOT_IN_PLAN = "no combination of the plan is in stock"
    OTHER_STATION = "nothing else fits until another station has made its pick"
    WANTS_PART = "nothing in stock fits; waiting for {component}"
    WANTS_GRADES = "nothing in stock fits; waiting for a delivery"
    SEARCHING = "no assembly has been found yet; searching further"
