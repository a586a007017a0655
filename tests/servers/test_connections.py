"""Connecting to real servers, and the line that says why it failed."""

import socket
import ssl
from types import SimpleNamespace

import pytest
import redis
from cryptography.hazmat.primitives import serialization

from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker, Connection
from binmate.store.client import StoreAddress
from support.secured import Certificates, RecipeCertificates, secured_mosquitto, secured_redis
from support.waiting import free_port, wait_for


@pytest.fixture(params=["MQTT", "REDIS"])
def secured(request, tmp_path, monkeypatch):
    """A secured server, with the environment set to get in."""
    kind, make = {"MQTT": (Broker, secured_mosquitto), "REDIS": (StoreAddress, secured_redis)}[
        request.param
    ]
    certificates = Certificates(tmp_path / "tls")
    server, variables = make(tmp_path / "server", certificates)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)

    def change(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"BINMATE_{request.param}_{name}", str(value))

    with server:
        yield SimpleNamespace(kind=kind, url=server.url, change=change, certificates=certificates)


def fault(kind, url):
    with pytest.raises(ServerError) as raised:
        kind.from_url(url).check()
    text = str(raised.value)
    assert "\n" not in text
    assert "s3cret" not in text
    return text


def test_only_the_right_password_gets_in(secured):
    secured.kind.from_url(secured.url).check()
    secured.change(PASSWORD_FILE="", PASSWORD="wrong-s3cret")
    assert "refused the login" in fault(secured.kind, secured.url)
    secured.change(USERNAME="", PASSWORD="")
    for _ in range(20):  # With no login to send, the client races the end of the TLS handshake.
        assert "refused the login" in fault(secured.kind, secured.url)


def test_a_server_of_another_authority_is_not_trusted(secured, tmp_path):
    for ca_file in (Certificates(tmp_path / "other").ca, ""):
        secured.change(CA_FILE=ca_file)
        assert "certificate is not trusted" in fault(secured.kind, secured.url)


def test_a_certificate_for_another_name_is_not_trusted(secured):
    assert "mismatch" in fault(secured.kind, secured.url.replace("127.0.0.1", "localhost"))


def test_a_missing_or_foreign_client_certificate(secured, tmp_path):
    other = Certificates(tmp_path / "other")
    for cert_file, key_file in (("", ""), (other.client, other.client_key)):
        secured.change(CERT_FILE=cert_file, KEY_FILE=key_file)
        assert "_CERT_FILE" in fault(secured.kind, secured.url)


def test_a_key_with_a_password(secured):
    key_file = secured.certificates.client_key
    key = serialization.load_pem_private_key(key_file.read_bytes(), None)
    locked = serialization.BestAvailableEncryption(b"key-s3cret")
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    key_file.write_bytes(key.private_bytes(pem, pkcs8, locked))
    assert "_KEY_PASSWORD" in fault(secured.kind, secured.url)
    secured.change(KEY_PASSWORD="key-s3cret")
    secured.kind.from_url(secured.url).check()


@pytest.mark.parametrize(
    ("kind", "make"), [(Broker, secured_mosquitto), (StoreAddress, secured_redis)]
)
def test_certificates_without_extensions_work_where_python_is_strict(
    kind, make, tmp_path, monkeypatch
):
    create = ssl.create_default_context

    def strict(*arguments, **options):  # as from Python 3.13
        context = create(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    server, variables = make(tmp_path / "server", RecipeCertificates(tmp_path / "tls"))
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with server:
        kind.from_url(server.url.replace("127.0.0.1", "localhost")).check()
        assert "mismatch" in fault(kind, server.url)


def test_a_plain_url_for_a_tls_port(secured):
    secured.change(CA_FILE="", CERT_FILE="", KEY_FILE="")
    assert "TLS" in fault(secured.kind, secured.url.replace("s://", "://"))


def test_a_tls_url_for_a_plain_port(mosquitto, redis_server):
    assert "TLS" in fault(Broker, mosquitto.url.replace("://", "s://"))
    assert "TLS" in fault(StoreAddress, redis_server.url.replace("://", "s://"))


@pytest.mark.parametrize("kind", [Broker, StoreAddress])
def test_a_server_that_is_not_there(kind):
    place = f"127.0.0.1:{free_port()}"
    assert fault(kind, f"ann:s3cret@{place}").endswith(
        f"{place}: connection refused; is it running?"
    )


@pytest.mark.parametrize("kind", [Broker, StoreAddress])
def test_a_server_that_never_answers(kind, monkeypatch):
    monkeypatch.setattr("binmate.mqtt.connection.ANSWER_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "did not answer" in fault(kind, f"127.0.0.1:{silent.getsockname()[1]}")


def test_a_connection_sends_at_once_and_asks_for_few_filters_at_a_time(mosquitto, monkeypatch):
    with Connection(Broker.from_url(mosquitto.url)) as connection:
        client, asked = connection.client, []
        assert client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        subscribe = client.subscribe
        monkeypatch.setattr(client, "subscribe", lambda f: asked.append(len(f)) or subscribe(f))
        assert connection.subscribe([f"a/{number}" for number in range(10)], qos=1)
        connection.publish("a/9", b"x")
        assert next(connection.messages(60)) == ("a/9", b"x")
    assert asked == [8, 2]


def test_a_command_is_never_sent_twice(redis_server):
    address = StoreAddress.from_url(redis_server.url)
    slow = """redis.call('INCR', 'runs')
        local start = redis.call('TIME')[1] repeat until redis.call('TIME')[1] - start > 1"""
    with address.client(timeout=0.5) as hasty, address.client(timeout=60) as patient:
        wait_for(hasty.ping, ignoring=redis.RedisError)
        with pytest.raises(redis.TimeoutError):
            hasty.eval(slow, 0)
        assert wait_for(lambda: patient.get("runs")) == b"1"
