"""Planning one measured batch, by bins or part by part."""

from binmate.match.batch import Lot, MatchError
from binmate.match.by_bins import BinsMatch, match_bins
from binmate.match.by_parts import PartsMatch, match_parts

__all__ = ["BinsMatch", "Lot", "MatchError", "PartsMatch", "match_bins", "match_parts"]
