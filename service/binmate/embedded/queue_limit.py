"""Limits how much the embedded broker queues for clients that are away.

NATS keeps every session's messages in one stream, for as long as any session wants them. A client
that never comes back would fill the disk. No setting limits that stream, so the limit is set
through NATS's own protocol, which is lines of text.
"""

import socket
from io import BufferedRWPair

import orjson

from binmate.endpoint import Endpoint
from binmate.line.protocol.messages import Json

USER = "binmate-queue-limit"
READ, UPDATE = (f"$JS.API.STREAM.{action}.$MQTT_msgs" for action in ("INFO", "UPDATE"))
REPLY = "_INBOX.queue-limit"
ANSWER_SECONDS = 30.0


def user_settings(token: str) -> str:
    """The entry in NATS's settings for a user that may only read and change that stream."""
    rights = f'publish: ["{READ}", "{UPDATE}"], subscribe: ["{REPLY}"]'
    return (
        f'user: "{USER}", password: "{token}", allowed_connection_types: [STANDARD], '
        f"permissions: {{ {rights} }}"
    )


def apply(endpoint: Endpoint, token: str, size: int) -> None:
    """Have NATS, whose own port is `endpoint`, drop its oldest messages beyond `size` bytes."""
    with socket.create_connection(endpoint, ANSWER_SECONDS) as link, link.makefile("rwb") as io:
        login = orjson.dumps({"user": USER, "pass": token, "verbose": False})
        io.write(b"CONNECT %s\r\nSUB %s 1\r\n" % (login, REPLY.encode()))
        settings = _request(io, READ, {})["config"]
        _request(io, UPDATE, settings | {"max_bytes": size, "discard": "old"})


def _request(io: BufferedRWPair, subject: str, body: Json) -> Json:
    payload = orjson.dumps(body)
    io.write(f"PUB {subject} {REPLY} {len(payload)}\r\n".encode() + payload + b"\r\n")
    io.flush()
    while not (line := io.readline()).startswith(b"MSG "):
        if not line or line.startswith(b"-ERR"):
            raise ConnectionError(line.decode().strip() or "it closed the connection")
    answer: Json = orjson.loads(io.read(int(line.split()[-1])))
    if "error" in answer:
        raise ValueError(answer["error"]["description"])
    return answer
