"""Who may change a line. The app is only told where it listens: no socket is opened."""

import asyncio

import httpx
import pytest
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from binmate.endpoint import ServerError
from binmate.web.app import create_app
from binmate.web.guard import Access

LOOPBACK, BEYOND = "127.0.0.1", "0.0.0.0"
RIGHT = {"Authorization": "Bearer sesame"}
# A browser that sends no Sec-Fetch-Site, behind a proxy that is set up as the manual says.
PROXIED = {"Host": "localhost", "Origin": "http://plant.test:8443"}


@pytest.fixture
def client(monkeypatch):
    def make(host, token=None):
        if token:
            monkeypatch.setenv("BINMATE_HTTP_TOKEN", token)
        name = "localhost" if host == LOOPBACK else "line-pc.test"
        transport = httpx.ASGITransport(create_app({}, host))
        http = httpx.AsyncClient(transport=transport, base_url=f"http://{name}:8000")
        return lambda *request, **options: asyncio.run(http.request(*request, **options))

    return make


@pytest.mark.parametrize(
    ("host", "token", "headers", "status"),
    [
        (LOOPBACK, None, {}, 204),
        (LOOPBACK, None, {"Origin": "http://localhost:8000"}, 204),
        (LOOPBACK, None, {"Host": "[::1]:8000"}, 204),
        (LOOPBACK, None, {"Origin": "http://localhost:9000"}, 403),
        (LOOPBACK, None, {"Origin": "null"}, 403),
        (LOOPBACK, None, {"Sec-Fetch-Site": "same-site"}, 403),
        (LOOPBACK, None, {"Host": "other.test:8000", "Sec-Fetch-Site": "same-origin"}, 403),
        (LOOPBACK, None, {"Content-Type": "text/plain; application/json"}, 415),
        (LOOPBACK, None, {"X-Forwarded-For": "192.0.2.7"}, 403),
        (LOOPBACK, "sesame", {}, 401),
        (LOOPBACK, "sesame", RIGHT, 204),
        (LOOPBACK, "sesame", RIGHT | PROXIED, 204),
        (LOOPBACK, "sesame", RIGHT | PROXIED | {"X-Forwarded-Host": "plant.test"}, 204),
        (LOOPBACK, "sesame", RIGHT | PROXIED | {"X-Forwarded-Host": "other.test"}, 403),
        (LOOPBACK, "sesame", RIGHT | PROXIED | {"Sec-Fetch-Site": "cross-site"}, 403),
        (LOOPBACK, "sesame", PROXIED, 401),
        (LOOPBACK, None, PROXIED, 403),
        (LOOPBACK, None, PROXIED | {"X-Forwarded-Host": "plant.test"}, 403),
        (BEYOND, "sesame", RIGHT | PROXIED | {"X-Forwarded-For": "192.0.2.7"}, 204),
        (BEYOND, None, {}, 403),
        (BEYOND, None, RIGHT | {"Host": "localhost"}, 403),
        (BEYOND, "sesame", {"Authorization": "Bearer sesam"}, 401),
        (BEYOND, "sesame", {"Authorization": "Basic sesame"}, 401),
        (BEYOND, " ", {"Authorization": "Bearer"}, 401),
        (BEYOND, "sesame", RIGHT | {"Origin": "http://line-pc.test:8000"}, 204),
        (BEYOND, "sesame", RIGHT | {"Origin": "http://other.test"}, 403),
        (BEYOND, "sesame", RIGHT | {"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_who_may_make_a_change(client, host, token, headers, status):
    response = client(host, token)("POST", "/api/access", json={}, headers=headers)
    assert response.status_code == status
    assert status == 204 or "sesam" not in response.json()["error"]


def test_every_route_but_a_get_is_guarded_and_looking_at_a_line_needs_no_token(client):
    http = client(BEYOND, "sesame")
    paths = http("GET", "/api/openapi.json").json()["paths"]
    changes = [(method, path) for path in paths for method in paths[path] if method != "get"]
    assert len(changes) > 10
    assert {http(*change, json={}).status_code for change in changes} == {401}
    for path in ("/", "/api", "/api/lines", "/metrics", "/healthz", "/readyz"):
        assert http("GET", path).status_code == 200


def test_the_operators_token_allows_only_the_work_at_the_bench(client, monkeypatch):
    monkeypatch.setenv("BINMATE_HTTP_OPERATOR_TOKEN", "bench")
    for http in (client(LOOPBACK), client(BEYOND, "sesame")):
        paths = http("GET", "/api/openapi.json").json()["paths"]
        changes = [path for path in paths if "post" in paths[path]]
        assert {http("POST", path, json={}).status_code for path in changes} == {401}
        bench = {"Authorization": "Bearer bench"}
        refused = {
            path.rpartition("/")[2]
            for path in changes
            if http("POST", path, json={}, headers=bench).status_code == 403
        }
        assert refused >= {"receive", "recount", "remove", "remeasure", "empty", "drain", "reload"}
        assert not refused & {"{component}", "preview", "confirm", "pick", "access", "drop"}


def test_the_two_tokens_must_differ(client, monkeypatch):
    monkeypatch.setenv("BINMATE_HTTP_OPERATOR_TOKEN", "sesame")
    with pytest.raises(ServerError, match="must differ"):
        client(BEYOND, "sesame")


def test_on_loopback_another_name_cannot_even_read(client):
    assert client(LOOPBACK)("GET", "/api/lines", headers={"Host": "other.test"}).status_code == 403


def test_no_other_site_is_let_in(client):
    http = client(LOOPBACK)
    asking = {"Origin": "http://other.test", "Access-Control-Request-Method": "POST"}
    for response in (
        http("GET", "/"),
        http("GET", "/none"),
        http("OPTIONS", "/api/access", headers=asking),
    ):
        policy = response.headers["content-security-policy"]
        assert "frame-ancestors 'none'" in policy and "unsafe" not in policy
        assert "access-control-allow-origin" not in response.headers


def test_an_unreadable_token_stops_the_start(monkeypatch, tmp_path):
    monkeypatch.setenv("BINMATE_HTTP_TOKEN_FILE", str(tmp_path / "none"))
    with pytest.raises(ServerError, match="cannot be read"):
        create_app({}, BEYOND)


def test_on_a_network_address_the_history_needs_a_token_even_if_none_is_set():
    with pytest.raises(HTTPException, match=r"403: .* set BINMATE_HTTP_TOKEN"):
        Access.from_environment(BEYOND).check_history(Headers())
