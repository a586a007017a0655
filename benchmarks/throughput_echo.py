"""The yardstick: a bare paho client that echoes each reading as a placement, at QoS 1."""

import socket
import sys

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion


def echo(client, _data, message):
    client.publish(message.topic.replace("/reading/", "/placement/"), message.payload, qos=1)


def main(port: str, line: str) -> None:
    client = Client(CallbackAPIVersion.VERSION2)
    client.max_inflight_messages = 0
    client.on_socket_open = lambda _client, _data, connection: connection.setsockopt(
        socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
    )
    client.on_connect = lambda *_: client.subscribe(f"binmate/{line}/reading/+", qos=1)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.on_message = echo
    client.connect("127.0.0.1", int(port))
    client.loop_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
