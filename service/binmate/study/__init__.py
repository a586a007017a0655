"""The design study: which processes, bins and rack to build a line with."""

from binmate.study.extent import Settings, StudyError
from binmate.study.files import write_study
from binmate.study.stages import Study, run_study

__all__ = ["Settings", "Study", "StudyError", "run_study", "write_study"]
