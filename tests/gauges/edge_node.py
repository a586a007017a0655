"""A Sparkplug B edge node made with pysparkplug, which runs in an environment of its own.

It takes the broker's port. Each line of input, such as `A -10`, is a part's id and its deviation.
With a third word, the message is numbered but never sent, as if it were lost on the way.
"""

import sys
from dataclasses import replace

import pysparkplug as sp

ALIASES = {"Serial": 1, "Deviation": 2, "Count": 3}
TYPES = {"Serial": sp.DataType.STRING, "Deviation": sp.DataType.INT16, "Count": sp.DataType.UINT32}


def metrics(**values):
    now = sp.get_current_timestamp()
    return [
        sp.Metric(timestamp=now, name=name, datatype=TYPES[name], value=value, alias=ALIASES[name])
        for name, value in values.items()
    ]


class AliasingClient(sp.Client):
    """Sends data with aliases alone and no types, as gateways do to save bytes."""

    losing = False

    def publish(self, message, *, include_dtypes=False):
        if message.topic.message_type == sp.MessageType.DDATA:
            nameless = tuple(replace(each, name=None) for each in message.payload.metrics)
            message = replace(message, payload=replace(message.payload, metrics=nameless))
            include_dtypes = False
        if not self.losing:
            super().publish(message, include_dtypes=include_dtypes)

    def connect(self, host, *, callback, **options):
        self.send_births = lambda: callback(self)
        super().connect(host, callback=callback, **options)


def obey(_node, message):
    if any(m.name == "Node Control/Rebirth" and m.value is True for m in message.payload.metrics):
        client.send_births()


client = AliasingClient()
node = sp.EdgeNode("Shop", "Edge", [], client, cmd_callback=obey)
node.register(sp.Device("Gauge", metrics(Serial="before", Deviation=30, Count=0)))
node.connect("127.0.0.1", port=int(sys.argv[1]))
for count, line in enumerate(sys.stdin, 1):
    serial, deviation, *lost = line.split()
    values = {"Serial": serial, "Deviation": int(deviation), "Count": count}
    known = node.devices["Gauge"].metrics
    client.losing = bool(lost)
    node.update_device("Gauge", metrics(**{n: v for n, v in values.items() if v != known[n].value}))
    client.losing = False
node.disconnect()
