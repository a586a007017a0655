"""Sparkplug B payloads as they travel: Protocol Buffers, with the specification's field numbers.

The schema below has only the fields that binmate reads. The library skips all others.
"""

import math
import struct
import time
import zlib
from collections.abc import Iterator
from functools import cache, cached_property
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
        ("is_historical", 5, "bool"),
        ("is_null", 7, "bool"),
        ("properties", 9, "Properties"),
        ("int_value", 10, "uint32"),
        ("long_value", 11, "uint64"),
        ("float_value", 12, "float"),
        ("double_value", 13, "double"),
        ("boolean_value", 14, "bool"),
        ("string_value", 15, "bytes"),
        ("bytes_value", 16, "bytes"),
        ("dataset_value", 17, "bytes"),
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
UNREAD_TYPES = {16: "DataSet", 17: "Bytes", 18: "File", 32: "BooleanArray", 34: "DateTimeArray"}
DATA_SET = 16
COMPRESSED = b"SPBV1.0_COMPRESSED"
REBIRTH = "Node Control/Rebirth"


class Metric(NamedTuple):
    """One metric of a payload. A data message may leave out its name and its data type."""

    # The name and the alias of each template that it is a member of, and then its own.
    path: tuple[tuple[str, int | None], ...]
    datatype: int
    time: int
    is_stored: bool  # The node kept it while it was offline, so it is not the current value.
    qualities: tuple[Any, ...]  # its own and its templates', as far as they were sent
    raw: Any  # the value as it travelled; None for a null, and for a template itself
    is_template: bool = False

    def name(self, aliases: dict[str, str]) -> tuple[str, bool]:
        """As much of its full name as the aliases explain, and whether that is all of it."""
        full = ""
        for name, alias in self.path:
            known = f"{full}/{name}" if full and name else name or aliases.get(f"{full}#{alias}")
            if not known:
                return full, False
            full = known
        return full, True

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
            return f"a {UNREAD_TYPES.get(datatype, f'value of type {datatype}')}"
        return [_plain(item) for [item] in struct.iter_unpack(f"<{code}", self.raw)]


class SparkplugPayload:
    """A decoded payload, which may be compressed. Raises Refused if it is not Sparkplug B."""

    def __init__(self, content: bytes) -> None:
        if len(content) > limits.SPARKPLUG_BYTES:
            raise Refused(f"the payload is larger than {limits.SPARKPLUG_BYTES} bytes")
        self._payload = _parse(content)
        if self._payload.uuid == COMPRESSED:
            self._payload = _parse(_decompress(self._payload.body))
        self.time: int = self._payload.timestamp
        self.seq = _optional(self._payload, "seq")

    @cached_property
    def metrics(self) -> list[Metric]:
        """Its metrics, and the members of its templates. Most messages are never asked for them."""
        outside = Metric((), 0, self.time, False, (), None)
        return [each for metric in self._payload.metrics for each in _flatten(metric, outside)]

    def aliases(self) -> dict[str, str]:
        """The full names that a birth gives, each under its template's name, "#" and its alias."""
        names: dict[str, str] = {}
        for metric in self.metrics:
            *outer, (name, alias) = metric.path
            if name and alias is not None:
                full = names[f"{'/'.join(each for each, _ in outer)}#{alias}"] = metric.name({})[0]
                names.setdefault(f"#{alias}", full)  # A member may also be sent by itself.
        return names


def is_sparkplug(content: bytes) -> bool:
    """Whether some bytes are a Sparkplug B payload with at least one metric."""
    if content[:1] not in (b"\x08", b"\x12"):  # A payload starts with its time or with a metric.
        return False
    try:
        return bool(SparkplugPayload(content).metrics)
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
        content = unpacker.decompress(body, limits.SPARKPLUG_BYTES)
    except zlib.error:
        raise Refused("the compressed Sparkplug B payload is damaged") from None
    if not unpacker.eof:
        raise Refused(
            f"the payload is cut short, or unpacks to over {limits.SPARKPLUG_BYTES} bytes"
        )
    return content


def _flatten(metric: Any, outer: Metric) -> Iterator[Metric]:
    """A metric and its members. What a template says of itself holds for those too."""
    if metric.template_value.is_definition:
        return
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    is_template = metric.HasField("template_value") and not metric.is_null
    found = Metric(
        (*outer.path, (_text(metric.name), _optional(metric, "alias"))),
        DATA_SET if metric.HasField("dataset_value") else metric.datatype,
        metric.timestamp or outer.time,
        metric.is_historical or outer.is_stored,
        (*outer.qualities, *(_raw(each) for key, each in properties if key == b"Quality")),
        None if metric.is_null or is_template else _raw(metric),
        is_template,
    )
    yield found
    for member in metric.template_value.metrics if is_template else ():
        yield from _flatten(member, found)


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
