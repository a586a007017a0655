"""The yardstick: a bare paho client that echoes each reading as a placement, at QoS 1.

Given a store's URL too, it first writes the reading there: the least that loses nothing.
"""

import socket
import sys

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from redis import Redis


def echo(client, _data, message):
    client.publish(message.topic.replace("/reading/", "/placement/"), message.payload, qos=1)


def write_and_echo(client, store, message):
    store.set("echo", message.payload)
    echo(client, store, message)


def main(port: str, line: str, store_url: str = "") -> None:
    store = Redis.from_url(store_url, single_connection_client=True) if store_url else None
    client = Client(CallbackAPIVersion.VERSION2, userdata=store)
    client.max_inflight_messages = 0
    client.on_socket_open = lambda _client, _data, connection: connection.setsockopt(
        socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
    )
    client.on_connect = lambda *_: client.subscribe(f"binmate/{line}/reading/+", qos=1)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.on_message = write_and_echo if store else echo
    client.connect("127.0.0.1", int(port))
    client.loop_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
