"""An MQTT client that sends what a test tells it to, and keeps all that it hears."""

import json
from collections import defaultdict

from binmate.mqtt.connection import Broker, Connection
from support.waiting import wait_for


class Probe:
    """Topics are relative to `binmate/<line>/`. It subscribes again when it reconnects."""

    def __init__(self, broker, line="clutch", listen=("#",), client_id=""):
        """`broker` is a URL or a Broker. With a `client_id`, the session is persistent."""
        broker = Broker.from_url(broker) if isinstance(broker, str) else broker
        self.prefix = f"binmate/{line}/"
        self._heard = defaultdict(list)
        self._connection = Connection(broker, session=client_id, on_message=self._keep)
        self._connection.follow([self.prefix + topic for topic in listen], qos=1)
        self.client = self._connection.client
        wait_for(lambda: self.subscribed, "the probe's subscription")

    @property
    def subscribed(self):
        return self._connection.is_answered

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._connection.close()

    def send(self, topic, payload, retain=False, wait=True):
        """Bytes go as they are, anything else as JSON."""
        content = payload if isinstance(payload, bytes) else json.dumps(payload)
        sent = self.client.publish(self.prefix + topic, content, qos=1, retain=retain)
        if wait:
            wait_for(sent.is_published, f"the broker to take a message on {topic}")
        return sent

    def heard(self, topic):
        """Every payload so far, oldest first: decoded if it is JSON, else bytes."""
        return list(self._heard[topic])

    def last(self, topic):
        return (self._heard[topic] or [None])[-1]

    def expect(self, topic, timeout=60, **fields):
        """Wait for a message with these fields, and give the newest that has them."""

        def newest():
            for payload in reversed(self.heard(topic)):
                if isinstance(payload, dict) and fields.items() <= payload.items():
                    return payload
            return None

        return wait_for(newest, f"{fields} on {topic}", timeout)

    def place(self, component, id, value):
        """Send a reading, and give its placement."""
        self.send(f"reading/{component}", {"id": id, "value": value})
        return self.expect(f"placement/{component}", id=id)

    def _keep(self, message):
        try:
            payload = json.loads(message.payload)
        except (ValueError, RecursionError):
            payload = message.payload
        self._heard[message.topic.removeprefix(self.prefix)].append(payload)
