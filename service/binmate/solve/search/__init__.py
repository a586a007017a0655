"""Finding the best single assembly from the parts on offer. docs/search.md explains how."""

from binmate.solve.search.engine import AssemblySearch
from binmate.solve.search.question import ANY_TAG, UNKNOWN_TAG, Aim, Assessment, Found, Options
from binmate.solve.search.scoring import Scorer

__all__ = [
    "ANY_TAG",
    "UNKNOWN_TAG",
    "Aim",
    "AssemblySearch",
    "Assessment",
    "Found",
    "Options",
    "Scorer",
]
