"""The one reader of measurement files, which `match` and `feed` share."""

from binmate.gauges.files.entries import PartsFileError
from binmate.gauges.files.reader import MeasuredPart, read_parts

__all__ = ["MeasuredPart", "PartsFileError", "read_parts"]
