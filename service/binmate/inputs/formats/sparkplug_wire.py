"""Sparkplug B payloads as they travel: Protocol Buffers, with the specification's field numbers.

The schema below has only the fields that binmate reads. The library skips all others.
"""

import math
import struct
import time
import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from binmate import limits
from binmate.line.protocol.refusals import Refused

# Each message's fields, as (name, number, type). A type in brackets is repeated.
SCHEMA = {
    "Payload": [
        ("timestamp", 1, "uint64"),
        ("metrics", 2, "[Metric]"),
        ("seq", 3, "uint64"),
        ("uuid", 4, "bytes"),
        ("body", 5, "bytes"),
    ],
    "Metric": [
        ("name", 1, "bytes"),
        ("alias", 2, "uint64"),
        ("timestamp", 3, "uint64"),
        ("datatype", 4, "uint32"),
        ("is_null", 7, "bool"),
        ("properties", 9, "Properties"),
        ("int_value", 10, "uint32"),
        ("long_value", 11, "uint64"),
        ("float_value", 12, "float"),
        ("double_value", 13, "double"),
        ("boolean_value", 14, "bool"),
        ("string_value", 15, "bytes"),
        ("bytes_value", 16, "bytes"),
        ("template_value", 18, "Template"),
    ],
    "Template": [("metrics", 2, "[Metric]"), ("is_definition", 5, "bool")],
    "Properties": [("keys", 1, "[bytes]"), ("values", 2, "[Property]")],
    "Property": [
        ("int_value", 3, "uint32"),
        ("long_value", 4, "uint64"),
        ("boolean_value", 7, "bool"),
        ("string_value", 8, "bytes"),
    ],
}
SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type: Int8, Int16, Int32, Int64
BOOLEAN = 11
ARRAY_ITEMS = dict(zip(range(22, 32), "bhiqBHIQfd", strict=True))  # by data type, as struct codes
STRING_ARRAY = 33
COMPRESSED = b"SPBV1.0_COMPRESSED"
REBIRTH = "Node Control/Rebirth"


class Metric(NamedTuple):
    """One metric of a payload. A data message may leave out its name and its data type."""

    name: str | None
    alias: int | None
    member: str  # its path inside a template, such as "/Diameter"; empty for a plain metric
    datatype: int
    time: int
    quality: Any  # None if it was not sent, which means good
    raw: Any  # the value as it travelled; None for a null

    def value(self, datatype: int) -> Any:
        """The value, given its data type. Signed integers travel in unsigned fields."""
        if type(self.raw) is int and (bits := SIGNED_BITS.get(datatype)):
            return (self.raw + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
        if not isinstance(self.raw, bytes):
            return _plain(self.raw)
        if datatype == STRING_ARRAY:
            return _text(self.raw).split("\0")[:-1]
        code = ARRAY_ITEMS.get(datatype)
        if code is None or len(self.raw) % struct.calcsize(f"<{code}"):
            return f"{len(self.raw)} bytes of data type {datatype}"
        return [_plain(item) for [item] in struct.iter_unpack(f"<{code}", self.raw)]


class SparkplugPayload(NamedTuple):
    """A decoded payload, in which the members of templates are listed as metrics."""

    time: int
    seq: int | None
    metrics: list[Metric]


def decode(content: bytes) -> SparkplugPayload:
    """Decode a payload, which may be compressed. Raises Refused if it is not Sparkplug B."""
    payload = _parse(content)
    if payload.uuid == COMPRESSED:
        payload = _parse(_decompress(payload.body))
    metrics = [
        each
        for metric in payload.metrics
        for each in _flatten(metric, metric, "", payload.timestamp)
    ]
    return SparkplugPayload(payload.timestamp, _optional(payload, "seq"), metrics)


def is_sparkplug(content: bytes) -> bool:
    """Whether some bytes are a Sparkplug B payload with at least one metric."""
    if content[:1] not in (b"\x08", b"\x12"):  # A payload starts with its time or with a metric.
        return False
    try:
        return bool(decode(content).metrics)
    except Refused:
        return False


def rebirth_request() -> bytes:
    """The command that asks an edge node to send its birth messages again."""
    now = time.time_ns() // 10**6
    payload = _payload_class()(timestamp=now)
    payload.metrics.add(name=REBIRTH.encode(), timestamp=now, datatype=BOOLEAN, boolean_value=True)
    return bytes(payload.SerializeToString())


def _parse(content: bytes) -> Any:
    from google.protobuf.message import DecodeError

    try:
        return _payload_class().FromString(content)
    except DecodeError:
        raise Refused("the payload is not Sparkplug B", "wrong_format") from None


def _decompress(body: bytes) -> bytes:
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)  # This takes both DEFLATE and GZIP.
    try:
        content = unpacker.decompress(body, limits.PAYLOAD_BYTES)
    except zlib.error:
        raise Refused("the compressed Sparkplug B payload is damaged") from None
    if not unpacker.eof:
        raise Refused(f"the payload is cut short, or unpacks to over {limits.PAYLOAD_BYTES} bytes")
    return content


def _flatten(outer: Any, metric: Any, member: str, stamp: int) -> Iterator[Metric]:
    """A metric, or each member of it if it is a template. `stamp` serves if it has no time."""
    stamp = metric.timestamp or stamp
    if metric.HasField("template_value"):
        for inner in [] if metric.template_value.is_definition else metric.template_value.metrics:
            yield from _flatten(outer, inner, f"{member}/{_text(inner.name)}", stamp)
        return
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    quality = next((_raw(each) for key, each in properties if key == b"Quality"), None)
    raw = None if metric.is_null else _raw(metric)
    name, alias = _text(outer.name) or None, _optional(outer, "alias")
    yield Metric(name, alias, member, metric.datatype, stamp, quality, raw)


def _raw(message: Any) -> Any:
    """The content of whichever value field is set."""
    for field, content in message.ListFields():
        if field.name.endswith("_value"):
            return _text(content) if field.name == "string_value" else content
    return None


def _plain(value: Any) -> Any:
    """NaN and infinity become text, since they could not be stored as JSON."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _text(content: bytes) -> str:
    return content.decode(errors="replace")


def _optional(message: Any, name: str) -> int | None:
    return int(getattr(message, name)) if message.HasField(name) else None


@cache
def _payload_class() -> Any:
    """The class for SCHEMA's payload. It is built on first use, as most lines never need it."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    described = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, number, written_type in fields:
            kind = written_type.strip("[]")
            label = described.LABEL_OPTIONAL if kind == written_type else described.LABEL_REPEATED
            field = message.field.add(name=name, number=number, label=label)
            if kind in SCHEMA:
                field.type, field.type_name = described.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = described.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(file.SerializeToString())
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
