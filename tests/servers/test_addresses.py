"""URLs, and the settings that go with them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from binmate.credentials import Login, secret
from binmate.endpoint import Endpoint, ServerError
from binmate.mqtt.connection import Broker
from binmate.store.client import StoreAddress


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mqtt://plant", "mqtt://plant:1883"),
        ("MQTTS://plant/", "mqtts://plant:8883"),
        (" plant:1884 ", "mqtt://plant:1884"),
        ("mqtt://[::1]:1884", "mqtt://[::1]:1884"),
        ("mqtt://ann:hunter2@plant", "mqtt://plant:1883"),
    ],
)
def test_broker_urls(url, shown):
    broker = Broker.from_url(url)
    assert str(broker) == shown
    assert "hunter2" not in repr(broker)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("plant", "redis://plant:6379"),
        ("redis://:hunter2@plant:7000/0", "redis://plant:7000"),
        ("rediss://ann:hunter2@plant/3", "rediss://plant:6379/3"),
        ("redis+sentinel://:hunter2@a,b:2/books/1", "redis+sentinel://a:26379,b:2/books/1"),
        ("rediss+sentinel://a/books", "rediss+sentinel://a:26379/books"),
        ("rediss+cluster://a:1,[::1]:2", "rediss+cluster://a:1,[::1]:2"),
    ],
)
def test_store_urls(url, shown):
    store = StoreAddress.from_url(url)
    assert str(store) == shown
    assert "hunter2" not in repr(store)


@pytest.mark.parametrize("written", ["a/b?c#d@e:f", "a%2Fb%3Fc%23d%40e%3Af"])
def test_a_password_may_hold_the_signs_of_a_url(written):
    login = Login("ann", "a/b?c#d@e:f")
    assert Broker.from_url(f"mqtt://ann:{written}@plant").login == login
    assert StoreAddress.from_url(f"redis://ann:{written}@plant").login == login


@pytest.mark.parametrize(
    ("kind", "url", "cause"),
    [
        (Broker, "http://ann:hunter2@plant", "must start with mqtt://"),
        (Broker, "mqtt://ann:hunter2", "HOST:PORT"),
        (Broker, "mqtt://plant:70000", "port from 1 to 65535"),
        (Broker, "mqtt://plant..a", "HOST:PORT"),
        (Broker, "mqtt://", "HOST:PORT"),
        (Broker, "mqtt://plant/hunter2", "must have the form"),
        (Broker, "mqtt://:hunter2@plant", "needs a user name"),
        (StoreAddress, "redis://plant?password=hunter2", "takes no"),
        (StoreAddress, "redis://plant/hunter2", "database number"),
        (StoreAddress, "redis://a,b", "several hosts"),
        (StoreAddress, "redis+sentinel://a", "name of the primary"),
        (StoreAddress, "redis+cluster://a/1", "only one"),
    ],
)
def test_a_bad_url_is_explained_but_not_repeated(kind, url, cause):
    with pytest.raises(ServerError, match=cause) as raised:
        kind.from_url(url)
    assert "hunter2" not in str(raised.value)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(["mqtt://", "redis+sentinel://", *"a1²:/@,[].%? \n"])).map("".join))
def test_any_text_is_an_address_or_one_line_of_error(text):
    for kind in (Broker, StoreAddress):
        try:
            shown = str(kind.from_url(text))
        except ServerError as error:
            assert "\n" not in str(error)
        else:
            assert "://" in shown


@pytest.mark.parametrize(
    ("host", "loopback"),
    [("127.0.0.2", True), ("::1", True), ("localhost", True), ("0.0.0.0", False), ("pc", False)],
)
def test_loopback(host, loopback):
    assert Endpoint(host, 1).is_loopback is loopback


def test_the_url_goes_before_the_environment(monkeypatch):
    monkeypatch.setenv("BINMATE_MQTT_USERNAME", "bob")
    monkeypatch.setenv("BINMATE_MQTT_PASSWORD", "hunter2")
    assert Broker.from_url("plant").login == Login("bob", "hunter2")
    assert Broker.from_url("ann@plant").login == Login("ann", "hunter2")


@pytest.mark.parametrize("content", [b"a b", b"a b\n", b"\xef\xbb\xbfa b\r\n"])
def test_a_secret_from_a_file(content, tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes(content)
    monkeypatch.setenv("KEY_FILE", str(tmp_path / "secret"))
    assert secret("KEY") == "a b"
    monkeypatch.setenv("KEY", "other")
    with pytest.raises(ServerError, match="both set"):
        secret("KEY")


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "No such file"), (b"\n", "empty"), (b"\xff", "not UTF-8")]
)
def test_a_bad_secret_file_never_means_no_password(content, cause, tmp_path, monkeypatch):
    if content:
        (tmp_path / "hunter2").write_bytes(content)
    monkeypatch.setenv("KEY_FILE", str(tmp_path / "hunter2"))
    with pytest.raises(ServerError, match=cause) as raised:
        secret("KEY")
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("url", "variable", "cause"),
    [
        ("mqtt://plant", "CA_FILE", "has no TLS: use mqtts://"),
        ("mqtts://plant", "CA_FILE", "no certificate in PEM form"),
        ("mqtts://plant", "CERT_FILE", "not a PEM certificate"),
        ("mqtts://plant", "KEY_FILE", "without BINMATE_MQTT_CERT_FILE"),
    ],
)
def test_tls_settings_that_cannot_work(url, variable, cause, monkeypatch):
    monkeypatch.setenv(f"BINMATE_MQTT_{variable}", __file__)
    with pytest.raises(ServerError, match=cause):
        Broker.from_url(url)
