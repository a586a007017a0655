"""Which topics a line listens to, and what each message on them means."""

from binmate.inputs.routing import LineGauges, Request
from binmate.inputs.values import shown
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Message, Notice
from binmate.line.protocol.refusals import Refused
from binmate.mqtt.requests import read_command, read_confirmation, read_pick_report
from binmate.mqtt.topics import Topics
from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion


class Inbound:
    """Decodes a line's messages. `filters` are all the topics to subscribe to.

    What its gauges must remember goes into `memory`, which is committed with the readings.
    """

    def __init__(self, line_file: LineFile, memory: GaugeMemory | None = None) -> None:
        self._line_file = line_file
        self._topics = Topics(line_file.line)
        self._gauges = LineGauges(line_file, memory or GaugeMemory())
        self._reading_topics = {self._topics.of("reading", name): name for name in line_file.gauged}
        self.filters = self._topics.inbound() + self._gauges.filters

    def decode(self, topic: str, payload: bytes) -> list[Message | Refused]:
        """One item for each reading, confirmation or command in a message. It never raises.

        A message on a topic of the plant's may give none, as when it holds only half of a part.
        """
        if component := self._reading_topics.get(topic):
            return [*self._gauges.read_own(component, payload)]
        if not (levels := self._topics.levels(topic)):
            return [*self._gauges.read_plant(topic, payload)]
        try:
            return [self._other_message(levels, payload)]
        except Refused as refusal:
            return [refusal.with_traceback(None)]

    def readings(self, component: str, payload: bytes) -> list[Message | Refused]:
        """One item for each reading in a payload that came by another way than the broker."""
        items = self.decode(self._topics.of("reading", component), payload)
        return [item for item in items if not isinstance(item, Notice)]

    def gauges_on(self, topic: str) -> list[str]:
        """The components whose readings come on this topic."""
        component = self._reading_topics.get(topic)
        return [component] if component else self._gauges.components_on(topic)

    def connected(self) -> None:
        """Call this once the broker has granted the subscriptions, on each new connection."""
        self._gauges.connected()

    def take_requests(self) -> list[Request]:
        """The messages that are due to the gauges' gateways, to be published at QoS 0."""
        return self._gauges.take_requests()

    def _other_message(self, levels: list[str], payload: bytes) -> Message:
        components, stations = self._line_file.components, self._line_file.stations
        match levels:
            case ["station", station, "confirm"] if station in stations:
                return read_confirmation(station, payload)
            case ["station", station, "pick"] if station in stations:
                return read_pick_report(station, payload)
            case ["station", station, "confirm" | "pick"]:
                hint = suggestion(station, stations)
                raise Refused(f"unknown station {shown(station)}{hint}", "unknown_station")
            case ["command", name]:
                return read_command(name, payload)
            case ["reading", name] if name in components:
                reason = f"{name} is graded, so takes no readings: use the receive command"
                raise Refused(reason, "not_gauged", component=name)
            case ["reading", name]:
                hint = suggestion(name, components)
                raise Refused(f"unknown component {shown(name)}{hint}", "unknown_component")
        raise Refused("the line takes no messages on this topic", "unknown_topic")
