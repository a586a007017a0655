"""The first tables. They are spelt out, so that a later change to tables.py cannot alter them."""

from typing import Any

from alembic import op
from sqlalchemy import JSON, BigInteger, Boolean, Column, DateTime, Double, Integer, Text

revision = "1"
down_revision = None

TIME = DateTime(timezone=True)


def upgrade() -> None:
    """Create the tables, their indexes, and the view of built assemblies."""
    op.create_table("lines", Column("line", Text, primary_key=True), Column("events", BigInteger))
    _table("events", "kind", at=TIME, details=JSON, stream_ms=BigInteger, stream_count=BigInteger)
    _table("gaps", "cause", since=TIME, until=TIME)
    _table(
        "readings",
        "component part folded source status fate instruction",
        at=TIME,
        bin=Integer,
        fate_event=BigInteger,
    )
    _table("sizes", "feature mark", place=Integer, value=Double)
    _table("reading_tags", "name value folded", place=Integer)
    _table(
        "instructions",
        "id station action result first_result code variant work_order serial operator revision",
        at=TIME,
        parts=Integer,
        pass_probability=Double,
        dismantled=Boolean,
        record=JSON,
    )
    _table("picks", "position component part", place=Integer, bin=Integer, quantity=Integer)
    _table("fits", "fit", place=Integer, predicted=Double, sigma=Double, measured=Double)
    _table("terms", "component name value folded", place=Integer, is_certain=Boolean)
    _table("tags", "component name", place=Integer, since=TIME, is_late=Boolean)
    _table("waits", "station cause", at=TIME, since=TIME, seconds=Double)
    _table("slips", "station instruction code", at=TIME)
    _table("commands", "command operator note component instruction", at=TIME, adjusted=Integer)
    _table("refusals", "code reason", at=TIME, count=BigInteger)
    _table("revisions", "revision loaded_by operator note", at=TIME, changes=JSON)
    op.create_index(
        "events_by_cursor", "events", ["line", "stream_ms", "stream_count"], unique=True
    )
    op.create_index("readings_by_part", "readings", ["line", "component", "folded", "event"])
    op.create_index("reading_tags_by_value", "reading_tags", ["line", "folded", "event"])
    op.create_index("instructions_by_id", "instructions", ["line", "id"])
    op.create_index("terms_by_value", "terms", ["line", "folded", "name", "event", "component"])
    op.execute(
        "CREATE VIEW assemblies AS SELECT * FROM instructions"
        " WHERE action = 'mate' AND result IN ('done', 'passed', 'failed')"
    )


def _table(name: str, texts: str, **others: Any) -> None:
    """A table with `line`, `event`, the columns of text, and the others by their types."""
    first: dict[str, Any] = {key: others.pop(key) for key in ("place", "at") if key in others}
    kinds: dict[str, Any] = {"line": Text, "event": BigInteger, **first}
    kinds |= dict.fromkeys(texts.split(), Text) | others
    keys = ("line", "event", "place")
    columns = [Column(n, kind, primary_key=n in keys) for n, kind in kinds.items()]
    # SQLite keeps rows in less room inside their primary key, but then prefers that to any index.
    op.create_table(name, *columns, sqlite_with_rowid=name not in ("sizes", "picks", "fits"))
    if "at" in first:
        op.create_index(f"{name}_by_time", name, ["line", "at", "event"])
