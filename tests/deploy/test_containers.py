"""What `pytest --containers` asks of Docker. A stand-in takes the place of the engine."""

from unittest.mock import MagicMock

from docker.utils import convert_port_bindings
from testcontainers.core import container as library

from support import containers


def test_the_containers_are_started_on_the_loopback_ports_of_their_urls(tmp_path, monkeypatch):
    engine = MagicMock()
    monkeypatch.setattr(library, "DockerClient", lambda **_: engine)
    monkeypatch.setattr(library, "Reaper", MagicMock())
    monkeypatch.setattr(containers, "wait_for", MagicMock())
    with containers.containers(tmp_path) as urls:
        asked = [convert_port_bindings(c.kwargs["ports"]) for c in engine.create.call_args_list]
    assert asked == [
        {inner: [{"HostIp": "127.0.0.1", "HostPort": url.rpartition(":")[2]}]}
        for inner, url in zip(("1883/tcp", "6379/tcp"), urls, strict=True)
    ]
