"""A line's gauge readers on their own, with no broker and no books."""

import json

import orjson

from binmate.inputs.decoder import Decoder
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Notice
from binmate.line.protocol.refusals import Refused
from binmate.mqtt.topics import Topics
from binmate.product.parse import parse_line_file

NOW = 1_900_000_000_000  # a time stamp in milliseconds
LINE = """
line = "shop"

[components.pin]
lower = 11.96
upper = 12.04
edges = [11.99, 12.01]
capacity = 500

[components.shaft]
bins = 3
capacity = 500
features.d1 = { nominal = 25.0, tolerance = 0.1 }
features.d2 = { nominal = 20.0, tolerance = 0.1 }

[components.block]
storage = "slots"
bins = 4
tags = ["lot"]
features.bore = { nominal = 74.0, tolerance = 0.05, count = 3 }
features.weight = { nominal = 900, tolerance = 20, unit = "g" }
features.grade = { marks = ["A", "B", "C"] }

[fits.gap]
formula = "shaft.d1 - pin"
lower = 12.9
upper = 13.1
"""


def line_with(**gauges):
    """The text of a line file, with these keys in each named component's gauge table."""
    return LINE + "".join(f"[components.{name}.gauge]\n{keys}\n" for name, keys in gauges.items())


def brief(outcome):
    """A reading as (id, *sizes, *tags), a refusal as (code, id), and a notice as its code."""
    if isinstance(outcome, Notice):
        return outcome.code
    if isinstance(outcome, Refused):
        return outcome.code, outcome.id
    return outcome.id, *outcome.sizes, *outcome.tags.values()


class Inbound:
    """Decodes a line's MQTT messages as its daemon does."""

    def __init__(self, line_file):
        self._topics = Topics(line_file.line)
        self._decoder = Decoder(line_file.components, line_file.unit, line_file.stations)
        self.filters = self._topics.inbound() + self._decoder.gauges.filters

    def decode(self, topic, payload):
        return self._decoder.decode(self._topics.input_on(topic, payload))


class StoredMemory(GaugeMemory):
    """Passes each value through JSON, as the store does."""

    def set(self, key, value):
        super().set(key, orjson.loads(orjson.dumps(value)))


class Gauges:
    """Gauges that publish on `topic`. With `restarting`, binmate restarts before each message."""

    def __init__(self, topic="plant/g", restarting=False, **tables):
        self.topic, self._restarting = topic, restarting
        self.memory, self.seconds, self.said = StoredMemory(), 0.0, ""
        self.change(**tables)

    def change(self, **tables):
        """Load a line file with other gauge tables, and keep the memory."""
        with_topic = {name: f'topic = "{self.topic}"\n{keys}' for name, keys in tables.items()}
        self.line_file = parse_line_file(line_with(**with_topic))
        self.restart()

    def restart(self):
        file = self.line_file
        self.reader = Decoder(
            file.components, file.unit, (), self.memory, lambda: self.seconds
        ).gauges

    def send(self, payload, topic=None):
        """The outcomes in brief. Their words are kept in `said`."""
        if self._restarting:
            self.restart()
        return self.noted(self.reader.read_plant(topic or self.topic, _content(payload)))

    def send_own(self, component, payload):
        return self.noted(self.reader.read_own(component, _content(payload)))

    def noted(self, outcomes):
        self.said = "\n".join(getattr(each, "text", str(each)) for each in outcomes)
        return [brief(each) for each in outcomes]


def _content(payload):
    return payload if isinstance(payload, bytes) else json.dumps(payload).encode()
