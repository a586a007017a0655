"""Saving a study: the report, its numbers, and line files that are ready to run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w

from binmate.spreadsheet import write_csv
from binmate.study import wording
from binmate.study.extent import StudyError
from binmate.study.racks import KINDS, Tried
from binmate.study.report import render_report
from binmate.study.rows import TABLES, Row, document, tables
from binmate.study.stages import Study

REPORT = "report.html"
NUMBERS = "study.json"
RECOMMENDED = "recommended.toml"
ALTERNATIVES = {kind: f"with-{kind.replace(' ', '-')}.toml" for kind in KINDS}
NAMES = [REPORT, NUMBERS, RECOMMENDED, *ALTERNATIVES.values(), *(f"{t}.csv" for t in TABLES)]


def check_folder(folder: Path, source: Path | None) -> None:
    """Make the folder, and raise StudyError now if a study could not be saved in it later."""
    with _staging(folder, source):
        pass


def write_study(study: Study, folder: str | Path) -> Path:
    """Save everything in the folder, in place of an earlier study. Returns the report's path."""
    folder = Path(folder)
    with _staging(folder, study.source) as staging:
        lines = {RECOMMENDED: study.recommendation.chosen, **_alternatives(study)}
        texts = {name: _line_file_text(tried) for name, tried in lines.items()}
        texts[NUMBERS] = json.dumps(document(study), indent=1, ensure_ascii=False) + "\n"
        texts[REPORT] = render_report(study, lines)
        for name, text in texts.items():
            (staging / name).write_text(text, "utf-8", errors="replace")
        for name, rows in tables(study).items():
            _write_table(staging / f"{name}.csv", rows)
        for name in NAMES:
            if (staging / name).exists():
                (staging / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    return folder / REPORT


@contextmanager
def _staging(folder: Path, source: Path | None) -> Iterator[Path]:
    """A place to write first, so that a full disk leaves an earlier study whole."""
    try:
        if folder.exists() and not folder.is_dir():
            raise StudyError(f"cannot save the study in {folder}: it is not a folder")
        for path in (folder / name for name in NAMES):
            if path.is_dir():
                raise StudyError(f"cannot write {path}: a folder has that name")
            if source and source.exists() and path.exists() and path.samefile(source):
                raise StudyError(f"{path} is the line file being studied: choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".study-", dir=folder) as staging:
            yield Path(staging)
    except OSError as error:
        raise StudyError(f"cannot save the study in {folder}: {error.strerror}") from None


def _alternatives(study: Study) -> dict[str, Tried]:
    """The best design with each kind of storage."""

    def merit(tried: Tried) -> tuple[bool, float]:
        cost = tried.cost_per_good
        return cost is not None, -cost.mean if cost else tried.good.mean

    return {
        name: max(alike, key=merit)
        for kind, name in ALTERNATIVES.items()
        if (alike := [each for each in study.racks if each.design.kind == kind])
    }


def _line_file_text(tried: Tried) -> str:
    design = tried.design
    content = design.line_file.model_dump(exclude_unset=True, exclude_none=True)
    for component in content["components"].values():
        component.pop("processes", None)
        component.pop("baseline", None)
    notes = [
        f"From `binmate study`: {wording.design_name(design)}.",
        f"In simulated time it gave {tried.good.mean:.0f} good assemblies from 1000 sets.",
        *(
            f"{making.component} is made by process {making.process!r}."
            for making in (design.choice.makings if design.choice else ())
        ),
    ]
    return "".join(f"# {note}\n" for note in notes) + tomli_w.dumps(content)


def _write_table(path: Path, rows: list[Row]) -> None:
    if rows:
        write_csv(path, [list(rows[0]), *(row.values() for row in rows)])
