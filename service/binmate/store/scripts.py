"""The Lua scripts beside this file, and the connection that a line sends them by."""

from collections.abc import Callable
from functools import cache
from hashlib import sha1
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.exceptions import NoScriptError

Send = Callable[..., Any]  # one command, and its reply


class OwnConnection:
    """WAIT speaks only of its own connection's writes. Passing the pool by is quicker, too."""

    def __init__(self, client: Redis) -> None:
        self._connection: Any = client.connection_pool.make_connection()

    def send(self, *command: object) -> Any:
        """It connects when it needs to."""
        self._connection.send_command(*command)
        return self._connection.read_response()

    def hang_up(self) -> None:
        self._connection.disconnect()


@cache
def _script(name: str) -> tuple[bytes, str]:
    source = files("binmate.store").joinpath(f"{name}.lua").read_bytes()
    return source, sha1(source, usedforsecurity=False).hexdigest()


def run_script(send: Send, name: str, keys: tuple[str, ...], arguments: list[Any]) -> Any:
    source, digest = _script(name)
    try:
        return send("EVALSHA", digest, len(keys), *keys, *arguments)
    except NoScriptError:  # a store forgets its scripts when it restarts
        return send("EVAL", source, len(keys), *keys, *arguments)
