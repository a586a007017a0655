"""The same product on the racks that the compared policies need."""

from binmate import limits
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.product.rebinning import without_bins


def unsorted(line_file: LineFile) -> LineFile:
    """The line with one large box for each gauged component, and with no regard for tags."""
    boxes = {name: _one_box(line_file.components[name]) for name in line_file.gauged}
    rules = {name: rule.changed(same=None) for name, rule in line_file.rules.items() if rule.forbid}
    return _with_components(line_file.changed(rules=rules), boxes)


def loose(line_file: LineFile) -> LineFile:
    """The line with its lanes as loose bins, since a chart cannot know what is at their front."""
    components = line_file.components.items()
    changed = {name: c.changed(storage="loose", max_age_seconds=None) for name, c in components}
    return _with_components(line_file, changed)


def _one_box(component: Component) -> Component:
    box = {"storage": "loose", "capacity": limits.CAPACITY, "max_age_seconds": None}
    return without_bins(component).changed(bins=1, **box)


def _with_components(line_file: LineFile, changed: dict[str, Component]) -> LineFile:
    return line_file.changed(components=line_file.components | changed)
