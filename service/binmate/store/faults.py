"""How the store can fail a line."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import exceptions

from binmate.store.connection import StoreAddress


class StoreFault(Exception):
    """The store cannot be used just now. A commit that met this may or may not have been made."""


class Fenced(StoreFault):
    """The store no longer holds the line as this daemon left it, so nothing was written."""


@contextmanager
def explained(address: StoreAddress) -> Iterator[None]:
    """Turn redis-py's errors into one line that holds no secret."""
    try:
        yield
    except exceptions.OutOfMemoryError:
        raise StoreFault(f"the store at {address} is full: raise its maxmemory") from None
    except exceptions.ReadOnlyError:
        raise StoreFault(f"the store at {address} is read-only") from None
    except exceptions.RedisError as error:
        raise StoreFault(address.explain(error)) from None
