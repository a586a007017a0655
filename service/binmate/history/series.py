"""The sizes that were read and the fits that were built, each as a series in its order."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import sqlalchemy as sql

from binmate.history import tables
from binmate.history.queries import Criteria, History, Period, Query, Row, unordered
from binmate.line.protocol.fields import folded
from binmate.product.positions import size_name

MOST_VALUES = 500_000  # of sizes, and again of fits
BATCH = 5000  # rows at a time

Kind = Literal["size", "predicted", "measured"]


class TooManyValues(Exception):
    """The selection has more than MOST_VALUES values. The text is for the user."""


class Charted(NamedTuple):
    """An incoming size such as "head.gap[3]", or a fit such as "lash[3]" in one variant."""

    kind: Kind
    name: str
    variant: str | None = None


class Series:
    """Values, oldest first, each with the number of its event."""

    def __init__(self) -> None:
        self.values, self.events = array("d"), array("q")

    def add(self, value: float, event: int) -> None:
        """Append one value."""
        self.values.append(value)
        self.events.append(event)


@dataclass(frozen=True)
class Extract:
    """A period of one line's history. `lot` narrows it by a tag and its value."""

    history: History
    period: Period
    lot: Criteria

    def series(self, only: Charted | None = None) -> dict[Charted, Series]:
        """Every characteristic that has a value, or `only` one. Raises TooManyValues."""
        found: defaultdict[Charted, Series] = defaultdict(Series)
        if only is None or only.kind == "size":
            for event, component, feature, value in self._rows(self._sizes(only)):
                found[Charted("size", size_name(component, feature))].add(value, event)
        if only is None or only.kind != "size":
            for event, variant, fit, predicted, measured in self._rows(self._fits(only)):
                if predicted is not None:
                    found[Charted("predicted", fit, variant)].add(predicted, event)
                if measured is not None:
                    found[Charted("measured", fit, variant)].add(measured, event)
        return dict(found)

    def sources(self, kind: Kind, events: Sequence[int]) -> dict[int, tuple[float | None, str]]:
        """For each of these events, its time and the id of its part or its instruction."""
        table = tables.readings if kind == "size" else tables.instructions
        name = table.c.part if kind == "size" else table.c.id
        query = self.history.select(table, table.c.event, table.c.at, name)
        rows = self.history.rows(query.where(table.c.event.in_(events)))
        return {event: (at, id) for event, at, id in rows}

    def _sizes(self, only: Charted | None) -> Query:
        """A remeasured part counts by its new size. One with no id keeps its first.

        A part that was turned away for a hold counts when it is booked, after the release.
        """
        readings, sizes, tags = tables.readings, tables.sizes.c, tables.reading_tags
        column = readings.c
        query = self._joined(readings, tables.sizes, column.component, sizes.feature, sizes.value)
        query = query.where(column.fate.not_in(["taken_back", "remeasured"]), sizes.mark.is_(None))
        query = query.where(
            (column.source == "reading") | (column.part != ""), column.status != "held"
        )
        if only:
            component, _, feature = only.name.partition(".")
            query = query.where(column.component == component, sizes.feature == feature)
        if self.lot:
            owner, _, tag = folded(self.lot.tag or "").rpartition(".")
            tagged = self.history.select(tags, tags.c.event).where(
                tags.c.folded == folded(self.lot.value or ""), sql.func.lower(tags.c.name) == tag
            )
            query = query.where(column.event.in_(tagged))
            query = query.where(sql.func.lower(column.component) == owner) if owner else query
        return query

    def _fits(self, only: Charted | None) -> Query:
        column, fits = tables.instructions.c, tables.fits.c
        values = fits.fit, fits.predicted, fits.measured
        query = self._joined(tables.instructions, tables.fits, column.variant, *values)
        if only:
            query = query.where(fits.fit == only.name, column.variant == only.variant)
        if self.lot:
            holders = self.history.matches(self.lot).subquery()
            query = query.where(column.event.in_(sql.select(holders.c.event)))
        return query

    def _joined(self, dated: sql.Table, places: sql.Table, *columns: object) -> Query:
        query = self.history.select(dated, dated.c.event, *columns, period=self.period)
        same = (places.c.line == dated.c.line) & (places.c.event == dated.c.event)
        return query.join(places, same).order_by(unordered(dated.c.event))

    def _rows(self, query: Query) -> Iterator[Row]:
        counted = query.order_by(None).limit(MOST_VALUES + 1).subquery()
        if self.history.rows(sql.select(sql.func.count()).select_from(counted))[0][0] > MOST_VALUES:
            raise TooManyValues(f"that is over {MOST_VALUES:,} values: choose a shorter period")
        with self.history.database.reading() as connection:
            yield from connection.execute(query.execution_options(yield_per=BATCH))
