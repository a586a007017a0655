"""Takes a line, once no other daemon runs it and its books and its file can be trusted."""

import logging
import secrets
from collections.abc import Collection
from contextlib import suppress

from binmate.line.line import Line
from binmate.mqtt.connection import Broker
from binmate.mqtt.topics import Topics
from binmate.runtime import loss_check
from binmate.runtime.committer import Committer
from binmate.runtime.health import Vitals
from binmate.runtime.lease import Lease, describe
from binmate.runtime.loss_check import Mark
from binmate.runtime.source import LineSource, Unfit
from binmate.store.faults import StoreFault
from binmate.store.linestore import LineStore
from binmate.store.saved import Saved

log = logging.getLogger(__name__)


class Held(Exception):
    """Another daemon holds the line."""


class BooksLost(Exception):
    """The store holds less than the floor was told."""


class Takeover:
    def __init__(
        self, source: LineSource, store: LineStore, broker: Broker, accepted: Collection[str]
    ) -> None:
        self._source, self._store, self._broker, self._accepted = source, store, broker, accepted
        self._lease = Lease()
        self._held_last = False  # no other daemon is known to have run the line since this one
        self._warned: set[str] = set()

    def open(self, vitals: Vitals) -> Committer:
        """Raises Held, BooksLost, Unfit, Unreadable, StoreFault or ServerError.

        The line is taken last, so a daemon that cannot run it never keeps another from doing so.
        """
        try:
            self._check_free()
            mark = self._mark()
            saved = self._store.load()
            self._check_free()
            series = self._series(saved, mark)
            line = self._line(series, saved)
            self._store.take(saved, self._lease.new_holder(), series)
        except StoreFault:
            self._lease.lose_sight()
            raise
        self._held_last, self._source.line_file = True, line.line_file
        self._lease.lose_sight()
        for risk in sorted(set(self._store.risks()) - self._warned):
            self._warned.add(risk)
            log.warning("%s", risk)
        committer = Committer(line, self._store, self._source, vitals)
        committer.commit_layout()
        return committer

    def _check_free(self) -> None:
        head = self._store.head()
        if not self._lease.is_free(head):
            self._held_last &= not self._lease.rival_is_alive
            raise Held(f"the line is held by {describe(head.holder)}")

    def _mark(self) -> Mark | None:
        if self._held_last:
            return Mark(self._store.series, self._store.events)
        return Mark.retained(self._broker, Topics(self._source.line_file.line))

    def _series(self, saved: Saved, mark: Mark | None) -> str:
        """Books that go on after a loss get a new series, so that no instruction id is reused."""
        if loss := loss_check.loss(saved, mark):
            token = loss_check.loss_token(saved, mark)
            if token not in self._accepted:
                raise BooksLost(f"{loss}. {loss_check.way_out(saved, token)}")
            log.warning("%s; going on, as --accept-books says. Recount the rack.", loss)
        elif saved.head.series:
            return saved.head.series
        else:
            log.info("the store does not know this line: starting with empty books")
        return secrets.token_hex(3)

    def _line(self, series: str, saved: Saved) -> Line:
        """Another holder may have reloaded the file, or refused to. What fits the rack is taken."""
        if self._held_last:
            with suppress(Unfit):
                return self._source.open(self._store, series, saved)
        try:
            return self._source.reopen(self._store, series, saved)
        except Unfit:
            with suppress(Unfit):
                line = self._source.open(self._store, series, saved)
                log.warning("%s has changed and cannot be used; reload says why", self._source.path)
                return line
            raise
