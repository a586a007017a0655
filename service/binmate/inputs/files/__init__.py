"""Reads measurement files, for every command that takes them.

A file passes through these modules in turn:

- `source` opens it, and hands it to `qdas`, or to `tables` directly or by way of `workbook`. They
  give entries, which are values as they are written.
- `parts` joins entries into parts, and `plausibility` compares them with the line file's limits.
"""

from binmate.inputs.files.entries import ColumnNeededError, PartsFileError
from binmate.inputs.files.options import FileOptions
from binmate.inputs.files.reader import MeasuredPart, read_batch, read_parts
from binmate.inputs.files.samples import Sample, read_samples

__all__ = [
    "ColumnNeededError",
    "FileOptions",
    "MeasuredPart",
    "PartsFileError",
    "Sample",
    "read_batch",
    "read_parts",
    "read_samples",
]
