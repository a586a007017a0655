"""Reads measurement files, for every command that takes them.

`file_reader` is the way in. `file_kinds` opens a file, and hands it to `qdas` or to
`table_values`, which give the values as written. `parts` joins those into parts, and checks them.

A table comes from `workbook` or from `cells`. `table_start` finds where it begins, and `headings`
says what its columns hold. `selection` knows what the user and the line file call each thing.
"""

from binmate.inputs.files.entries import ColumnNeededError, PartsFileError
from binmate.inputs.files.file_reader import read_batch, read_samples
from binmate.inputs.files.selection import FileOptions

__all__ = ["ColumnNeededError", "FileOptions", "PartsFileError", "read_batch", "read_samples"]
