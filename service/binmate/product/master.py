"""A master: a part of known size, which is put through a gauge to check it."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from binmate import limits
from binmate.product.positions import element_names
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Name, Number, Positive, Table

Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH)]
Rows = Mapping[str, int | None]  # Each feature's count, which is None for a single size.


class Master(Table):
    """The master of one component's gauge. Its readings are never booked."""

    ids: list[Id] = Field(
        min_length=1, max_length=limits.BINS, description="Readings with these ids are of it."
    )
    size: Number | None = Field(default=None, description="Its true size.")
    sizes: dict[Name, Number | list[Number]] = Field(
        default={}, description="Its true sizes by feature. One number serves a whole row."
    )
    within: Positive | dict[Name, Positive] = Field(
        description="It passes if it reads within so much of its size. It may go by feature."
    )
    every_hours: Positive | None = Field(default=None, description="It is due this often.")

    def has_id(self, id: str | None) -> bool:
        """Whether a reading with this id is of the master. Padding and case do not matter."""
        return id is not None and _plain(id) in map(_plain, self.ids)

    def checks(self, rows: Rows) -> dict[str, tuple[float, float]]:
        """The true size and the allowance for each size that it checks, such as "bore[3]"."""
        checks = {}
        for feature, size in self._by_feature(rows).items():
            within = self.within[feature] if isinstance(self.within, dict) else self.within
            for place, name in enumerate(element_names(feature, rows[feature])):
                checks[name] = size[place] if isinstance(size, list) else size, within
        return checks

    def faults_for(self, rows: Rows) -> list[Fault]:
        """What keeps it from checking a part that has these measured features."""
        if not rows:
            return [("master", "needs a part whose size is gauged")]
        if (self.size is None) == (not self.sizes):
            return [("master.size", "give either size, or sizes by feature")]
        if self.size is not None and len(rows) > 1:
            return [("master.size", "the part has several features, so give sizes by feature")]
        faults = []
        for name, size in self._by_feature(rows).items():
            key = f"master.sizes.{name}"
            if name not in rows:
                faults.append((key, f"is not a measured feature{suggestion(name, rows)}"))
            elif isinstance(size, list) and len(size) != rows[name]:
                faults.append((key, f"has {len(size)} sizes for {rows[name] or 1}"))
            elif isinstance(self.within, dict) and name not in self.within:
                faults.append(("master.within", f"has nothing for {name or 'the size'}"))
        return faults

    def _by_feature(self, rows: Rows) -> Mapping[str, float | list[float]]:
        return self.sizes if self.size is None else dict.fromkeys(rows, self.size)


def _plain(id: str) -> str:
    return id.strip().casefold()
