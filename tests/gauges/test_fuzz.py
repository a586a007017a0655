"""Whatever comes in, the readers give checked values or a reason, and never crash."""

import json
import math

import orjson
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from binmate import limits
from binmate.inputs.files import FileOptions, PartsFileError, read_batch
from binmate.inputs.values import parse_number
from binmate.line.protocol.messages import Reading
from binmate.line.protocol.refusals import Refused
from binmate.product.parse import parse_line_file
from support.gauges import Inbound

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=300,
    suppress_health_check=list(HealthCheck),
)
KEYS = "id value values unit time quality readings corrected d1 d2 v q t metrics fields tags result"
WORDS = ["mm", "um", "A", "B", "N", "911", "55,3", "01A+1.0", "02A-1", "1e999", "done", "\ud800"]
words = st.sampled_from(WORDS) | st.text(max_size=8)
leaves = st.none() | st.booleans() | st.integers() | st.floats() | words
documents = st.recursive(
    leaves,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*KEYS.split(), "instruction"]), inner, max_size=4)
    ),
    max_leaves=12,
)
readings = st.fixed_dictionaries({"value": leaves}, optional={"id": leaves, "unit": leaves})
samples = st.fixed_dictionaries(
    {"id": st.sampled_from("ABN")}, optional=dict.fromkeys("vqt", leaves)
)
kepware = st.fixed_dictionaries({"values": st.lists(samples | leaves, max_size=5)})
payloads = (
    st.binary(max_size=40)
    | st.lists(words).map(lambda lines: "\r".join(lines).encode(errors="surrogatepass"))
    | (documents | readings | kepware).map(lambda document: json.dumps(document).encode())
)
OWN = ["reading/hub", "reading/cage", "reading/spindle", "station/main/confirm", "command/receive"]
TOPICS = [f"binmate/cell/{topic}" for topic in OWN] + ["p/1", "p/2", "p/3"]


@pytest.fixture(scope="module")
def inbounds(line_text):
    lines = [
        line_text(
            hub='topic = "p/1"\nformat = "kepware"\ntag = "A"',
            cage='unit = "in"\ndeviation = true',
            spindle='topic = "p/+"\nformat = "digimatic"\nchannel = {d1 = 1, d2 = 2}',
        ),
        line_text(
            hub='topic = "p/1"\nvalue_at = "values.0"',
            cage='topic = "p/2"\nformat = "telegraf"',
            spindle='topic = "p/3"\nformat = "kepware"\ntag = {d1 = "A", d2 = "B"}\nid_tag = "N"',
        ),
    ]
    return [Inbound(parse_line_file(text)) for text in lines]


@seeded
@given(payloads)
def test_any_payload_gives_checked_messages_or_reasons(inbounds, line, payload):
    for inbound in inbounds:
        for topic in TOPICS:
            items = inbound.decode(topic, payload)
            assert items or not topic.startswith("binmate")
            for item in items:
                if isinstance(item, Refused):
                    assert str(item).isprintable()
                    assert len(orjson.dumps(str(item))) < 4000
                if isinstance(item, Reading):
                    orjson.dumps(item)  # It can be stored.
                    assert len(item.sizes) == len(line.components[item.component].measured)
                    assert all(type(size) is float and math.isfinite(size) for size in item.sizes)
                    assert item.id is None or 0 < len(item.id) <= limits.ID_LENGTH


@seeded
@given(st.decimals(-(10**7), 10**7, places=4), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_reads_the_same_in_every_spelling(number, marks):
    for text in (f"{number:,f}", f"{number:f}", f"{number:+.12E}"):
        assert parse_number(text.translate(str.maketrans(",.", marks))) == (float(number), None)


HEADS = ["component,id,value", "id;hub;cage", "hub cage", "component,id,feature,value", "hub"]
HEADS += ["id\tspindle.d1\tspindle.d2", "id,hub,id,cage", "K0100 1\nK2002/1 hub", "K2002 d1\x0fd2"]
PIECES = ["hub", "spindle", "d1", "id", "55.3", "55,3", "mm", "#", "K0001/1 ", "K0014/0 ", "K0002 "]
PIECES += [*',,;\t "\n\n\r\x0f\x14\0é', "K0001/1/2 ", "K2142 "]


@seeded
@given(
    st.sampled_from(HEADS), st.lists(st.sampled_from(PIECES), max_size=25), st.binary(max_size=2)
)
def test_any_file_gives_whole_parts_or_a_reason(tmp_path, line, head, pieces, tail):
    path = tmp_path / "parts.csv"
    path.write_bytes(f"{head}\n{''.join(pieces)}".encode() + tail)
    try:
        found = read_batch([path], line, FileOptions())
    except PartsFileError as error:
        assert str(error).startswith(str(path))
        return
    for name, parts in found.items():
        assert len({part.id for part in parts}) == len(parts)
        assert all(len(part.sizes) == len(line.components[name].measured) for part in parts)
