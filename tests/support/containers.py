"""Mosquitto and Redis in containers, for `pytest --containers`. It needs a Docker engine."""

from contextlib import contextmanager

from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.store.client import StoreAddress
from support.waiting import free_port, wait_for

MOSQUITTO_SETTINGS = """\
listener 1883
allow_anonymous true
max_queued_messages 1000000
set_tcp_nodelay true
"""


def on_loopback(image, port, host_port, **options):
    """A container whose port only this machine can reach."""
    from testcontainers.core.container import DockerContainer

    container = DockerContainer(image, **options)
    # with_bind_ports() takes no address, and so would listen on all of them. The container hands
    # `ports` to Docker's own client, which does take one.
    container.ports[str(port)] = ("127.0.0.1", host_port)
    return container


@contextmanager
def containers(directory):
    """Gives the MQTT URL and the Redis URL."""
    settings = directory / "mosquitto.conf"
    settings.write_text(MOSQUITTO_SETTINGS)
    mqtt_port, redis_port = free_port(), free_port()
    mosquitto = on_loopback("eclipse-mosquitto:2", 1883, mqtt_port)
    mosquitto.with_volume_mapping(str(settings), "/mosquitto/config/mosquitto.conf")
    command = "redis-server --appendonly yes --appendfsync always"
    redis = on_loopback("redis:7", 6379, redis_port, command=command)
    urls = f"mqtt://127.0.0.1:{mqtt_port}", f"redis://127.0.0.1:{redis_port}"
    with mosquitto, redis:
        for server in (Broker.from_url(urls[0]), StoreAddress.from_url(urls[1])):
            wait_for(lambda s=server: s.check() is None, str(server), ignoring=ServerError)
        yield urls
