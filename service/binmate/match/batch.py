"""A measured batch: for each component, the parts' ids and sizes."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from binmate.arrays import Bools, Floats, Ints
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion


class MatchError(ValueError):
    """The batch cannot be matched. The text says why."""


class Lot:
    """The measured parts of one component.

    `sizes` has a size for each id, or a row of all its sizes. `tags` has, for each tag that a
    `same` rule compares, a text for each id.
    """

    def __init__(
        self, ids: Sequence[str], sizes: ArrayLike, tags: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self.ids, self.tags = list(ids), dict(tags or {})
        given = np.asarray(sizes, dtype=np.float64)
        self.sizes: Floats = given[:, None] if given.ndim == 1 else given

    def named(self, parts: Ints) -> list[str]:
        """The ids of the parts in these rows."""
        return [self.ids[part] for part in parts.tolist()]


Batch = Mapping[str, Lot]


def check_batch(line_file: LineFile, batch: Batch) -> None:
    """Raise MatchError if the batch does not suit the line file. Graded parts may be absent."""
    for name, lot in batch.items():
        if name not in line_file.components:
            hint = suggestion(name, line_file.components)
            raise MatchError(f"the line file has no component {name!r}{hint}")
        features = len(line_file.components[name].measured)
        if lot.ids and lot.sizes.shape != (len(lot.ids), features):
            raise MatchError(f"{name} needs {features} size(s) for each of its {len(lot.ids)} ids")
        if repeated := [part for part, count in Counter(lot.ids).items() if count > 1]:
            raise MatchError(f"{name} has the id {repeated[0]!r} more than once")
        if not np.isfinite(lot.sizes).all():
            part = lot.ids[np.isfinite(lot.sizes).all(axis=1).argmin()]
            raise MatchError(f"{name} {part!r} has a size that is not a number")
    lots = measured(line_file, batch)
    if missing := [name for name in line_file.gauged if name not in lots]:
        raise MatchError(f"the batch has no part of {', '.join(missing)}")
    if not lots:
        raise MatchError(f"the batch has no part: list those of {', '.join(line_file.components)}")
    for name, tag in (
        each for rule in line_file.product.same_tags for each in rule if each[0] in lots
    ):
        ids, texts = lots[name].ids, lots[name].tags.get(tag, ())
        if len(texts) != len(ids):
            raise MatchError(f"{name} needs the tag {tag!r} for each of its {len(ids)} ids")
        if untagged := [part for part, text in zip(ids, texts, strict=True) if not text]:
            raise MatchError(f"{name} {untagged[0]!r} has no {tag}, which a rule compares")


def measured(line_file: LineFile, batch: Batch) -> dict[str, Lot]:
    """The lots that hold parts, in the line file's order."""
    return {name: batch[name] for name in line_file.components if name in batch and batch[name].ids}


def in_tolerance(component: Component, sizes: Floats) -> Bools:
    """Which of these parts are within all their limits."""
    lower, upper = np.transpose([feature.limits for feature in component.measured.values()])
    inside: Bools = ((sizes >= lower) & (sizes <= upper)).all(axis=1)
    return inside


def out_of_tolerance(line_file: LineFile, batch: Batch) -> dict[str, list[str]]:
    """The ids of the parts that must not be used."""
    return {
        name: lot.named(np.flatnonzero(~in_tolerance(line_file.components[name], lot.sizes)))
        for name, lot in measured(line_file, batch).items()
    }
