"""The report: one HTML page that needs no other file."""

from collections.abc import Mapping
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined

from binmate.study import binlimits, plots, processes, sweep, wording
from binmate.study.noise import OverSeeds
from binmate.study.racks import Tried
from binmate.study.stages import Study
from binmate.trial.forecast import affordable_sets

SHOWN_CHOICES = 10


def render_report(study: Study, line_files: Mapping[str, Tried]) -> str:
    """The report's HTML. `line_files` are the designs that are saved beside it, by file name."""
    environment = Environment(
        loader=PackageLoader("binmate.study"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "count": _count,
        "fit_limits": wording.fit_limits,
        "money": partial(wording.money, study),
        "size": wording.size,
        "tolerance": partial(wording.tolerance_name, study),
    }
    return environment.get_template("report.html").render(
        study=study,
        line=study.line_file,
        settings=study.settings,
        chosen=study.recommendation.chosen,
        headline=wording.headline(study),
        key_figures=wording.key_figures(study),
        cautions=wording.cautions(study),
        choice_count=processes.choice_count(study.line_file),
        shown_choices=study.ranking[:SHOWN_CHOICES],
        swept_fit=sweep.swept_fit(study.line_file),
        own=plots.own_tolerance(study) if study.sweep else None,
        enough=binlimits.fewest_enough(study.bin_limits) if study.bin_limits else None,
        fresh_sets=binlimits.fresh_sets(study.settings),
        trial_sets=affordable_sets(study.line_file, study.settings.trial_sets),
        plots=plots.plots(study),
        line_files=line_files,
    )


def _count(figure: OverSeeds | float | None) -> str:
    if figure is None:
        return "–"
    return str(round(figure.mean if isinstance(figure, OverSeeds) else figure))
