"""The Lua scripts beside this file, and the connection on which a line sends them."""

from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha1
from importlib.resources import files
from typing import Any

import hiredis
from redis import Redis
from redis.exceptions import NoScriptError

Send = Callable[..., Any]  # It sends one command, and returns the reply.
Argument = str | bytes | int


class OwnConnection:
    """One connection that is not shared, because WAIT covers only its own connection's writes."""

    def __init__(self, client: Redis) -> None:
        self._connection: Any = client.connection_pool.make_connection()

    def send(self, *command: Argument) -> Any:
        """Send a command and return its reply, connecting first if need be."""
        # Packing it here spares redis-py's work on each argument, of which a commit has many.
        packed = hiredis.pack_command(command)  # type: ignore[arg-type]
        self._connection.send_packed_command([packed])
        return self._connection.read_response()

    def disconnect(self) -> None:
        """Close the connection. The next command opens a new one."""
        self._connection.disconnect()


@cache
def _script(name: str) -> tuple[bytes, str]:
    source = files("binmate.store").joinpath(f"{name}.lua").read_bytes()
    return source, sha1(source, usedforsecurity=False).hexdigest()


def run_script(send: Send, name: str, keys: Sequence[str], arguments: Sequence[Argument]) -> Any:
    """Run the script `name`.lua, and return its result."""
    source, digest = _script(name)
    try:
        return send("EVALSHA", digest, len(keys), *keys, *arguments)
    except NoScriptError:  # A store forgets its scripts when it restarts.
        return send("EVAL", source, len(keys), *keys, *arguments)
