"""The Lua scripts beside this file."""

from functools import cache
from hashlib import sha1
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.exceptions import NoScriptError


@cache
def _script(name: str) -> tuple[bytes, str]:
    source = files("binmate.store").joinpath(f"{name}.lua").read_bytes()
    return source, sha1(source, usedforsecurity=False).hexdigest()


def run_script(client: Redis, name: str, keys: tuple[str, ...], arguments: list[Any]) -> Any:
    source, digest = _script(name)
    send: Any = client.execute_command
    try:
        return send("EVALSHA", digest, len(keys), *keys, *arguments)
    except NoScriptError:  # a store forgets its scripts when it restarts
        return send("EVAL", source, len(keys), *keys, *arguments)
