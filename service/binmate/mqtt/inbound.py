"""Decodes a line's MQTT messages with no daemon."""

from binmate.inputs.decoder import Decoded, Decoder
from binmate.mqtt.topics import Topics
from binmate.product.linefile import LineFile


class Inbound:
    """The decoder of a line file, behind its topics."""

    def __init__(self, line_file: LineFile) -> None:
        self._topics = Topics(line_file.line)
        self._decoder = Decoder(line_file.components, line_file.unit, line_file.stations)

    def decode(self, topic: str, payload: bytes) -> Decoded:
        """One item for each reading, confirmation or command in a message."""
        return self._decoder.decode(self._topics.input_on(topic, payload))
