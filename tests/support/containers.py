"""Mosquitto and Redis in containers, for `pytest --containers`. It needs a Docker engine."""

from contextlib import contextmanager

from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.store.connection import StoreAddress
from support.waiting import free_port, wait_for

MOSQUITTO_SETTINGS = """\
listener 1883
allow_anonymous true
max_queued_messages 1000000
set_tcp_nodelay true
"""


@contextmanager
def containers(directory):
    """Gives the MQTT URL and the Redis URL."""
    from testcontainers.core.container import DockerContainer

    settings = directory / "mosquitto.conf"
    settings.write_text(MOSQUITTO_SETTINGS)
    mqtt_port, redis_port = free_port(), free_port()
    mosquitto = DockerContainer("eclipse-mosquitto:2")
    mosquitto.with_volume_mapping(str(settings), "/mosquitto/config/mosquitto.conf")
    mosquitto.with_bind_ports(1883, ("127.0.0.1", mqtt_port))
    redis = DockerContainer("redis:7", command="redis-server --appendonly yes --appendfsync always")
    redis.with_bind_ports(6379, ("127.0.0.1", redis_port))
    urls = f"mqtt://127.0.0.1:{mqtt_port}", f"redis://127.0.0.1:{redis_port}"
    with mosquitto, redis:
        for server in (Broker.from_url(urls[0]), StoreAddress.from_url(urls[1])):
            wait_for(lambda s=server: s.check() is None, str(server), ignoring=ServerError)
        yield urls
