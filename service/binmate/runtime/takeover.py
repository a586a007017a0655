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
from binmate.runtime.health import HealthReport
from binmate.runtime.lease import LeaseWatch, describe_holder
from binmate.runtime.loss_check import Mark
from binmate.runtime.source import LineSource, UnusableLineFile
from binmate.store.faults import StoreFault
from binmate.store.linestore import LineStore
from binmate.store.saved import Saved

log = logging.getLogger(__name__)


class HeldElsewhere(Exception):
    """Another daemon holds the line."""


class BooksLost(Exception):
    """The store holds less than the line has already announced."""


class Takeover:
    """`accepted` has the tokens of the losses that a person has accepted with --accept-books."""

    def __init__(
        self, source: LineSource, store: LineStore, broker: Broker, accepted: Collection[str]
    ) -> None:
        self._source, self._store, self._broker, self._accepted = source, store, broker, accepted
        self._lease = LeaseWatch()
        self._held_last = False  # No other daemon is known to have run the line since this one.

    def take_line(self, report: HealthReport) -> Committer:
        """Load the line, and become its holder.

        Raises HeldElsewhere, BooksLost, UnusableLineFile, Unreadable, StoreFault or ServerError.
        The lease is taken last, so a daemon that cannot run the line never keeps another from it.
        """
        try:
            self._check_free()
            mark = self._mark()
            saved = self._store.load()
            self._check_free()
            was_lost = self._accept_loss(saved, mark)
            self._source.start_id_series()
            line = self._line(saved)
            # Books that go on after a loss are other books, so that the old mark cannot fit them.
            series = saved.head.series if saved.head.series and not was_lost else None
            self._store.take(saved, self._lease.new_holder(), series or secrets.token_hex(3))
        except StoreFault:
            self._lease.restart_timer()
            raise
        self._held_last, self._source.line_file = True, line.line_file
        self._lease.restart_timer()
        if was_lost or saved.head.restored:
            line.restored()
        committer = Committer(line, self._store, self._source, report)
        committer.commit_new_line()
        if saved.head.restored:
            log.warning("the books were restored from a backup: recount the rack")
            self._store.clear_restored()
        self._warn_of_risks(report)
        return committer

    def _check_free(self) -> None:
        head = self._store.head()
        if not self._lease.is_free(head):
            self._held_last &= not self._lease.holder_is_alive
            raise HeldElsewhere(f"the line is held by {describe_holder(head.holder)}")

    def _mark(self) -> Mark | None:
        if self._held_last:
            return Mark(self._store.series, self._store.events)
        return Mark.retained(self._broker, Topics(self._source.line_file.line))

    def _accept_loss(self, saved: Saved, mark: Mark | None) -> bool:
        """Whether books were lost. Raises BooksLost unless a person has accepted that loss."""
        if loss := loss_check.describe_loss(saved, mark):
            token = loss_check.loss_token(saved, mark)
            if token not in self._accepted:
                raise BooksLost(f"{loss}. {loss_check.advice(saved, token)}")
            log.warning("%s; going on, as --accept-books says. Recount the rack.", loss)
        elif not saved.head.series:
            log.info("the store does not know this line: starting with empty books")
        return bool(loss)

    def _line(self, saved: Saved) -> Line:
        """Another holder may have reloaded the file, or refused to. What suits the rack is used."""
        if self._held_last:
            with suppress(UnusableLineFile):
                return self._source.line_in_force(self._store, saved)
        try:
            return self._source.line_from_disk(self._store, saved)
        except UnusableLineFile:
            with suppress(UnusableLineFile):
                line = self._source.line_in_force(self._store, saved)
                log.warning("%s has changed and cannot be used; reload says why", self._source.path)
                return line
            raise

    def _warn_of_risks(self, report: HealthReport) -> None:
        if risks := self._store.risks():
            report.warn("store_unsafe", " ".join(risks))
        else:
            report.clear_warning("store_unsafe")
