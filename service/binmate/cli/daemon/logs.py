"""The daemon's log: one entry for each thing that happened, on standard error."""

import asyncio
import logging
import threading


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """Escape and indent, so that outside text cannot control a terminal or fake an entry."""
        if (record.threadName or "").startswith("Thread-"):  # A thread without a name is no line's.
            record.threadName = "binmate"
        lines = super().format(record).rstrip().split("\n")
        return "\n    ".join("".join(map(_printable, line)) for line in lines)


def _printable(character: str) -> str:
    return character if character.isprintable() else ascii(character)[1:-1]


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """uvicorn reports each live page that is cut off by a stop as an error."""
    cancelled = record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError)
    return not cancelled and "graceful shutdown exceeded" not in str(record.msg)


def start_logging() -> None:
    """Log to standard error. Each entry names its thread, and a line's thread has its name."""
    threading.current_thread().name = "binmate"
    handler = logging.StreamHandler()
    layout = "%(asctime)s %(levelname)s %(threadName)s: %(message)s"
    handler.setFormatter(_Formatter(layout, "%Y-%m-%dT%H:%M:%S%z"))
    handler.addFilter(_is_worth_logging)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("binmate").setLevel(logging.INFO)
    logging.getLogger("psycopg").setLevel(logging.ERROR)  # It warns at each try on a full disk.
